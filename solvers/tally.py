"""The work of the method that is running in this thread. The driver reports it as `Solution.counts`.

`formulations.core.counts` defines a matvec. Scaling the data is not counted, and nor is the work within a
factorisation or a projection.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from formulations.core.counts import MATVECS, entries, multiplications, rounded

FACTORISATIONS = "factorisations"


class _Tally(threading.local):
    def __init__(self) -> None:
        self.counts: dict[str, float] = defaultdict(float)
        self.unit = 1.0


_TALLY = _Tally()


@contextmanager
def from_zero() -> Iterator[None]:
    outer, _TALLY.counts = _TALLY.counts, defaultdict(float, {FACTORISATIONS: 0.0})
    try:
        yield
    finally:
        _TALLY.counts = outer


def so_far() -> dict[str, float]:
    return {name: rounded(count) for name, count in sorted(_TALLY.counts.items(), reverse=True)}


def add(name: str, count: float = 1) -> None:
    _TALLY.counts[name] += count


def matvecs(count: float = 1) -> None:
    _TALLY.counts[MATVECS] += count


def factorisation(count: int = 1) -> None:
    _TALLY.counts[FACTORISATIONS] += count


def set_matvec(A: Any, columns: int = 1) -> None:
    """For `multiplied` and `product`: a matvec is a product of this matrix with so many columns."""
    _TALLY.unit = max(entries(A) * columns, 1)


def multiplied(count: float) -> None:
    """So many multiplications with entries of the data matrix, or of one that is made from it."""
    _TALLY.counts[MATVECS] += count / _TALLY.unit


def product(left: Any, right: Any) -> Any:
    """left @ right, where one of them is made from the data matrix."""
    multiplied(multiplications(left, right))
    return left @ right


def gram(*blocks: Any) -> None:
    """The forming of MᵀM, where M stacks these and is a data matrix. None is the identity."""
    parts = [M for M in blocks if M is not None]
    matvecs(sum(multiplications(M.T, M) for M in parts) / max(sum(map(entries, parts)), 1))
