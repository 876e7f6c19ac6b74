"""What the checks of all convex families with a verified reference have in common."""

import math
from abc import ABC, abstractmethod

from formulations.core.evidence import Computed
from formulations.core.family import Assessment
from formulations.core.solution import Array
from formulations.core.thresholds import NOISE, ZERO_TERMS

UNUSABLE = Assessment(objective=math.inf, floor=1.0, violation=math.inf)


def objective_floor(floor: float, terms: float | None, error: float) -> float:
    """At a reference with this `error`: no more than the objective's terms, unless those may be 0."""
    zero = max(ZERO_TERMS * error, NOISE * floor)
    return min(floor, terms) if terms is not None and terms > zero else floor


class ConvexCheck(ABC):
    """The check of one problem. Points are flat, and nothing that is passed in is trusted."""

    def assess(self, x: Array, reference: Array | None = None) -> Assessment:
        objective, held, inside = self.objective(x), self.with_fixed(x), self.into_bounds(x)
        return Assessment(
            objective=objective.value,
            rounding=objective.rounding,
            without_constant=self.without_constant(x),
            owed=0.0 if (inside == held).all() else self.change(inside, held).value,
            floor=self.floor(x),
            terms=self.terms(x),
            violation=self.violation(x, reference),
        )

    def without_constant(self, x: Array) -> tuple[Computed, ...]:
        """The objective less its stated constant; and its change from the origin, if that has a value."""
        origin = self.with_fixed(0 * x)
        change = self.change(self.with_fixed(x), origin)
        return (self.variable_part(x), change) if math.isfinite(change.value) else (self.variable_part(x),)

    @abstractmethod
    def objective(self, x: Array) -> Computed: ...

    @abstractmethod
    def variable_part(self, x: Array) -> Computed:
        """The objective less the constant that the data state."""

    @abstractmethod
    def change(self, x: Array, origin: Array) -> Computed:
        """f(x) − f(origin)."""

    @abstractmethod
    def terms(self, x: Array) -> float:
        """The sum of the sizes of the objective's terms, without its constant."""

    @abstractmethod
    def floor(self, x: Array) -> float:
        """Of the objective, if x is the reference."""

    @abstractmethod
    def violation(self, x: Array, reference: Array | None = None) -> float: ...

    @abstractmethod
    def with_fixed(self, x: Array) -> Array:
        """x with its fixed variables at exactly their values."""

    @abstractmethod
    def into_bounds(self, x: Array) -> Array: ...
