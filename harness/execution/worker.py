"""The worker process: imports methods, and times them on a fresh copy of the problem."""

import ctypes
import gc
import inspect
import os
import pickle
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from typing import Any

from formulations.errors import CannotRun, InputError
from harness.execution.answers import as_solution
from harness.execution.memory import own_peak, reset_own_peak, resident
from harness.execution.messages import Answer, Failure, Hold, Prepare, Solve, Started
from harness.execution.tracing import Tracer
from harness.functions import Function, describe_failure, load_function, source_file

_LIBC = ctypes.CDLL(None)


def main(channel: int) -> None:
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
                _LIBC.fflush(None)  # Or native output would reach a later cell's log.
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
        exact = reset_own_peak()
        self._connection.send(Started())
        start = time.perf_counter()
        if tracer:
            tracer.start()
        returned = function(problem, **arguments)
        seconds = time.perf_counter() - start
        peak = own_peak() if exact else resident([os.getpid()])
        solution = as_solution(returned)
        return Answer(solution, seconds, peak, tracer.finish(solution.x) if tracer else [])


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
