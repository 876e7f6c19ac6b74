"""How the loops are compiled. Each has one signature, whatever the problem."""

from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

Indices = NDArray[np.intp]
Singles = NDArray[np.float32]

# Sums may be reordered, so that they vectorise; infinities and NaN keep their meaning.
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
kernel = njit(cache=True, nogil=True, **_OPTIONS)
subroutine = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)


@subroutine
def dot(u: NDArray[Any], v: NDArray[Any]) -> float:
    """In double precision. numba's own goes through BLAS, which is slow for short vectors."""
    total = 0.0
    for p in range(len(u)):
        total += u[p] * v[p]
    return total
