"""A reference from the cache is examined anew, so nothing in that folder has to be trusted."""

from formulations.core.solution import Solution
from harness.judging.examination import Examiner, Measurement
from harness.planning.instances import Instance
from harness.planning.plan import Cell
from harness.store.reference_cache import ReferenceCache

_ABOUT_AS_LONG = 0.8
"""An attempt that ran out of time is not made again unless it would now get clearly more."""


def recall(cache: ReferenceCache, cell: Cell, instance: Instance, seconds: float) -> Measurement | None:
    """Attempts that found nothing are recalled too, since they are the ones that take longest.

    One is charged what it took then, up to the `seconds` that it has now, so the search goes as it did.
    """
    if not cell.content_key or (found := cache.get(cell.content_key)) is None:
        return None
    record, arrays = found
    if record.cut_short_at is not None and record.cut_short_at < _ABOUT_AS_LONG * seconds:
        return None
    charged = {"search_seconds": min(record.search_seconds, seconds), "cut_short_at": record.cut_short_at}
    if not arrays:
        return Measurement(record.but(pair=None, **charged))
    stored = Solution(
        arrays.get("x"),
        record.iterations,
        stop=record.stop,  # type: ignore[arg-type]
        message=record.message,
        native_status=record.native_status,
        dual=arrays.get("dual"),
        ray=arrays.get("ray"),
    )
    result = Examiner(instance).examine(stored, max(record.seconds, default=0.0))
    return result.but(**charged) if result.solution else None


def remember(cache: ReferenceCache, cell: Cell, result: Measurement) -> None:
    """Not if the solver could not run, crashed or ran out of memory: the next time may be different."""
    record = result.record
    if (
        cell.content_key
        and record.failure in (None, "timeout", "diverged")
        and not (record.detail or record.hung)
    ):
        cache.put(cell.content_key, record, result.solution)
