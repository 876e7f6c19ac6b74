"""What the check of a convex problem finds out beyond objective and violation."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple


class Computed(NamedTuple):
    """A number, and how far rounding may have moved it."""

    value: float
    rounding: float


@dataclass(frozen=True, kw_only=True)
class Pair:
    """How far a point x and multipliers y are from proving each other optimal."""

    violation: float
    """The largest relative excess of a row."""
    dual_residual: float
    """The largest entry of the Lagrangian's gradient r, relative to its column's terms."""
    error: float
    """The objective's distance from the optimum. To first order, |primal − dual| + |y|ᵀexcess + |r|ᵀ|x|."""
    gain: float
    """How far it may be below the optimum, by violating rows. To first order, |y|ᵀexcess."""
    drop: float
    """No feasible point's objective is more than this below x's. Infinite if there is no such proof."""
    mendable: bool = True
    """False if refinement found no point near x that satisfies the linear rows, even to rounding."""

    def for_objective_off_by(self, difference: float) -> "Pair":
        """As evidence for a point whose objective is this much above that of the pair's own."""
        error, gain = self.error + abs(difference), self.gain + max(-difference, 0)
        return replace(self, error=error, gain=gain, drop=self.drop + difference)


@dataclass(frozen=True, kw_only=True)
class Ray:
    """A checked proof that a problem is infeasible or unbounded."""

    exact: bool
    """If not, it holds to rounding: for some data within the last bits of those given."""
    margin: float = math.inf
    """Of an infeasible problem: the least violation that any point has, unless it is larger than the most
    feasible one that is known."""
