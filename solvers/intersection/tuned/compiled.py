"""How kernels are compiled."""

import numpy as np
from numba import njit
from numpy.typing import NDArray

Indices = NDArray[np.intp]

# Sums may be reordered, so that they vectorise.
kernel = njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy", no_cfunc_wrapper=True)
