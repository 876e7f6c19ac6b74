"""Sums of products without rounding, in Python's integers."""

import numpy as np
from scipy import sparse

from formulations.core.solution import Array
from formulations.core.thresholds import UNROUNDED_BITS

_BITS = 256
"""The binary places of a fixed-point number. What lies below them is under 1e-77 of a row's terms."""
_to_integers = np.frompyfunc(int, 1, 1)


class Residual:
    """b − Mv, as v moves by steps that are far too small for a double to hold their sum.

    Steps are in units of `columns`, and values in units of `rows`. Both are rounded up to powers of 2, so
    that `matrix`, which is M in those units, is exact.
    """

    def __init__(self, M: sparse.csr_array, b: Array, v: Array, rows: Array, columns: Array) -> None:
        self.rows, self.columns = _rounded_up(rows, zero=1), _rounded_up(columns, zero=0)
        self.matrix = sparse.csr_array(
            sparse.diags_array(1 / self.rows) @ (M @ sparse.diags_array(self.columns))
        )
        self.matrix.eliminate_zeros()
        self._entries, self._left = _fixed(self.matrix.data), _fixed(b / self.rows) << _BITS
        self._used = np.diff(self.matrix.indptr) > 0
        self.move(v / np.where(self.columns > 0, self.columns, 1))

    def move(self, step: Array) -> None:
        if self._used.any():
            products = self._entries * _fixed(step)[self.matrix.indices]
            self._left[self._used] -= np.add.reduceat(products, self.matrix.indptr[:-1][self._used])

    @property
    def value(self) -> Array:
        return np.ldexp(self._left.astype(float), -2 * _BITS)


def slack(M: sparse.csr_array, b: Array, v: Array) -> Array:
    """b − Mv, rounded once."""
    residual = Residual(M, b, v, abs(M) @ np.abs(v) + np.abs(b), np.abs(v))
    return residual.value * residual.rows


def is_unrounded(data: Array) -> bool:
    """Whether none of the numbers looks like the double that is nearest to some other number."""
    short = np.ldexp(np.frexp(data)[0], UNROUNDED_BITS) % 1 == 0
    return bool((short | ((data % 1 == 0) & (np.abs(data) < 2**53))).all())


def _fixed(values: Array) -> np.ndarray:
    return np.asarray(_to_integers(np.ldexp(values, _BITS)))


def _rounded_up(sizes: Array, zero: float) -> Array:
    return np.where(sizes > 0, np.ldexp(1.0, np.frexp(sizes)[1].clip(-900, 900)), zero)
