"""Sparse matrices laid out for vector instructions, in the sliced ELLPACK format (Kreutzer et al., 2014).

The rows of an LP are short, so a loop over one row waits for each addition, and then mispredicts its own end.
Here the rows are sorted by length, and eight neighbours form a slice. Their entries are interleaved, and
padded with zeros to equal length, so that each lane sums one row. A long row is a slice by itself, whose
lanes are added at the end. Empty rows are appended, to make their number a multiple of eight.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from formulations.core.solution import Array

from ...compilation import Indices, Unsigned, inlined_subroutine, lean_kernel
from .lanes import (
    WIDTH,
    Lanes,
    absolute,
    gather,
    lane_sum,
    load,
    prefetch,
    prefetch_gather,
    spread,
    with_lane,
)

_LONG = 64
"""A row of this many entries is long. Padding then adds under 7·64 zeros to all other rows together."""
_LARGE = 500_000
"""From this many entries on, a product mostly waits for memory. It then asks for its operands in advance."""
_X_AHEAD, _STREAM_AHEAD = 64, 512
"""By so many entries: for x, and for the matrix itself. Half or twice as many do about as well."""


class Sliced(NamedTuple):
    starts: Indices
    """Where each slice begins in `columns` and `values`, and where the last one ends."""
    columns: Unsigned
    values: Array
    alone: int
    """How many rows, at the top, are slices by themselves. It is a multiple of eight."""
    prefetched: int
    """The entry up to which a product prefetches."""


@inlined_subroutine
def product(M: Sliced, x: Array, i: int, magnitudes: bool) -> Lanes:
    """Rows i to i + 7 of Mx, or of |M|x with `magnitudes`. i is a multiple of eight."""
    if i >= M.alone:
        return _slice_sums(M, x, M.alone + (i - M.alone) // WIDTH, magnitudes)
    sums = spread(0.0)
    for lane in range(WIDTH):
        sums = with_lane(sums, lane, lane_sum(_slice_sums(M, x, i + lane, magnitudes)))
    return sums


@inlined_subroutine
def _slice_sums(M: Sliced, x: Array, s: int, magnitudes: bool) -> Lanes:
    sums, k, end = spread(0.0), M.starts[np.uintp(s)], M.starts[np.uintp(s + 1)]
    while k < end:
        if k < M.prefetched:
            prefetch(M.values, k + _STREAM_AHEAD)
            prefetch(M.columns, k + _STREAM_AHEAD)
            prefetch_gather(x, M.columns, k + _X_AHEAD)
        values = load(M.values, k)
        sums += (absolute(values) if magnitudes else values) * gather(x, M.columns, k)
        k += WIDTH
    return sums


class Layout:
    """Makes a `Sliced` with rows of these lengths. Its row i is row `order[i]` of the data."""

    def __init__(self, lengths: np.ndarray) -> None:
        lengths = np.append(lengths, np.zeros(-len(lengths) % WIDTH, lengths.dtype))
        # A stable sort keeps neighbours together, and on bytes it takes linear time.
        order = np.argsort((_LONG - np.minimum(lengths, _LONG)).astype(np.uint8), kind="stable")
        self.order, self.places = order.astype(np.uint32), np.empty(len(order), np.uint32)
        self.places[order] = np.arange(len(order), dtype=np.uint32)
        alone = int(np.count_nonzero(lengths >= _LONG))
        alone += -alone % WIDTH
        widths = np.concatenate([[0], -(-lengths[order[:alone]] // WIDTH), lengths[order[alone::WIDTH]]])
        starts = WIDTH * np.cumsum(widths, dtype=np.intp)
        entries = int(starts[-1])
        prefetched = entries - _STREAM_AHEAD if entries >= _LARGE else 0
        self.matrix = Sliced(starts, np.zeros(entries, np.uint32), np.zeros(entries), alone, prefetched)
        self._free = np.append(starts[:alone], starts[alone:-1, None] + np.arange(WIDTH))[self.places]

    def add(self, M: sparse.csr_array, column_places: Unsigned, *, transposed: bool = False) -> None:
        """Append the entries of M, or of Mᵀ, to their rows."""
        _add(self.matrix, self._free, column_places, *_arrays(M), transposed)


def _arrays(M: sparse.csr_array) -> list[np.ndarray]:
    """Read-only and of fixed types, so that the kernel is compiled once whoever made the matrix."""
    views = [
        each.view() for each in (M.indptr.astype(np.intp), M.indices.astype(np.int32, copy=False), M.data)
    ]
    for view in views:
        view.flags.writeable = False
    return views


@lean_kernel
def _add(
    M: Sliced,
    free: Indices,
    column_places: Unsigned,
    indptr: Indices,
    indices: np.ndarray,
    data: Array,
    transposed: bool,
) -> None:
    """`free` holds the place of each row's next entry."""
    interleaved = M.starts[M.alone]
    for i in range(len(indptr) - 1):
        for k in range(indptr[i], indptr[i + 1]):
            if k < min(M.prefetched, len(indices) - _X_AHEAD):
                if transposed:
                    soon = free[indices[k + _X_AHEAD // 2]]
                    prefetch(M.columns, soon)
                    prefetch(M.values, soon)
                    prefetch(free, indices[k + _X_AHEAD])
                else:
                    prefetch(column_places, indices[k + _X_AHEAD])
            row, column = (np.intp(indices[k]), i) if transposed else (i, np.intp(indices[k]))
            at = free[row]
            M.columns[at], M.values[at] = column_places[column], data[k]
            free[row] = at + (1 if at < interleaved else WIDTH)
