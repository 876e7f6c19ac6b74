"""Scores a method's iterates while its clock is stopped."""

import time
from typing import Any

import numpy as np

from formulations.core.solution import Array
from harness.execution.worker.fetching import on_host
from harness.execution.worker.loading import LoadingTimer
from harness.execution.worker.messages import Score, TracePoint

THINNING = 1.04
"""Scored iterations grow by this factor, so 100,000 iterations give about 230 points."""


class Tracer:
    def __init__(self, score: Score, problem: Any, loading: LoadingTimer) -> None:
        self._score, self._problem, self._loading = score, problem, loading
        self._points: list[TracePoint] = []
        self._iteration, self._due, self._origin = 0, 0.0, 0.0

    def start(self) -> None:
        self._origin = time.perf_counter()

    def __call__(self, x: Any, iteration: Any = None) -> None:
        self._iteration = self._iteration + 1 if iteration is None else int(iteration)
        if self._iteration < self._due:
            return
        x = on_host(x)  # On the clock, since the iterate may not have been computed yet.
        stopped, loaded = time.perf_counter(), self._loading.excused_seconds
        self._due = max(self._iteration * THINNING, self._iteration + 1)
        self._record(x, stopped)
        self._origin += time.perf_counter() - stopped - (self._loading.excused_seconds - loaded)

    def finish(self, x: Array | None) -> list[TracePoint]:
        """The curve, ending at the returned point."""
        if self._points and x is not None:
            self._record(x, time.perf_counter())
        return self._points

    def _record(self, x: Array, now: float) -> None:
        seconds = now - self._origin - self._loading.excused_seconds
        with np.errstate(all="ignore"):
            objective, violation = self._score(self._problem, np.asarray(x, dtype=float))
        if np.isfinite([objective, violation]).all():
            self._points.append((self._iteration, seconds, float(objective), float(violation)))
