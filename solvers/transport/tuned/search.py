"""The endless search. It knows neither budget nor clock, so a longer run extends a shorter one."""

import itertools
import math
from collections import Counter
from collections.abc import Generator, Iterator

import numpy as np

from formulations.solution import Array
from solvers.transport.tuned.chain import Chain

_START, _ROUGH = 1.0, 1e-5
"""The relative Frank–Wolfe gaps at which the relaxation is left, and at which plans are compared."""
_PATIENCE, _NEAR = 4, 0.05
"""A start ends at its first fruitless run of kicks, or at the fourth if it is this near the best plan, as a
share of the cost of an average row."""


class Search:
    def __init__(self, R: Array, rho: Array, tol: float, chain: Chain) -> None:
        self._R, self._rho, self._tol, self._chain = R, rho, tol, chain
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
        return self._chain.plan() if self._best is None else self._best

    def run(self) -> Iterator[None]:
        """Pauses after each short piece of work. Ends only if a plan meets a lower bound."""
        bound = yield from self._relax()
        if _meets(self._chain.objective(), bound):
            self.descents = 1
        else:
            for _ in self._explore():
                if _meets(self.value, bound):
                    break
                yield
        self.gap = 0.0

    def _relax(self) -> Generator[None, None, float]:
        """Move to the linear relaxation's plan, and return a lower bound."""
        R, rho, chain = self._R, self._rho, self._chain
        # Row i has mass ρ_i, so ⟨X, XR⟩ ≥ min(R)·Σρ_i².
        least = float(R.min() * (rho @ rho))
        for accuracy in (_START, 0.0):
            yield from chain.descend(0.0, accuracy)
            chain.reprice(1.0)
            bound = 2 * float(np.vdot(R, chain.plan())) + least
            # The last digits of the relaxation are slow to get, and of use only if its bound can be met.
            if not _meets(chain.objective(), bound):
                return 2 * float(R.min() * rho.sum()) + least
        return bound

    def _explore(self) -> Iterator[None]:
        """Improve a start until it stalls, and anneal for the next. Kicks need a vertex, so R ≥ 0."""
        chain, n, size = self._chain, len(self._rho), np.abs(self._R)
        value = yield from self._settle()
        yield
        for start in itertools.count(1):
            if chain.signed:
                cost, sweeps = float(np.vdot(self.best, 2 * size + self.best @ size)) / n, 200 * start
            else:
                value = yield from self._improve(value)
                cost, sweeps = self.value / n, 50
            self._ends[_digits(value)] += 1
            yield from chain.anneal(cost, sweeps)
            value = yield from self._settle()

    def _improve(self, lowest: float) -> Generator[None, None, float]:
        """Kick and settle. It is no use going on from a minimum at which an earlier start ended."""
        failures = 0
        while True:
            cost = self.value / len(self._rho)
            yield from self._chain.kick(cost, fine=failures > 0)
            value = yield from self._settle()
            failures = 0 if value < lowest * (1 - _ROUGH) else failures + 1
            lowest = min(lowest, value)
            patience = _PATIENCE if lowest < self.value + _NEAR * cost else 1
            if failures >= patience or _digits(lowest) in self._ends:
                return lowest

    def _settle(self) -> Generator[None, None, float]:
        """Descend to a local minimum, and keep it if it is the best. Returns its objective."""
        chain = self._chain
        yield from chain.descend(1.0, _ROUGH)
        value = chain.objective()
        if value < self.value:
            gap = yield from chain.descend(1.0, min(self._tol / 2, _ROUGH))
            value = chain.objective()
            if value < self.value:
                self._best, self.value, self.gap = chain.plan(), value, gap
        self.descents += 1
        return value


def _meets(value: float, bound: float) -> bool:
    return value <= bound + 1e-14 * abs(bound)


def _digits(value: float) -> str:
    """Tells minima apart, whatever the rounding errors."""
    return f"{value:.9e}"
