"""Scores a method's iterates while its clock is stopped."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from formulations.core.counts import MATVECS
from formulations.core.solution import Array, Solution
from harness.execution.worker.answers import as_counts
from harness.execution.worker.fetching import on_host
from harness.execution.worker.loading import LoadingTimer
from harness.execution.worker.messages import Trace
from harness.execution.worker.products import ProductCounter

THINNING = 1.04
"""Scored iterations grow by this factor, so 100,000 iterations give about 230 points."""
_RESIDUALS = ("primal_residual", "dual_residual", "duality_gap")


class LongEnough(BaseException):
    """Ends a traced solve that would not end by itself. The method must not handle it."""


class Tracer:
    """`residuals` takes a point and the method's multipliers. The solve is ended after `seconds`."""

    def __init__(
        self,
        score: Callable[[Array], tuple[float, float]],
        residuals: Callable[[Array, Array], Mapping[str, float]] | None,
        loading: LoadingTimer,
        counter: ProductCounter | None,
        seconds: float = math.inf,
    ) -> None:
        self._score, self._residuals, self._loading = score, residuals, loading
        self._counter, self._seconds = counter, seconds
        self._trace, self._counts = Trace(), list[Mapping[str, float]]()
        self._latest_counts: Any = {}
        self._iteration, self._due, self._origin = 0, 0.0, 0.0

    def start(self) -> None:
        self._origin = time.perf_counter()

    def __call__(self, x: Any, iteration: Any = None, dual: Any = None, *, counts: Any = None) -> None:
        if dual is None and np.ndim(iteration):  # It was called as callback(x, y).
            iteration, dual = None, iteration
        self._iteration = self._iteration + 1 if iteration is None else int(iteration)
        self._latest_counts = counts or {}
        late = self._elapsed(time.perf_counter()) > self._seconds
        if self._iteration < self._due and not late:
            return
        x = on_host(x)  # On the clock, since the iterate may not have been computed yet.
        stopped, loaded = time.perf_counter(), self._loading.excused_seconds
        self._due = max(self._iteration * THINNING, self._iteration + 1)
        self._record(x, on_host(dual), as_counts(self._latest_counts), stopped)
        if late:
            raise LongEnough
        self._origin += time.perf_counter() - stopped - (self._loading.excused_seconds - loaded)

    def finish(self, solution: Solution) -> Trace:
        """The curve, ending at the returned point. It has those counts that are known all along it."""
        trace = self._trace
        if trace.points and solution.x is not None:
            self._iteration = max(self._iteration, solution.iterations or 0)
            dual = solution.dual if trace.residuals else None
            self._record(
                solution.x, dual, {**as_counts(self._latest_counts), **solution.counts}, time.perf_counter()
            )
        for name in self._counts[0] if self._counts else ():
            if all(name in each for each in self._counts):
                trace.counts[name] = [each[name] for each in self._counts]
        return trace

    def _elapsed(self, now: float) -> float:
        return now - self._origin - self._loading.excused_seconds

    def _record(self, x: Any, dual: Any, counts: Mapping[str, float], now: float) -> None:
        seconds, x = self._elapsed(now), np.asarray(x, dtype=float)
        with np.errstate(all="ignore"):
            objective, violation = self._score(x)
        if np.isfinite([objective, violation]).all():
            self._trace.points.append((self._iteration, seconds, float(objective), float(violation)))
            self._counts.append({**counts, **({MATVECS: self._counter.matvecs} if self._counter else {})})
            if dual is not None and self._residuals:
                errors = self._residuals(x.ravel(), np.asarray(dual, dtype=float).ravel())
                self._record_residuals(errors)

    def _record_residuals(self, errors: Mapping[str, float]) -> None:
        """DIMACS measures the distance from the cone apart, and it joins its side's residual."""
        primal, dual, gap = (
            max(errors[name], errors.get(name.replace("residual", "cone"), 0)) for name in _RESIDUALS
        )
        if math.isfinite(primal + dual + gap):
            self._trace.residuals.append((len(self._trace.points) - 1, primal, dual, gap))
