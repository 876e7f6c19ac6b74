"""Keeps workers alive from cell to cell, holds them to their limits, and replaces those that were killed."""

import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import cloudpickle
import psutil

from formulations.errors import InputError
from formulations.method import Method
from harness.execution.environment import method_environment
from harness.execution.log import Log
from harness.execution.memory import descendants, resident
from harness.execution.messages import Answer, Failure, Hold, Prepare, Solve, Tools
from harness.execution.process import Process
from harness.functions import Function, source_file
from harness.instances import Instance
from harness.suite import Settings
from reports.text import size

PREPARE_SECONDS = 300
GRACE_SECONDS = 1.0
"""How long past its limit a method that was told the limit may take to hand back its best point."""
MOST_WORKERS = 6


class Aborted(Exception):
    """The run is ending, so a dead worker says nothing about its method."""


class Pool:
    """One worker for the built-in methods, and one for each user's file, which may change global state."""

    def __init__(self, settings: Settings, neighbours: int = 1) -> None:
        self._threads = settings.threads
        # Even with no limit given, a method that allocates without end must not take the machine down.
        self._ceiling = int(0.8 * psutil.virtual_memory().available / neighbours)
        self._limit = settings.memory_limit or self._ceiling
        self._workers: dict[object, Process] = {}
        self._holding: set[Process] = set()
        self._prepared: dict[tuple[Process, Function], frozenset[str]] = {}
        self._held, self._portable = Hold(b"", b""), cache(_portable)
        self._aborted, self._lock = False, threading.Lock()
        self.begin()

    def hold(self, instance: Instance) -> None:
        tools = Tools(instance.family.scorer(), instance.family.adapter)
        self._held = Hold(pickled(instance.problem, instance.name), pickled(tools, instance.family.name))
        self._holding.clear()
        self._prepared.clear()

    def begin(self, *, limited: bool = True) -> None:
        """Start a cell's log, and its count of memory: what it adds to the worker that it finds."""
        self.log, self.peak = Log(), 0
        self._allowed = self._limit if limited else max(self._limit, self._ceiling)
        self._baselines: dict[Process, tuple[int, set[int]]] = {}

    def end(self) -> None:
        """Processes that a method left running would compete with the next one."""
        for worker, (_, before) in self._baselines.items():
            if worker.alive and set(descendants(worker.pid)) - before:
                worker.kill()

    def prepare(self, method: Method) -> frozenset[str] | Failure:
        """Import and compile the method, off the clock. Returns the names of its parameters."""
        worker, function = self._worker(method), self._portable(method.function)
        if (worker, function) not in self._prepared:
            worker.send(Prepare(function, method.compile, method.role == "user"))
            late = Failure("timeout", f"Importing the method took over {PREPARE_SECONDS} s.")
            reply = self._receive(worker, PREPARE_SECONDS, late)
            if isinstance(reply, Failure):
                return reply
            self._prepared[worker, function] = reply
        return self._prepared[worker, function]

    def solve(
        self, method: Method, setting: float, time_limit: float, traced: bool = False
    ) -> Answer | Failure:
        accepted = self.prepare(method)
        if isinstance(accepted, Failure):
            return accepted
        offered = {"tol": setting, "time_limit": time_limit, "threads": self._threads}
        controls = {name: value for name, value in offered.items() if name in accepted}
        worker = self._worker(method)
        if worker not in self._baselines:
            family = descendants(worker.pid)
            self._baselines[worker] = resident(family), set(family)
        worker.send(Solve(self._portable(method.function), {**method.options, **controls}, traced))
        late = Failure("timeout", f"Killed at the time limit of {time_limit:g} s. Raise --time-limit.")
        reply = self._receive(worker, PREPARE_SECONDS, late)
        if not isinstance(reply, Failure):  # The method's clock has started.
            reply = self._receive(
                worker, time_limit + (GRACE_SECONDS if "time_limit" in controls else 0.25), late
            )
        if isinstance(reply, Answer) and (excess := self._note_memory(worker, reply.peak_bytes)):
            worker.kill()
            return excess
        return reply

    def abort(self) -> None:
        """Any thread may call this."""
        with self._lock:
            self._aborted = True
            for worker in self._workers.values():
                worker.abort()

    def close(self) -> None:
        self.abort()
        for worker in self._workers.values():
            worker.kill()

    def _receive(self, worker: Process, seconds: float, late: Failure) -> Any:
        deadline = time.monotonic() + seconds

        def watch() -> Failure | None:
            if time.monotonic() > deadline:
                return late
            return self._note_memory(worker, resident(descendants(worker.pid)))

        reply = worker.receive(watch)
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

    def _worker(self, method: Method) -> Process:
        owner = (source_file(method.function) or method.function) if method.role == "user" else None
        with self._lock:
            if self._aborted:
                raise Aborted
            worker = self._workers.pop(owner, None)
            if worker is None or not worker.alive:
                if len(self._workers) >= MOST_WORKERS:
                    self._workers.pop(next(key for key in self._workers if key is not None)).kill()
                worker = Process("harness.execution.worker", method_environment(self._threads, self._limit))
            self._workers[owner] = worker  # Last, as the most recently used.
        worker.log = self.log
        if worker not in self._holding:
            worker.send(self._held)
            self._holding.add(worker)
        return worker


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
