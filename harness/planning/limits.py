"""Refuses a suite or a generator that would fill the memory before anything runs."""

import math
import os
import resource
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import psutil
from scipy import sparse

from formulations.core.content import require_room_to_generate
from formulations.core.errors import InputError
from formulations.core.validation import DATA_LIMIT
from harness.planning.source_digests import is_built_in
from harness.suites.schema import Grid, Suite

MOST_CELLS = 1_000_000
_MARGIN_BYTES = 500_000_000
_BLAS_BYTES_PER_CORE = 150_000_000
"""BLAS reserves a buffer for each of its threads, and ends the process if it cannot."""


def require_few_enough_cells(suite: Suite) -> None:
    """No grid is expanded. A role or a test set counts once, since its size is not known yet."""
    cells = 0
    for entry in suite.instances:
        methods = entry.methods or suite.methods or []
        cells += (
            _points(entry.grid) * max(sum(_points(method.grid) for method in methods), 1) * len(suite.tol)
        )
    if cells > MOST_CELLS:
        raise InputError(
            f"the grids make at least {cells:,} cells (instances times methods and their options), above "
            f"the limit of {MOST_CELLS:,}. Shorten the grids, or split the suite"
        )


def _points(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def generated(generate: Callable[..., dict[str, Any]], parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What the generator returns, if that is within `DATA_LIMIT`."""
    limit = DATA_LIMIT.get()
    try:
        # A built-in generator computes its size first, so it needs no watching.
        with _memory_limited(math.inf if is_built_in(generate) else limit):
            data = generate(**parameters)
    except MemoryError:
        raise InputError(
            f"the generated arrays would take more than the limit of {limit / 1e6:,.1f} MB, or than this "
            "machine has. If that is right, raise --max-data"
        ) from None
    require_room_to_generate(_numbers(data))
    return data


def _numbers(value: Any) -> int:
    """How many the value holds. An entry of a sparse matrix counts once, without its index."""
    if sparse.issparse(value):
        return int(value.nnz)
    if isinstance(value, Mapping | list | tuple):
        return sum(map(_numbers, value.values() if isinstance(value, Mapping) else value))
    return math.prod(np.shape(value)) if hasattr(value, "shape") else int(isinstance(value, int | float))


@contextmanager
def _memory_limited(limit: float) -> Iterator[None]:
    """Make an allocation raise MemoryError once the process has grown by well over `limit` bytes.

    Only Linux counts mapped memory, where large arrays live, against RLIMIT_DATA. That limit binds the whole
    process, so it is not set while other threads may be at work.
    """
    if sys.platform != "linux" or threading.active_count() > 1:
        yield
        return
    before = soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    margin = _MARGIN_BYTES + _BLAS_BYTES_PER_CORE * (os.cpu_count() or 1)
    most = psutil.Process().memory_info().data + limit + margin
    if most < (sys.maxsize if soft == resource.RLIM_INFINITY else soft):
        resource.setrlimit(resource.RLIMIT_DATA, (int(most), hard))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_DATA, before)
