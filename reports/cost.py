"""What a report ranks by, and the words for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

from formulations.core import text

T = TypeVar("T")
SELF_REPORTED = "†"


@dataclass(frozen=True)
class Cost:
    """Its name is `seconds`, `iterations`, or that of a count."""

    name: str = "seconds"

    @property
    def is_time(self) -> bool:
        return self.name == "seconds"

    @property
    def noun(self) -> str:
        """As in "the mean time"."""
        return "time" if self.is_time else f"number of {self.name}"

    @property
    def word(self) -> str:
        """As in "time against accuracy"."""
        return "time" if self.is_time else self.name

    @property
    def plural(self) -> str:
        return "times" if self.is_time else "counts"

    @property
    def best(self) -> str:
        return "fastest" if self.is_time else "cheapest"

    def among(self, seconds: T, iterations: T, counts: Mapping[str, T]) -> T | None:
        return {"seconds": seconds, "iterations": iterations, **counts}.get(self.name)

    def figure(self, value: float) -> str:
        """For a table, whose heading names a count."""
        return text.duration(value) if self.is_time else text.count_text(value)

    def amount(self, value: float) -> str:
        """For a sentence."""
        if self.is_time:
            return text.duration(value)
        return f"{text.count_text(value)} {self.name.removesuffix('s') if value == 1 else self.name}"

    def ratio(self, share: float, *, of: float | None = None) -> str:
        """The figure in `compared(share)`; or that which `share` has in the sense of `compared(of)`."""
        lower = (share if of is None else of) < 1
        if self.is_time:
            return text.ratio(1 / share if lower else share)
        return f"{float(f'{100 * share:.2g}'):g}%" if lower else text.ratio(share)

    def compared(self, share: float) -> str:
        """Of a method that costs this multiple of another, such as "took 2.0× as long"."""
        if not self.is_time:
            return f"took {self.ratio(share)} as many {self.name}"
        return f"was {self.ratio(share)} as fast" if share < 1 else f"took {self.ratio(share)} as long"


SECONDS, ITERATIONS = Cost(), Cost("iterations")
