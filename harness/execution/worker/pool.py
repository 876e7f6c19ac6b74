"""Keeps workers alive from cell to cell, holds them to their limits, and replaces those that were killed."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import cloudpickle
import psutil

from formulations.core.errors import InputError
from formulations.core.method import Method
from formulations.core.text import size
from formulations.outside.catalogue import LICENSED
from harness.execution.worker.cores import hold, running_cpu_seconds
from harness.execution.worker.environment import method_environment
from harness.execution.worker.log import Log
from harness.execution.worker.memory import descendants, resident
from harness.execution.worker.messages import (
    Answer,
    Compiling,
    Failure,
    Hold,
    Loading,
    Note,
    Prepare,
    Release,
    Solve,
    TearDown,
    Tools,
    Watch,
)
from harness.execution.worker.process import Process
from harness.judging.wording import RAISE_THE_LIMIT
from harness.planning.instances import Instance
from harness.plugins.conventions import Conventions
from harness.plugins.functions import Function
from harness.suites.schema import DEFAULTS, Setting, Settings

PREPARE_SECONDS = 300
GRACE_SECONDS = 1.0
"""How long past its limit a method that was told the limit may take to hand back its best point."""
MOST_WORKERS = 6
_IDLE_SHARE = 0.1
"""A method that has computed for less than this share of its time limit was hanging."""
_SLOW_START = Failure(
    "timeout", f"Importing, compiling or starting the method took over {PREPARE_SECONDS} s."
)


class Aborted(Exception):
    """The run is ending, so a dead worker says nothing about its method."""


class Pool:
    """One worker for the built-in methods, and one for each user's function, which may keep state."""

    def __init__(self, settings: Settings, neighbours: int = 1) -> None:
        self._threads = settings.threads
        # The strict criterion has no dual residual.
        self._residuals = "pdlp" if settings.criterion == "strict" else settings.criterion
        # Even with no limit given, a method that allocates without end must not take the machine down.
        self._ceiling = int(0.8 * psutil.virtual_memory().available / neighbours)
        self._limit = settings.memory_limit or self._ceiling
        self._workers: dict[Function | None, Process] = {}
        self._waiting: list[Process] = []
        self._isolated: set[Function | None] = set()
        self.keep_no_matrix: set[str] = set()
        """The labels of the methods whose count of products was the same in a fresh process."""
        self._holding: set[Process] = set()
        self._prepared: dict[tuple[Process, Function], frozenset[str]] = {}
        self._held, self._portable = Hold(b"", b""), cache(_portable)
        self._aborted, self._lock = False, threading.Lock()
        self.begin()

    def hold(self, instance: Instance) -> None:
        family = instance.family
        parts = family.parts(instance.problem) if family.parts else []
        tools = Tools(
            family.scorer(),
            family.adapter,
            Conventions.of(family),
            instance.shapes,
            parts,
            family.forms,
            family.criteria.get(self._residuals),
            family.matrices,
        )
        self._held = Hold(pickled(instance.problem, instance.name), pickled(tools, instance.family.name))
        self._holding.clear()
        self._prepared.clear()

    def begin(self, cores: Sequence[int] = (), *, limited: bool = True) -> None:
        """Start a cell's log and notes, and its count of memory. Its workers are held to any `cores`."""
        self.log, self.notes, self.modules = Log(), list[str](), set[str]()
        self.peak = 0
        """The most memory that the cell had added to its worker during the last solve."""
        self._cores, self._on_cores = cores, set[Process]()
        self._allowed = self._limit if limited else max(self._limit, self._ceiling)
        self._baselines: dict[Process, tuple[int, set[int]]] = {}

    def end(self, method: Method) -> None:
        """Tear the method down, give back its licences, and end any processes that it left running."""
        worker, function = self._workers.get(self._owner(method)), self._portable(method.function)
        if method.teardown and worker and worker.alive and self._prepared.pop((worker, function), None):
            worker.send(TearDown(method.teardown))
            if isinstance(reply := self._receive(worker, PREPARE_SECONDS), Failure):
                self.note(f"Its tear-down failed: {reply.message}")
                worker.kill()
        # Also after a failure or a refusal. The next cell checks them out again when it is prepared.
        if worker and worker.alive and set(method.requires) & set(LICENSED):
            self._prepared.pop((worker, function), None)
            worker.send(Release(method.requires))
            if isinstance(self._receive(worker, PREPARE_SECONDS), Failure):
                worker.kill()  # That frees them too.
        for worker, (_, before) in self._baselines.items():
            if worker.alive and set(descendants(worker.pid)) - before:
                worker.kill()
        for worker in (each for each in self._on_cores if each.alive):
            hold(worker.pid, ())  # A thread that it left running must not share the next method's core.

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def restart(self, method: Method) -> None:
        """The method's next solve is in a fresh process."""
        with self._lock:
            worker = self._workers.pop(self._owner(method), None)
        if worker:
            worker.kill()

    @contextmanager
    def in_spare_processes(self, method: Method) -> Iterator[None]:
        """Within this context the method runs in processes that end with it. Its own worker waits."""
        owner = self._owner(method)
        with self._lock:
            if own := self._workers.pop(owner, None):
                self._waiting.append(own)
        try:
            yield
        finally:
            self.restart(method)
            with self._lock:
                self._workers |= {owner: self._waiting.pop()} if own else {}

    def isolate(self, method: Method) -> None:
        """From now on, each solve of this user's method is in a fresh process."""
        self._isolated.add(self._owner(method))
        self.restart(method)

    def is_isolated(self, method: Method) -> bool:
        return self._owner(method) in self._isolated

    def prepare(
        self, method: Method, on_compile: Callable[[], None] = lambda: None
    ) -> frozenset[str] | Failure:
        """Import, set up and check out licences, off the clock. Returns the method's parameters' names."""
        worker, function = self._worker(method), self._portable(method.function)
        if (worker, function) not in self._prepared:
            users, options = method.role == "user", dict(method.options)
            worker.send(
                Prepare(function, method.setup, users, method.requires, method.layout, method.form, options)
            )
            while isinstance(reply := self._receive(worker, PREPARE_SECONDS), Compiling):
                on_compile()
            if isinstance(reply, Failure):
                return reply
            self._prepared[worker, function] = reply
        return self._prepared[worker, function]

    def solve(
        self,
        method: Method,
        setting: Setting,
        time_limit: float,
        *,
        stop_after: float | None = None,
        watch: Watch | None = None,
        perturbation: float = 0.0,
    ) -> Answer | Failure:
        """The method is told `time_limit`, but is stopped after `stop_after` if that is given."""
        self.peak, limit = 0, stop_after or time_limit
        solve = partial(self._solve, method, setting, time_limit, limit, watch or Watch(), perturbation)
        reply = solve()
        if self.is_isolated(method):
            self.restart(method)
        elif isinstance(reply, Answer) and _late_from_loading(reply, time_limit):
            reply = solve()
        self.modules |= reply.modules if isinstance(reply, Answer) else set()
        return reply

    def _solve(
        self,
        method: Method,
        setting: Setting,
        time_limit: float,
        limit: float,
        watch: Watch,
        perturbation: float,
    ) -> Answer | Failure:
        accepted = self.prepare(method)
        if isinstance(accepted, Failure):
            return accepted
        offered = {
            "tol": None if setting == DEFAULTS else setting,
            "time_limit": time_limit,
            "threads": self._threads,
        }
        controls = {name: value for name, value in offered.items() if name in accepted}
        worker = self._worker(method)
        if first := worker not in self._baselines:
            family = descendants(worker.pid)
            self._baselines[worker] = resident(family), set(family)
        arguments, cpu_before = {**method.options, **controls}, running_cpu_seconds(worker.pid)
        worker.send(
            Solve(self._portable(method.function), arguments, method.optional, watch, perturbation, first)
        )

        def late() -> Failure:
            idle = running_cpu_seconds(worker.pid) - cpu_before < _IDLE_SHARE * limit
            return Failure(
                "timeout", f"Killed at the time limit of {time_limit:g} s. {RAISE_THE_LIMIT}", hung=idle
            )

        reply = self._receive(worker, PREPARE_SECONDS, late)
        if not isinstance(reply, Failure):  # The method's clock has started.
            knows_its_limit = "time_limit" in controls and limit == time_limit
            reply = self._receive(worker, limit + (GRACE_SECONDS if knows_its_limit else 0.25), late)
        if isinstance(reply, Answer) and (excess := self._note_memory(worker, reply.peak_bytes)):
            worker.kill()
            return excess
        return reply

    def abort(self) -> None:
        """Any thread may call this."""
        with self._lock:
            self._aborted = True
            for worker in (*self._workers.values(), *self._waiting):
                worker.abort()

    def close(self) -> None:
        self.abort()
        for worker in self._workers.values():
            worker.kill()

    def _receive(
        self, worker: Process, seconds: float, late: Callable[[], Failure] = lambda: _SLOW_START
    ) -> Any:
        """The next reply. The time that a method spends loading does not count against `seconds`."""
        deadline, loading_left = time.monotonic() + seconds, float(PREPARE_SECONDS)
        loading_since: float | None = None

        def watch() -> Failure | None:
            if loading_since is None and time.monotonic() > deadline:
                return late()
            if loading_since is not None and time.monotonic() > loading_since + loading_left:
                return _SLOW_START
            return self._note_memory(worker, resident(descendants(worker.pid)))

        while isinstance(reply := worker.receive(watch), Loading | Note):
            if isinstance(reply, Note):
                self.note(reply.text)
            elif reply.begins:
                loading_since = time.monotonic()
            elif loading_since is not None:
                spent = time.monotonic() - loading_since
                deadline, loading_left, loading_since = deadline + spent, loading_left - spent, None
                if failure := watch():  # Steady messages would keep `receive` from ever calling it.
                    worker.kill()
                    reply = failure
                    break
        if self._aborted:
            raise Aborted
        return reply

    def _note_memory(self, worker: Process, used: int) -> Failure | None:
        allowed = self._ceiling  # While it imports.
        if worker in self._baselines:
            used, allowed = used - self._baselines[worker][0], self._allowed
            self.peak = max(self.peak, used)
        if used <= allowed:
            return None
        return Failure(
            "error", f"Killed for passing the memory limit of {size(allowed)}. Raise --memory-limit."
        )

    def _owner(self, method: Method) -> Function | None:
        return self._portable(method.function) if method.role == "user" else None

    def _worker(self, method: Method) -> Process:
        owner = self._owner(method)
        with self._lock:
            if self._aborted:
                raise Aborted
            worker = self._workers.pop(owner, None)
            if worker is None or not worker.alive:
                if len(self._workers) >= MOST_WORKERS:
                    self._workers.pop(next(key for key in self._workers if key is not None)).kill()
                worker = Process(
                    "harness.execution.worker.main", method_environment(self._threads, self._limit)
                )
            self._workers[owner] = worker  # Last, as the most recently used.
        worker.log = self.log
        if self._cores and worker not in self._on_cores:
            hold(worker.pid, self._cores)
            self._on_cores.add(worker)
        if worker not in self._holding:
            worker.send(self._held)
            self._holding.add(worker)
        return worker


def _late_from_loading(reply: Answer, time_limit: float) -> bool:
    """A method that watches the time limit itself does so on a clock that we cannot stop."""
    return reply.solution.stop == "time-limit" and reply.loading_seconds > 0.1 * time_limit


def _portable(function: str | Callable[..., Any]) -> Function:
    return (
        function
        if isinstance(function, str)
        else pickled(function, getattr(function, "__name__", "a method"))
    )


def pickled(value: object, name: str) -> bytes:
    try:
        return cloudpickle.dumps(value, protocol=5)  # This protocol keeps read-only arrays read-only.
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker process: {error}") from error
