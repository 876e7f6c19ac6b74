"""The global search: improve a start until it stalls, anneal for a new start, and keep the best plan.

It knows neither budget nor clock, so a longer run extends a shorter one. _SIGNED_SWEEPS was tuned on
generated instances, with an earlier form of this search. The other constants are chosen, not fitted.
"""

import itertools
import math
from collections import Counter
from collections.abc import Generator, Iterator

import numpy as np

from formulations.core.solution import Array

from .current_plan import CurrentPlan

_START, _ROUGH = 1.0, 1e-5
"""The relative Frank–Wolfe gaps at which the relaxation is left, and at which plans are compared."""
_PATIENCE, _NEAR = 4, 0.05
"""A start ends at its first run of perturbations that gains nothing. It gets _PATIENCE such runs if it is
within _NEAR times the cost of an average row of the best plan."""
_SWEEPS, _SIGNED_SWEEPS = 50, 200
"""The length of an annealing. If R has negative entries, each is longer than the last by the second value."""


class Multistart:
    def __init__(self, R: Array, rho: Array, tol: float, current: CurrentPlan) -> None:
        self._R, self._rho, self._tol, self._current = R, rho, tol, current
        self._best: Array | None = None
        self._ends: Counter[str] = Counter()
        self.value = self.gap = math.inf
        """The objective of `best`, and a bound on its relative Frank–Wolfe gap."""
        self.descents = 0

    @property
    def agreeing(self) -> int:
        """How many starts have ended at `value`."""
        return self._ends[_digits(self.value)]

    @property
    def best(self) -> Array:
        return self._current.plan() if self._best is None else self._best

    def run(self) -> Iterator[None]:
        """Pauses after each short piece of work. Ends only if a plan meets a lower bound."""
        bound = yield from self._relax()
        if _meets(self._current.objective(), bound):
            self.descents = 1
        else:
            for _ in self._explore():
                if _meets(self.value, bound):
                    break
                yield
        self.gap = 0.0

    def _relax(self) -> Generator[None, None, float]:
        """Move to the linear relaxation's plan, and return a lower bound."""
        R, rho, current = self._R, self._rho, self._current
        # Row i has mass ρ_i, so ⟨X, XR⟩ ≥ min(R)·Σρ_i².
        least = float(R.min() * (rho @ rho))
        for accuracy in (_START, 0.0):
            yield from current.descend(0.0, accuracy)
            current.reprice(1.0)
            bound = 2 * float(np.vdot(R, current.plan())) + least
            # The last digits of the relaxation are slow to get, and of use only if its bound can be met.
            if not _meets(current.objective(), bound):
                return 2 * float(R.min() * rho.sum()) + least
        return bound

    def _explore(self) -> Iterator[None]:
        """Improve a start until it stalls, and anneal for the next. Only annealing works if R is signed."""
        current, n, size = self._current, len(self._rho), np.abs(self._R)
        value = yield from self._descend()
        yield
        for start in itertools.count(1):
            if current.signed:
                cost = float(np.vdot(self.best, 2 * size + self.best @ size)) / n
                sweeps = _SIGNED_SWEEPS * start
            else:
                value = yield from self._improve(value)
                cost, sweeps = self.value / n, _SWEEPS
            self._ends[_digits(value)] += 1
            yield from current.anneal(cost, sweeps)
            value = yield from self._descend()

    def _improve(self, lowest: float) -> Generator[None, None, float]:
        """Perturb and descend, until that stalls or reaches a minimum at which an earlier start ended."""
        failures = 0
        while True:
            cost = self.value / len(self._rho)
            yield from self._current.perturb(cost, fine=failures > 0)
            value = yield from self._descend()
            failures = 0 if value < lowest * (1 - _ROUGH) else failures + 1
            lowest = min(lowest, value)
            patience = _PATIENCE if lowest < self.value + _NEAR * cost else 1
            if failures >= patience or _digits(lowest) in self._ends:
                return lowest

    def _descend(self) -> Generator[None, None, float]:
        """Descend to a local minimum, and keep it if it is the best. Returns its objective."""
        current = self._current
        yield from current.descend(1.0, _ROUGH)
        value = current.objective()
        if value < self.value:
            gap = yield from current.descend(1.0, min(self._tol / 2, _ROUGH))
            value = current.objective()
            if value < self.value:
                self._best, self.value, self.gap = current.plan(), value, gap
        self.descents += 1
        return value


def _meets(value: float, bound: float) -> bool:
    return value <= bound + 1e-14 * abs(bound)


def _digits(value: float) -> str:
    """The leading digits of an objective, which identify a minimum in spite of rounding errors."""
    return f"{value:.9e}"
