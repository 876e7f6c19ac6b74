"""The worker process: imports methods, and times them on a fresh copy of the problem."""

import gc
import inspect
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from typing import Any

from formulations.errors import CannotRun, InputError
from harness.execution.answers import as_solution
from harness.execution.messages import Answer, Failure, Hold, Prepare, Solve, Started
from harness.execution.tracing import Tracer
from harness.functions import Function, describe_failure, load_function, source_file


def main(channel: int, lifeline: int) -> None:
    # The lifeline closes when the harness dies, however it dies. A process then kills our whole group:
    # a thread could not, while a method spins in native code that holds the interpreter's lock.
    subprocess.Popen(["/bin/sh", "-c", "read _; kill -s KILL 0"], stdin=lifeline)
    connection = Connection(channel)
    worker = _Worker(connection)
    with suppress(EOFError, ConnectionError):
        while True:
            request = connection.recv_bytes()
            try:
                reply = worker.answer(pickle.loads(request))
            except BaseException as error:  # A method may also call sys.exit.
                reply = _failure(error)
            if reply is not None:
                connection.send(reply)


class _Worker:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._held = Hold(b"", b"")
        self._functions: dict[Function, Callable[..., Any]] = {}

    def answer(self, request: Hold | Prepare | Solve) -> object:
        if isinstance(request, Hold):
            self._held = request
            return None
        return self._prepare(request) if isinstance(request, Prepare) else self._solve(request)

    def _prepare(self, request: Prepare) -> frozenset[str]:
        adapter = pickle.loads(self._held.tools).adapter if request.users else None
        if (file := source_file(request.function)) and sys.path[0] != str(file.parent):
            sys.path.insert(0, str(file.parent))  # As for a script: its own solvers.py comes before ours.
        function = load_function(request.function)
        function = self._functions[request.function] = adapter(function) if adapter else function
        if request.compile:
            load_function(request.compile)(pickle.loads(self._held.problem))
        _freeze_heap(len(sys.modules))
        return frozenset(inspect.signature(function).parameters)

    def _solve(self, request: Solve) -> Answer:
        function, arguments = self._functions[request.function], dict(request.arguments)
        problem, tracer = pickle.loads(self._held.problem), None
        if request.traced:
            score = pickle.loads(self._held.tools).score
            tracer = arguments["callback"] = Tracer(score, pickle.loads(self._held.problem))
        gc.collect()
        self._connection.send(Started())
        start = time.perf_counter()
        if tracer:
            tracer.start()
        returned = function(problem, **arguments)
        seconds = time.perf_counter() - start
        solution = as_solution(returned)
        return Answer(solution, seconds, tracer.finish(solution.x) if tracer else [])


@cache
def _freeze_heap(_modules: int) -> None:
    """Once after new imports, so that no method pays for collecting another's libraries."""
    gc.collect()
    gc.freeze()


def _failure(error: BaseException) -> Failure:
    if isinstance(error, CannotRun):
        return Failure(error.status, str(error))
    if isinstance(error, InputError):
        return Failure("error", str(error))
    return Failure("error", *describe_failure(error))
