"""Shares out the time for an instance's reference among the attempts to find it."""

import math
from collections.abc import Sequence

from formulations.core.convex_check import objective_floor
from formulations.reference.order import UNSCALED
from harness.judging.evidence import Evidence
from harness.judging.regimes.base import Reference
from harness.store.records import Record

_KEPT_BACK = 0.2
"""Of the budget: for the last attempt, which starts from the compared methods' answers."""
_LEAST_SHARE = 0.04
"""Of the budget: an attempt that would get less is not made."""
_HELPS = 0.5
"""An attempt helps if it lowers the error to this share."""
_IDLE_ATTEMPTS, _IDLE_SECONDS = 3, 5.0
"""When this many attempts in a row have ended without helping, the search goes on only for so long."""
_IMPROVING_SECONDS, _IMPROVING_FACTOR = 2.0, 3.0
"""With one that is not final, a better one is sought for this long, or this multiple of what it took."""


def next_seconds(budget: float, attempts: Sequence[Evidence], reference: Reference) -> float:
    """Half of what is left; or 0, if the search is over."""
    share = ((1 - _KEPT_BACK) * budget - _spent(attempts)) / 2
    if reference.final or share < _LEAST_SHARE * budget:
        return 0.0
    idle = _since_the_last_help(attempts)
    if reference.proven:
        patience = max(_IMPROVING_SECONDS, _IMPROVING_FACTOR * (_spent(attempts) - _spent(idle)))
        return min(share, patience) if _spent(idle) < patience else 0.0
    if sum(item.record.cut_short_at is None for item in idle) < _IDLE_ATTEMPTS:
        return share
    return min(share, _IDLE_SECONDS) if _spent(idle) < _IDLE_SECONDS else 0.0


def was_too_slow(name: str, attempts: Sequence[Evidence]) -> bool:
    """Whether the same solver has run out of time on the scaled problem, when it had more."""
    solver = name.removesuffix(UNSCALED)
    return any(item.source == solver and item.record.cut_short_at is not None for item in attempts)


def last_seconds(budget: float, attempts: Sequence[Evidence]) -> float:
    """For the attempt from the methods' answers. Some time is left for checking what it finds."""
    return max((1 - _KEPT_BACK) * (budget - _spent(attempts)), 0.0)


def helps(error: float, least_before: float) -> bool:
    return error < _HELPS * least_before


def shortfall(record: Record) -> float:
    """Roughly the least tolerance at which an attempt's result would be a proof."""
    if record.ray:
        return 0.0 if record.ray.exact else math.ulp(1.0)
    if not ((found := record.checked) and (pair := record.pair)):
        return math.inf
    size = max(abs(found.objective), objective_floor(found.floor, found.terms, pair.error))
    return max(found.violation, pair.violation, pair.dual_residual, (pair.error + found.rounding) / size)


def _since_the_last_help(attempts: Sequence[Evidence]) -> Sequence[Evidence]:
    least, start = math.inf, 0
    for place, item in enumerate(attempts, start=1):
        if helps(error := shortfall(item.record), least):
            least, start = error, place
    return attempts[start:]


def _spent(attempts: Sequence[Evidence]) -> float:
    return sum(item.record.search_seconds for item in attempts)
