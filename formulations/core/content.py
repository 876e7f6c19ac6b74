"""What a family's file reader returns, and the limit that readers and generators must keep to."""

from collections.abc import Iterable, Mapping
from typing import Any

from formulations.core.errors import InputError
from formulations.core.validation import DATA_LIMIT


class Content(dict[str, Any]):
    """Data by key. `notes` are short clauses that tell the user what the reader chose or left out."""

    def __init__(self, data: Mapping[str, Any], notes: Iterable[str] = ()) -> None:
        super().__init__(data)
        self.notes = list(notes)


def require_within_limit(size: float, what: str, limit: float | None = None) -> None:
    """Call this before allocating `size` bytes for something whose size a file has only declared."""
    if size > (limit := DATA_LIMIT.get() if limit is None else limit):
        raise InputError(
            f"{what} would take {size / 1e6:,.1f} MB, above the limit of {limit / 1e6:,.1f} MB for one file. "
            "If that is right, raise --max-data"
        )


def require_room_to_generate(numbers: float) -> None:
    """Call this before a generator allocates so many numbers, or indices, of eight bytes each."""
    if 8 * numbers > (limit := DATA_LIMIT.get()):
        size = f"{8 * numbers / 1e6:,.1f} MB" if numbers < 1e18 else "more than any machine has"
        raise InputError(
            f"the generated arrays would take {size}, above the limit of {limit / 1e6:,.1f} MB. "
            "If that is right, raise --max-data"
        )
