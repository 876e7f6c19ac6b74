"""How kernels are compiled. They are written as loops, which numba compiles far faster than array code."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]
Offsets = NDArray[np.uint32]
"""Unsigned indices spare an inner loop the test for negative ones."""

kernel = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)
dense_kernel = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True, fastmath={"reassoc", "contract"})
"""Its sums may be reordered, so that they vectorise."""
