"""Stall detection: how a run that goes nowhere is told from one that is only slow.

Each method says how long it will wait. The constants here are chosen values, not fitted ones.
"""

import math

import numpy as np

DECREASE = 0.9
"""A residual makes progress when it falls below this share of its value at the last progress."""
_OBJECTIVE_NOISE = 1e-10
"""A smaller relative fall of the objective is no progress."""
_LEAST_PATIENCE = 4_000
"""The fewest iterations without progress after which the driver gives up."""


def stalled_at(residual: float, advice: str = "Loosen tol.") -> str:
    """The message of a run that has stalled."""
    return f"Stalled at a residual near {residual:.0e}. {advice}"


class Progress:
    """`lowest` is the residual when it last fell by a tenth, and `idle` counts the steps since."""

    def __init__(self, residual: float = math.inf) -> None:
        self.lowest, self.idle = residual, 0

    def note(self, residual: float) -> None:
        self.idle += 1
        if residual < DECREASE * self.lowest:
            self.lowest, self.idle = residual, 0


class StallDetector:
    """The driver's rule, for which a fall of either the objective or the residual is progress."""

    def __init__(self) -> None:
        self.residual, self._objective, self._last_progress = Progress(), math.inf, 0

    def note(self, k: int, objective: float, residual: float) -> None:
        self.residual.note(residual)
        if objective + _OBJECTIVE_NOISE * abs(objective) < self._objective:
            self._objective, self._last_progress = objective, k
        if not self.residual.idle:
            self._last_progress = k

    def stalled(self, k: int) -> bool:
        """A method that took long to make its last progress is given as long again."""
        return k - self._last_progress > max(_LEAST_PATIENCE, self._last_progress)


class CycleDetector:
    """For ADMM on a nonconvex problem, from samples of the residual E and the augmented Lagrangian L.

    E alone cannot tell: it stays level for thousands of iterations while the point slides along a face. But
    then L has a trend, whereas in a cycle it only scatters about its mean. So the means of successive windows
    of samples are compared. The windows lengthen, so that slow cycles fit in them too.
    """

    def __init__(self) -> None:
        self.samples: list[tuple[float, float]] = []
        self.length, self.idle_windows = 8, 0.0
        self.E = self.L = math.inf

    def cycling(self, E: float, L: float) -> bool:
        """True after three windows with no fall of E and no trend of L. Any other window takes back half."""
        self.samples.append((E, L))
        if len(self.samples) < self.length:
            return False
        window = np.array(self.samples)
        E, L = window.mean(axis=0)
        idle = DECREASE * self.E < E and abs(L - self.L) <= window[:, 1].std() + 1e-14 * abs(L)
        self.idle_windows = self.idle_windows + 1 if idle else max(self.idle_windows - 0.5, 0)
        self.samples, self.length, self.E, self.L = [], self.length + self.length // 8, E, L
        return self.idle_windows >= 3
