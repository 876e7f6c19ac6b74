"""What the check of a convex problem finds out beyond objective and violation."""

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
    """|primal − dual| + |y|ᵀexcess + |r|ᵀ|x|: an estimate of the objective's distance from the optimum."""
    gain: float
    """|y|ᵀexcess alone: an estimate of what the objective has gained by violating rows."""
    drop: float
    """No feasible point's objective is more than this below x's. Infinite if there is no such proof."""

    def for_objective_off_by(self, difference: float) -> "Pair":
        """As evidence for a point whose objective is this much above that of the pair's own."""
        error, gain = self.error + abs(difference), self.gain + max(-difference, 0)
        return replace(self, error=error, gain=gain, drop=self.drop + difference)
