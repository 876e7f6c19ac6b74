"""How numba compiles our loops, and the types of array that they take.

A kernel is called from Python, and cached on disk. A subroutine is called only from compiled code. Both are
written as plain loops, which numba compiles far faster than array expressions.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit
from numba.core.cpu import CPUTargetOptions
from numpy.typing import NDArray

from .kernel_cache import name_after_source, note_source, remove_outdated

Flags = NDArray[np.bool_]
Singles = NDArray[np.float32]
Indices = NDArray[np.intp]
Unsigned = NDArray[np.uint32]
"""Unsigned indices spare an inner loop the test for negative ones."""

_REORDER_SUMS = {"reassoc", "contract"}
"""Lets sums vectorise. Unlike the rest of `fastmath`, it keeps the meaning of infinities and NaN."""
_NO_REFERENCE_COUNTS = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}
"""A private option of numba, which turns off reference counts. They cost the tuned transport method 7% at
n = 40 and 80, 16% at n = 10, and 21% at n = 12 with negative costs. Without it, kernels still work."""


def _compiler(*, cache: bool = False, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """A decorator. What it compiles releases the GIL, and divides by 0 as numpy does."""
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

    def decorate(function: Callable[..., Any]) -> Any:
        note_source(function)
        if not cache:
            return njit(function, **options)
        name_after_source(function)
        try:
            compiled = njit(function, cache=True, **options)
        except RuntimeError:  # No cache folder is writable, so each process compiles for itself.
            return njit(function, **options)
        if hasattr(compiled, "stats"):  # NUMBA_DISABLE_JIT leaves a plain function.
            remove_outdated(function, compiled.stats.cache_path)
        return compiled

    return decorate


kernel = _compiler(cache=True)
vectorised_kernel = _compiler(cache=True, fastmath=_REORDER_SUMS)
vectorised_subroutine = _compiler(no_cpython_wrapper=True, fastmath=_REORDER_SUMS)
inlined_subroutine = _compiler(no_cpython_wrapper=True, forceinline=True, **_NO_REFERENCE_COUNTS)
"""It must not allocate an array, since it counts no references."""
lean_kernel = _compiler(cache=True, **_NO_REFERENCE_COUNTS)
lean_subroutine = _compiler(no_cpython_wrapper=True, **_NO_REFERENCE_COUNTS)
"""These count no references either, which suits code that passes tuples of many arrays."""
vectorised_lean_kernel = _compiler(cache=True, fastmath=_REORDER_SUMS, **_NO_REFERENCE_COUNTS)
allocating_subroutine = _compiler(no_cpython_wrapper=True, **dict.fromkeys(_NO_REFERENCE_COUNTS, True))
"""It counts references even when a lean kernel calls it. It must not return an array to one."""
