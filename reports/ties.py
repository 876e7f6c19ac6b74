"""When two times are too close to rank."""

from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile

from reports.results import Row

LEAST_LEAD, SURE_LEAD = 1.1, 1.5
"""A smaller ratio of two times than the first is always a tie, and one as large as the second never is."""
RULE = (
    "Two methods tie if their times are within 10% of each other, or within 50% if they differ by less than "
    "twice the sum of their repeats' median absolute deviations."
)


def tied(first: Row, second: Row) -> bool:
    low, high = sorted(row.seconds or 0 for row in (first, second))
    within_noise = high - low <= 2 * (first.spread + second.spread)
    return high < LEAST_LEAD * low or (within_noise and high < SURE_LEAD * low) or high == low


def in_front(rows: Sequence[Row]) -> list[Row]:
    """The fastest, and those that tie with it. None can do so that is slower than one that does not."""
    by_time = sorted(rows, key=lambda row: row.seconds or 0)
    return list(takewhile(lambda row: tied(row, by_time[0]), by_time))


def averaged(rows: Sequence[Row], mean: Callable[[Iterable[float]], float]) -> Row:
    """One method's rows on several instances as one, with their mean time and their mean relative spread."""
    seconds = mean(row.seconds or 1e-9 for row in rows)
    share = sum(row.spread / (row.seconds or 1e-9) for row in rows) / len(rows)
    return Row(
        method=rows[0].method, role=rows[0].role, status="solved", seconds=seconds, spread=share * seconds
    )
