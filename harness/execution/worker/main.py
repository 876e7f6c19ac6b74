"""The worker process: imports methods, and times them on a fresh copy of the problem."""

import ctypes
import gc
import os
import pickle
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from multiprocessing.connection import Connection
from typing import Any

from formulations.core.clock import CLOCK
from formulations.core.errors import CannotRun, InputError, unknown
from formulations.core.family import Form
from formulations.core.layout import Layout
from formulations.core.method import CONTROLS
from formulations.core.solution import Array, Solution
from formulations.outside import release_back_ends, start_back_ends
from formulations.outside.common.user_errors import as_refusal
from harness.errors import describe_failure
from harness.execution.worker.answers import as_solution, from_form, problems_multipliers
from harness.execution.worker.calling import Caller
from harness.execution.worker.compilers import on_numba_compiling
from harness.execution.worker.copies import arranged, perturbed
from harness.execution.worker.cores import children_cpu_seconds
from harness.execution.worker.fetching import Fetcher, remainder
from harness.execution.worker.loading import LoadingTimer
from harness.execution.worker.memory import own_peak, reset_own_peak, resident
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
    Started,
    TearDown,
    Tools,
    Trace,
)
from harness.execution.worker.planted import unwatched, watching
from harness.execution.worker.products import ProductCounter
from harness.execution.worker.returns import interpreted
from harness.execution.worker.tracing import LongEnough, Tracer
from harness.plugins.functions import (
    Function,
    declared_form,
    declared_layout,
    load_function,
    put_neighbours_first,
    source_file,
)
from harness.plugins.program import Program

_LIBC = ctypes.CDLL(None)


def main(channel: int) -> None:
    connection = Connection(channel)
    worker = _Worker(connection)
    with suppress(EOFError, ConnectionError):
        while True:
            received, request = connection.recv_bytes(), None
            try:
                reply = worker.answer(request := pickle.loads(received))
            except BaseException as error:  # A method may also call sys.exit.
                reply = worker.failure(error, request)
            if reply is not None:
                _LIBC.fflush(None)  # Or native output would reach a later cell's log.
                connection.send(reply)


@dataclass
class _Prepared:
    runner: Caller | Program
    layout: Layout
    tools: Tools | None
    """None for a built-in method, which takes the problem and returns a Solution."""
    form: Callable[[Any], Form] | None = None
    called: set[tuple[float | None, bool]] = field(default_factory=set)
    """The settings that this cell has called it at, each with whether the call was traced."""


