"""The order of an instance's rows, and when two costs are too close to rank."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from .results import InstanceResults, Row

STATUSES = (
    "solved",
    "unverified",
    "inaccurate",
    "timeout",
    "infeasible",
    "unbounded",
    "diverged",
    "error",
    "size-limited",
    "unlicensed",
    "unavailable",
)
"""From the best to the worst."""
LEAST_LEAD, SURE_LEAD = 1.1, 1.5
"""A smaller ratio of two times than the first is always a tie, and one as large as the second never is."""
RULE = (
    "Two methods tie if their times are within 10% of each other, or within 50% if they differ by less than "
    "twice the sum of their repeats' median absolute deviations."
)
COUNTS_RULE = "Two methods tie if their counts are within 10% of each other."


def tied(first: Row, second: Row) -> bool:
    low, high = sorted(row.cost or 0 for row in (first, second))
    within_noise = high - low <= 2 * (first.spread + second.spread) and first.ranked_by.is_time
    return high < LEAST_LEAD * low or (within_noise and high < SURE_LEAD * low) or high == low


def in_front(rows: Sequence[Row]) -> list[Row]:
    """The fastest, and those that tie with it. None can do so that is slower than one that does not."""
    by_time = sorted(rows, key=lambda row: row.cost or 0)
    return list(takewhile(lambda row: tied(row, by_time[0]), by_time))


def averaged(rows: Sequence[Row], mean: Callable[[Iterable[float]], float]) -> Row:
    """One method's rows on several instances as one, with their mean cost and their mean relative spread."""
    first, cost = rows[0], mean(row.cost or 1e-9 for row in rows)
    share = sum(row.spread / (row.seconds or 1e-9) for row in rows) / len(rows)
    counts = {first.ranked_by.name: cost}
    return replace(first, seconds=cost, iterations=None, counts=counts, counted={}, spread=share * cost)


def standing(row: Row, instance: InstanceResults, tol: float) -> int:
    """Equal for solved rows whose objectives tie. Within the tolerances, one minimum has many values."""
    return round(min((row.rel_gap or 0) / (100 * tol), 1e300)) if instance.nonconvex else 0


def ranked(instance: InstanceResults, tol: float) -> list[Row]:
    """Correct rows by cost, but on a nonconvex problem by objective first. Then the rest, feasible first."""

    def rank(row: Row) -> tuple[Any, ...]:
        if row.correct:
            return (0, standing(row, instance, tol), row.cost)
        if row.violation is None:
            return (3, STATUSES.index(row.status) if row.status in STATUSES else 0)
        return (
            (1, math.inf if row.rel_gap is None else row.rel_gap)
            if row.violation <= tol
            else (2, row.violation)
        )

    return sorted(instance.rows, key=rank)


def leaders(instance: InstanceResults, tol: float) -> list[Row]:
    """The first correct row, and those that tie with it."""
    rows = [row for row in ranked(instance, tol) if row.correct]
    level = [row for row in rows if standing(row, instance, tol) == standing(rows[0], instance, tol)]
    return in_front(level)
