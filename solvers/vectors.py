"""Compiled operations on vectors, for which numba's own are slow to run or to compile."""

from typing import Any

from numpy.typing import NDArray

from .compilation import vectorised_subroutine


@vectorised_subroutine
def dot(u: NDArray[Any], v: NDArray[Any]) -> float:
    """In double precision. numba's own goes through BLAS, which is slow for short vectors."""
    total = 0.0
    for p in range(len(u)):
        total += u[p] * v[p]
    return total


@vectorised_subroutine
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """To the start of `target`. Slice assignment would take seconds to compile."""
    for p in range(len(source)):
        target[p] = source[p]