class _Worker:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._held = Hold(b"", b"")
        self._methods: dict[Function, _Prepared] = {}
        self._own_modules = _top_level_modules(len(sys.modules))
        CLOCK.on_wait = lambda begins: connection.send(Loading(begins))

    def answer(self, request: Hold | Prepare | Solve | TearDown | Release) -> object:
        if isinstance(request, Hold):
            self._held = request
            return None
        if isinstance(request, TearDown):
            load_function(request.function)(pickle.loads(self._held.problem))
            return True
        if isinstance(request, Release):
            gc.collect()  # A model that a failure left behind would keep its environment alive.
            release_back_ends(request.requires)
            return True
        if isinstance(request, Solve):
            return self._solve(request)
        gc.disable()  # Collections take up to a fifth of the time of importing and compiling.
        try:
            return self._prepare(request)
        finally:
            gc.enable()

    def _prepare(self, request: Prepare) -> frozenset[str]:
        tools: Tools | None = pickle.loads(self._held.tools) if request.users else None
        if file := source_file(request.function):
            put_neighbours_first(file)
        given: Any = load_function(request.function)
        if isinstance(given, Program):
            assert tools is not None
            self._methods[request.function] = _Prepared(given, Layout(), tools)
            return given.start(tools.conventions, request.options)
        function = tools.adapter(given) if tools and tools.adapter else given
        caller = Caller(function, tools.conventions if tools and function is given else None)
        words = request.layout or (declared_layout(given) if tools else "")
        if function is not given:
            words += f" {declared_layout(function)}"
        # Code that takes bare arrays often updates them in place.
        layout = Layout.parse(words + " writable" * caller.takes_data)
        form = _form(request.form or declared_form(given), tools) if tools else None
        self._methods[request.function] = _Prepared(caller, layout, tools, form)
        start_back_ends(request.requires)
        if request.setup:
            self._set_up(load_function(request.setup))
        _freeze_heap(len(sys.modules))
        return caller.names

    def _set_up(self, setup: Callable[[Any], object]) -> None:
        tell_once = cache(lambda: self._connection.send(Compiling()))
        with on_numba_compiling(tell_once):
            setup(pickle.loads(self._held.problem))

    def _solve(self, request: Solve) -> Answer:
        method, send = self._methods[request.function], self._connection.send
        runner, tools, arguments = method.runner, method.tools, self._taken(method, request)
        # JAX compiles anew for each value of a static tol, and a traced solve may take another path.
        kind = arguments.get("tol"), request.watch.traced
        if request.first:
            method.called.clear()
        loading = LoadingTimer(send, excused=kind not in method.called)
        method.called.add(kind)
        _freeze_heap(len(sys.modules))
        problem, tracer = pickle.loads(self._held.problem), None
        if request.perturbation:
            problem = perturbed(problem, request.perturbation)
        form = method.form(problem) if method.form else None
        problem = arranged(form.data if form else problem, method.layout)
        counter = ProductCounter(tools.shapes[0]) if tools and request.watch.counted else None
        if request.watch.traced:
            tracer = arguments["callback"] = self._tracer(form, loading, counter, request.watch.seconds)
        if isinstance(runner, Program):
            runner.load(problem, arguments)
        fetcher = Fetcher(tools.shapes, tools.parts) if tools else None
        counting = counter.on(problem, tools.matrices) if counter and tools else nullcontext()
        with counting, watching(problem, send) if tools else nullcontext(), loading:
            call = runner.run if isinstance(runner, Program) else runner.bind(problem, arguments)
            gc.collect()
            exact, children = reset_own_peak(), children_cpu_seconds()
            send(Started())
            returned, wall, cpu, stopped = _timed(call, fetcher, tracer)
        cpu += max(children_cpu_seconds() - children, 0)
        seconds = wall - loading.excused_seconds - (0 if tools else stopped)
        peak = own_peak() if exact else resident([os.getpid()])
        if isinstance(runner, Program):
            returned, own_seconds = runner.collect()
            seconds = seconds if own_seconds is None else own_seconds
        elif tools:
            returned = remainder(returned)
        solution = as_solution(interpreted(returned, tools.shapes, tools.parts) if tools else returned)
        dtype, device = fetcher.precision_and_place() if fetcher else ("float64", "cpu")
        return Answer(
            from_form(solution, form) if form else solution,
            seconds,
            peak,
            tracer.finish(solution) if tracer else Trace(),
            counter.total if counter else None,
            cold=request.first or loading.excused_seconds > 0,
            loading_seconds=loading.excused_seconds,
            compile_seconds=loading.seconds - loading.excused_seconds,
            cpu_seconds=cpu * min(seconds / wall, 1),
            dtype=dtype,
            device=device,
            modules=_top_level_modules(len(sys.modules)) - self._own_modules if tools else frozenset(),
        )

    def _tracer(
        self, form: Form | None, loading: LoadingTimer, counter: ProductCounter | None, seconds: float
    ) -> Tracer:
        """It scores on a copy of the problem that the method cannot touch."""
        tools, problem = pickle.loads(self._held.tools), pickle.loads(self._held.problem)

        def residuals(x: Array, dual: Array) -> Mapping[str, float]:
            return tools.residuals(problem, x, problems_multipliers(dual, form) if form else dual)

        score = unwatched(partial(tools.score, problem))
        return Tracer(score, residuals if tools.residuals else None, loading, counter, seconds)

    def _taken(self, method: _Prepared, request: Solve) -> dict[str, Any]:
        """Without the options that the method cannot take, and need not."""
        runner, arguments = method.runner, request.arguments
        options = {name: value for name, value in arguments.items() if name not in CONTROLS}
        if isinstance(runner, Program):
            assert method.tools is not None
            unused = options.keys() - runner.start(method.tools.conventions, options) if options else set()
        else:
            optional = options if runner.takes_data else request.optional
            unused = {name for name in optional if not runner.takes(name, arguments)}
        if mistyped := unused - set(request.optional):  # Only those given to all methods may go unused.
            raise InputError(f"It takes no option {' or '.join(sorted(mistyped))}.")
        if unused:
            self._connection.send(Note(f"It takes no option {' or '.join(sorted(unused))}, and ran without."))
        return {name: value for name, value in arguments.items() if name not in unused}

    def failure(self, error: BaseException, request: object) -> Failure:
        method = self._methods.get(getattr(request, "function", b""))
        users = getattr(request, "users", False) or bool(method and method.tools)
        error = (users and as_refusal(error)) or error
        if isinstance(error, CannotRun):
            return Failure(error.status, str(error))
        if isinstance(error, InputError):
            return Failure("error", str(error))
        message, detail = describe_failure(error)
        advice = method.runner.advice(error) if method and isinstance(method.runner, Caller) else ""
        return Failure("error", message + advice, detail)


def _timed(
    call: Callable[[], Any], fetcher: Fetcher | None, tracer: Tracer | None
) -> tuple[Any, float, float, float]:
    """What it returned; its wall and CPU seconds; and those that it spent within `off_the_clock`."""
    stopped, cpu = CLOCK.stopped_seconds, time.process_time()
    start = time.perf_counter()
    if tracer:
        tracer.start()
    try:
        returned = call()
    except LongEnough:
        returned = Solution(None, stop="time-limit")
    end, cpu_end = time.perf_counter(), time.process_time()
    if fetcher:
        returned = fetcher.answer(returned)
        if fetcher.waited:
            end, cpu_end = time.perf_counter(), time.process_time()
    return returned, end - start, cpu_end - cpu, CLOCK.stopped_seconds - stopped


def _form(name: str, tools: Tools) -> Callable[[Any], Form] | None:
    """In a family that has no forms, the attribute `form` of a user's object means something else."""
    if name and tools.forms and name not in tools.forms:
        raise unknown("form", name, tools.forms)
    return tools.forms.get(name)


@lru_cache(maxsize=1)
def _top_level_modules(_count: int) -> frozenset[str]:
    return frozenset(name.partition(".")[0] for name in list(sys.modules))


@cache
def _freeze_heap(_modules: int) -> None:
    """Once after new imports, so that no method pays for collecting another's libraries."""
    gc.collect()
    gc.freeze()
