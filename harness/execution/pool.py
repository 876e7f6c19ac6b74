"""Keeps workers alive from cell to cell, and replaces those that were killed."""

import pickle
from typing import Any, Self

from formulations.method import Method
from harness.execution.messages import Answer, Failure, Hold, Prepare, Score, Solve
from harness.execution.process import Process

PREPARE_SECONDS = 300
GRACE_SECONDS = 1.0
"""How long past its limit a method that was told the limit may take to hand back its best point."""


class Pool:
    """One worker for the built-in methods, and one for each user's file, which may change global state."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._workers: dict[str, Process] = {}
        self._holding: set[Process] = set()
        self._prepared: dict[tuple[Process, str], frozenset[str]] = {}
        self._problem = b""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers.values():
            worker.kill()

    def hold(self, problem: Any) -> None:
        # Protocol 5 keeps read-only arrays read-only.
        self._problem = pickle.dumps(problem, protocol=5)
        self._holding.clear()
        self._prepared.clear()

    def prepare(self, method: Method) -> frozenset[str] | Failure:
        """Import and compile the method, off the clock. Returns the names of its parameters."""
        worker = self._worker(method)
        if (worker, method.function) not in self._prepared:
            worker.send(Prepare(method.function, method.compile))
            late = Failure("timeout", f"Importing the method took over {PREPARE_SECONDS} s.")
            reply = worker.receive(PREPARE_SECONDS, late)
            if isinstance(reply, Failure):
                return reply
            self._prepared[worker, method.function] = reply
        return self._prepared[worker, method.function]

    def solve(
        self, method: Method, setting: float, time_limit: float, score: Score | None = None
    ) -> Answer | Failure:
        accepted = self.prepare(method)
        if isinstance(accepted, Failure):
            return accepted
        offered = {"tol": setting, "time_limit": time_limit, "threads": self._threads}
        controls = {name: value for name, value in offered.items() if name in accepted}
        worker = self._worker(method)
        worker.send(Solve(method.function, {**method.options, **controls}, score))
        late = Failure("timeout", f"Killed at the time limit of {time_limit:g} s. Raise --time-limit.")
        started = worker.receive(PREPARE_SECONDS, late)
        if isinstance(started, Failure):
            return started
        return worker.receive(time_limit + (GRACE_SECONDS if "time_limit" in controls else 0.25), late)

    def _worker(self, method: Method) -> Process:
        owner = method.function.rpartition(":")[0] if method.role == "user" else ""
        if owner not in self._workers or not self._workers[owner].alive:
            self._workers[owner] = Process(self._threads)
        worker = self._workers[owner]
        if worker not in self._holding:
            worker.send(Hold(self._problem))
            self._holding.add(worker)
        return worker
