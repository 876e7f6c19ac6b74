"""The classic methods' test for sets that have no common point."""

from itertools import islice

from numpy.linalg import norm

from formulations.core.solution import Array

from ..driver import Halt
from ._descent import descend
from ._model import Model

_PERIOD, _STEPS = 50, 10
"""After every _PERIOD iterations of the method, the test takes _STEPS steps of its own."""
_FAR = 1e7
"""A common point this many times as far away as the data is large is ignored."""
_TOUCHING = 1e-7
"""A relative distance at which x counts as a common point."""


class InfeasibilityTest:
    """Spends a little of a run on minimising ½ Σ dist(x, C_i)², until that finds a common point.

    With r the offsets of any x from the sets, each set lies in a half-space, and their sum keeps every
    common point at least ‖r‖²/‖Kᵀr‖ from x. The sets count as disjoint when that dwarfs the data.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._calls, self._searching = model, 0, model.lam is None
        self._bound = model.constraints.norm_squared() or 1.0
        self._points = descend(self._step, model.x0)

    def advance(self) -> None:
        """Call once an iteration. Raises Halt once the sets are shown to be disjoint."""
        self._calls += 1
        if self._calls % _PERIOD == 0:
            for _ in islice(self._points, _STEPS if self._searching else 0):
                pass

    def _step(self, x: Array) -> Array:
        K = self._model.constraints
        r = K.offsets(x)
        slope, gap, size = K.adjoint(r), norm(r), max(float(norm(x)), self._model.length)
        if gap <= _TOUCHING * size:
            self._searching = False
        elif gap**2 > _FAR * size * norm(slope):
            raise Halt("infeasible", f"The sets have no common point within {_FAR * size:.0e} of the origin.")
        return x - slope / self._bound
