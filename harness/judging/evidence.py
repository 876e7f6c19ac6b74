"""What was found on an instance, and what can be read off it under any rules."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from formulations.core.thresholds import TIE, VIOLATION_PRICE
from harness.store.records import Checked, Record


@dataclass(frozen=True)
class Evidence:
    source: str
    key: str
    record: Record
    role: str = ""
    """The method's role, if this is one of the reference runs."""


class Answer(NamedTuple):
    """Evidence that has a checked point."""

    item: Evidence
    found: Checked


def answers_in(evidence: Sequence[Evidence]) -> list[Answer]:
    return [Answer(item, item.record.checked) for item in evidence if item.record.checked]


def lower_bounds(answers: Sequence[Answer]) -> list[float]:
    """Those that the check has proved."""
    bounds = [found.bound for _, found in answers if found.bound is not None]
    bounds += [c.objective - c.rounding - item.record.pair.drop for item, c in answers if item.record.pair]
    return list(filter(math.isfinite, bounds))


def ceiling(answers: Sequence[Answer]) -> float:
    """The lowest objective of a point that violates nothing."""
    return min((found.objective for _, found in answers if not found.violation), default=math.inf)


def most_feasible(evidence: Sequence[Evidence]) -> Evidence | None:
    answers = answers_in(evidence)
    return min(answers, key=lambda answer: answer.found.violation).item if answers else None


def lowest(answers: Sequence[Answer]) -> Answer:
    """Of points that are all nearly feasible. The first of a tie wins."""
    least = min(merit(found) for _, found in answers)
    return next(answer for answer in answers if merit(answer.found) <= least + TIE * abs(least))


def merit(found: Checked) -> float:
    """The objective, with a price on the violation."""
    return found.objective + VIOLATION_PRICE * found.violation * max(abs(found.objective), found.floor)
