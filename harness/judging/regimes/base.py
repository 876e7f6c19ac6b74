"""What every regime tells the judge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from formulations.core.thresholds import REFERENCE_SHARE
from harness.judging.evidence import Answer, Evidence
from harness.judging.outcomes import Cause, Kind
from harness.store.records import Checked, Record
from harness.suites.schema import Optimum


@dataclass(frozen=True)
class Reference:
    """What is known of an instance's optimum. Each method is a question that the judge asks."""

    kind: Kind = Kind.NONE
    source: str = ""
    objective: float | None = None
    bound: float | None = None
    scale: float = 1.0
    """What gaps are relative to."""
    point: Evidence | None = None
    """The point that attains the objective, if one is known."""
    without_constant: Sequence[tuple[float, float]] = ()
    """The optimum and the scale for each of a point's `without_constant`."""
    doubt: float = 0.0
    """How far `objective` may be from the optimum."""
    ceiling: float = math.inf
    """The lowest objective of a point that violates nothing."""
    widened: bool = False
    """Whether rounding has raised the floor."""
    proof: Evidence | None = None
    """The ray that shows that there is no optimum."""
    warning: str = ""
    """Evidence that does not fit together."""

    @classmethod
    def at(cls, answer: Answer, kind: Kind, tol: float, floor: float | None = None) -> Self:
        item, found = answer
        floor = found.floor if floor is None else floor
        readings = [(found.objective, found.rounding), *found.without_constant]
        (_, size), *parts = scales = [
            (value, scale(value, floor, rounding, tol)) for value, rounding in readings
        ]
        value, narrowest = min(scales, key=lambda each: each[1])
        widened = narrowest > max(abs(value), floor)
        return cls(kind, item.source, found.objective, None, size, item, parts, widened=widened)

    @classmethod
    def listed(cls, optimum: Optimum, answers: Sequence[Answer], bound: float | None, tol: float) -> Self:
        """A value from elsewhere. Its floor and its constants are those of the nearest answer."""
        value, kind = optimum.value, Kind(optimum.kind)
        if not answers:
            return cls(kind, optimum.source, value, scale=abs(value) or 1.0, doubt=optimum.within)
        item, found = min(
            answers, key=lambda each: (each.found.violation > tol, abs(each.found.objective - value))
        )
        tells_size = found.terms is not None and abs(value) > optimum.within
        floor = min(found.floor, max(found.terms or 0, abs(value))) if tells_size else found.floor
        size = scale(value, floor, 0, tol)
        parts = [part + value - found.objective for part, _ in found.without_constant]
        scales = [(part, scale(part, floor, math.ulp(value), tol)) for part in parts]
        attained = found.violation <= tol and abs(found.objective - value) <= tol * size
        return cls(
            kind, optimum.source, value, bound, size, item if attained else None, scales, optimum.within
        )

    @property
    def proven(self) -> bool:
        return self.kind not in (Kind.PUBLISHED, Kind.BEST_KNOWN, Kind.NONE)

    @property
    def refutable(self) -> bool:
        """Whether a pair would change the outcome: there is no proof, or only a ray that is not exact."""
        ray = self.proof.record.ray if self.proof else None
        return not self.proven or bool(ray and not ray.exact)

    @property
    def final(self) -> bool:
        """Whether to stop looking. Another solver may find a smaller point, with less rounding."""
        return self.proven and not self.widened

    @property
    def narrowest_scale(self) -> float:
        """The one that decides what passes."""
        return min([self.scale, *(size for _, size in self.without_constant)])

    @property
    def least(self) -> float | None:
        """No feasible point lies below this."""
        return self.objective

    def overruling(self, record: Record) -> Cause | None:
        """The cause that holds whatever the method's point is like."""
        return None

    def gap(self, found: Checked) -> float | None:
        """How far the objective may be from the optimum, on either side, with or without its constant."""
        if self.objective is None:
            return None
        gaps = [distance + rounding for distance, rounding in self.distances(found)]
        return math.inf if any(map(math.isnan, gaps)) else max(gaps)

    def distances(self, found: Checked) -> list[tuple[float, float]]:
        """Each way of taking the gap, and the share of it that the check's own rounding may be."""
        assert self.objective is not None
        readings = [(found.objective, found.rounding), *found.without_constant]
        targets = [(self.objective, self.scale), *self.without_constant]
        return [
            ((abs(value - optimum + owed) + self.doubt) / size, rounding / size)
            for (value, rounding), (optimum, size) in zip(readings, targets, strict=False)
            for owed in (0, found.owed)
        ]

    def on_claim(self, record: Record, tol: float) -> Cause | None:
        """Of a method that says that there is no optimum."""
        if record.stop == "infeasible":
            feasible = self.objective is not None or self.ceiling < math.inf
            return Cause.WRONGLY_CALLED_INFEASIBLE if feasible else Cause.UNPROVED_CLAIM
        bounded = self.bound is not None or self.kind in (Kind.SOLVER, Kind.PUBLISHED)
        return Cause.WRONGLY_CALLED_UNBOUNDED if bounded else Cause.UNPROVED_CLAIM

    def excuse(self, found: Checked, tol: float) -> Cause | None:
        """Why a point that has not passed may still be right."""
        return None

    def is_undercut_by(self, found: Checked, tol: float) -> bool:
        """Whether a point gets below the optimum through its violation."""
        if self.least is None or not found.violation:
            return False
        return found.objective < self.least - tol * max(abs(self.least), self._floor(found))

    def contradiction(self, answers: Sequence[Answer], tol: float, digits: float = 0.0) -> str:
        """`digits` is how far the objective may be off without being wrong."""
        value, bound, least = self.objective, self.bound, self.least
        if value is not None and bound is not None and bound > value + tol * self.scale + digits:
            return f"The lower bound {bound:.10g} lies above the objective {value:.10g} from {self.source}."
        for item, found in answers:
            slack = tol * scale(found.objective, self._floor(found), found.rounding, tol) + digits
            if not found.violation and least is not None and found.objective < least - slack:
                fact = f"{item.source} violates nothing and reaches {found.objective:.10g}"
                return f"{fact}, below the {'lower bound' if least == bound else 'reference'} {least:.10g}."
        return ""

    def _floor(self, found: Checked) -> float:
        """Where a check gives the objective's terms, those at the reference may have lowered the floor."""
        return found.floor if found.terms is None else min(found.floor, self.scale)


def scale(value: float, floor: float, rounding: float, tol: float) -> float:
    """Rounding raises the floor until it takes up only the reference's share of the tolerance."""
    return max(abs(value), floor, rounding / (REFERENCE_SHARE * tol), math.ulp(0.0))
