"""Keeps workers alive from cell to cell, and replaces those that were killed."""

from collections.abc import Callable
from functools import cache
from typing import Any, Self

import cloudpickle

from formulations.errors import InputError
from formulations.method import Method
from harness.execution.messages import Answer, Failure, Hold, Prepare, Solve, Tools
from harness.execution.process import Process
from harness.functions import Function, source_file
from harness.instances import Instance

PREPARE_SECONDS = 300
GRACE_SECONDS = 1.0
"""How long past its limit a method that was told the limit may take to hand back its best point."""


class Pool:
    """One worker for the built-in methods, and one for each user's file, which may change global state."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._workers: dict[object, Process] = {}
        self._holding: set[Process] = set()
        self._prepared: dict[tuple[Process, Function], frozenset[str]] = {}
        self._held = Hold(b"", b"")
        self._portable = cache(_portable)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers.values():
            worker.kill()

    def hold(self, instance: Instance) -> None:
        tools = Tools(instance.family.scorer(), instance.family.adapter)
        self._held = Hold(_pickled(instance.problem, instance.name), _pickled(tools, instance.family.name))
        self._holding.clear()
        self._prepared.clear()

    def prepare(self, method: Method) -> frozenset[str] | Failure:
        """Import and compile the method, off the clock. Returns the names of its parameters."""
        worker, function = self._worker(method), self._portable(method.function)
        if (worker, function) not in self._prepared:
            worker.send(Prepare(function, method.compile, method.role == "user"))
            late = Failure("timeout", f"Importing the method took over {PREPARE_SECONDS} s.")
            reply = worker.receive(PREPARE_SECONDS, late)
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
        worker.send(Solve(self._portable(method.function), {**method.options, **controls}, traced))
        late = Failure("timeout", f"Killed at the time limit of {time_limit:g} s. Raise --time-limit.")
        started = worker.receive(PREPARE_SECONDS, late)
        if isinstance(started, Failure):
            return started
        return worker.receive(time_limit + (GRACE_SECONDS if "time_limit" in controls else 0.25), late)

    def _worker(self, method: Method) -> Process:
        owner = (source_file(method.function) or method.function) if method.role == "user" else None
        if owner not in self._workers or not self._workers[owner].alive:
            self._workers[owner] = Process(self._threads)
        worker = self._workers[owner]
        if worker not in self._holding:
            worker.send(self._held)
            self._holding.add(worker)
        return worker


def _portable(function: str | Callable[..., Any]) -> Function:
    return (
        function
        if isinstance(function, str)
        else _pickled(function, getattr(function, "__name__", "a method"))
    )


def _pickled(value: object, name: str) -> bytes:
    try:
        return cloudpickle.dumps(value, protocol=5)  # This protocol keeps read-only arrays read-only.
    except Exception as error:
        raise InputError(f"{name} cannot be sent to a worker process: {error}") from error
