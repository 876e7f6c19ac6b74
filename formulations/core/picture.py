"""How reports draw a family's points."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from formulations.core.errors import InputError
from formulations.core.solution import Array


@dataclass(frozen=True, kw_only=True)
class Picture:
    """A heat map of each method's point, for `Family.picture`.

    Parameters
    ----------
    name : str
        A short name, which is stored with the run.
    values : callable
        `values(x, reference)` gives the numbers to draw, or None for no picture. A vector becomes one line
        of a shared heat map, and a matrix a tile of its own. `reference` is None if there is no such point.
    caption : str
        A sentence that says what the numbers are.
    levels : sequence of float
        The rising thresholds between colours. Numbers below the first stay white.
    legend : str
        The title of the colours' legend.
    axis : str, optional
        What the entries of a vector stand for.
    """

    name: str
    values: Callable[[Array, Array | None], Array | None]
    caption: str
    levels: Sequence[float]
    legend: str
    axis: str = ""

    def __post_init__(self) -> None:
        if not len(self.levels) or sorted(set(self.levels)) != list(self.levels):
            raise InputError(f"a picture's levels must rise, but they are {list(self.levels)}")
