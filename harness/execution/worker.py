"""The worker process: imports methods, and times them on a fresh copy of the problem."""

import gc
import inspect
import pickle
import subprocess
import sys
import time
import traceback
from contextlib import suppress
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path

from formulations.errors import CannotRun, InputError
from harness.execution.answers import as_solution
from harness.execution.messages import Answer, Failure, Hold, Prepare, Solve, Started
from harness.execution.tracing import Tracer
from harness.functions import load_function


def main(channel: int, lifeline: int) -> None:
    # The lifeline closes when the harness dies, however it dies. A process then kills our whole group:
    # a thread could not, while a method spins in native code that holds the interpreter's lock.
    subprocess.Popen(["/bin/sh", "-c", "read _; kill -s KILL 0"], stdin=lifeline)
    connection, problem = Connection(channel), b""
    with suppress(EOFError, ConnectionError):
        while True:
            request = connection.recv()
            if isinstance(request, Hold):
                problem = request.problem
                continue
            reply: object
            try:
                if isinstance(request, Prepare):
                    reply = _prepare(request, problem)
                else:
                    reply = _solve(request, problem, connection)
            except BaseException as error:  # A method may also call sys.exit.
                reply = _failure(error)
            connection.send(reply)


def _prepare(request: Prepare, problem: bytes) -> frozenset[str]:
    function = load_function(request.function)
    if request.compile:
        load_function(request.compile)(pickle.loads(problem))
    _freeze_heap(len(sys.modules))
    return frozenset(inspect.signature(function).parameters)


@cache
def _freeze_heap(_modules: int) -> None:
    """Once after new imports, so that no method pays for collecting another's libraries."""
    gc.collect()
    gc.freeze()


def _solve(request: Solve, pickled: bytes, connection: Connection) -> Answer:
    function = load_function(request.function)
    problem, arguments = pickle.loads(pickled), dict(request.arguments)
    tracer = None
    if request.score:
        tracer = arguments["callback"] = Tracer(request.score, pickle.loads(pickled))
    gc.collect()
    connection.send(Started())
    start = time.perf_counter()
    if tracer:
        tracer.start()
    returned = function(problem, **arguments)
    seconds = time.perf_counter() - start
    solution = as_solution(returned)
    return Answer(solution, seconds, tracer.finish(solution.x) if tracer else [])


def _failure(error: BaseException) -> Failure:
    if isinstance(error, CannotRun):
        return Failure(error.status, str(error))
    if isinstance(error, InputError):
        return Failure("error", str(error))
    ours = str(Path(__file__).parents[1])
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith((ours, "<frozen"))]
    place = (
        f" ({Path(report.stack[-1].filename).name}, line {report.stack[-1].lineno})" if report.stack else ""
    )
    cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return Failure("error", f"{cause[:500]}{place}", "".join(report.format())[-20_000:])
