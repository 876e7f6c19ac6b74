"""Turns users' values into read-only float64 data, or says exactly what is wrong with them."""

import math
from contextvars import ContextVar
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError
from formulations.core.solution import Array

Matrix: TypeAlias = Array | sparse.csc_array

DATA_LIMIT = ContextVar("DATA_LIMIT", default=math.inf)
"""Bytes that the arrays of one file may take, or a sparse matrix when it has to be made dense."""


def array(name: str, value: Any, *, allow_infinite: bool = False) -> Array:
    """A dense, C-ordered, read-only copy."""
    if value is None:
        raise InputError(f"{name} is missing")
    if sparse.issparse(value) and (size := 8.0 * math.prod(value.shape)) > DATA_LIMIT.get():
        raise InputError(
            f"{name} is {shape_text(value.shape)} and must be made dense, which would take "
            f"{size / 1e6:,.0f} MB. If that is right, raise --max-data"
        )
    try:
        given = np.asarray(value.toarray() if sparse.issparse(value) else value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    _require_real(name, given)
    result = np.array(given, dtype=np.float64, order="C")
    bad = np.isnan(result) if allow_infinite else ~np.isfinite(result)
    if bad.any():
        index = tuple(np.argwhere(bad)[0])
        raise _not_finite(name, index, result[index])
    result.flags.writeable = False
    return result


def matrix(name: str, value: Any) -> Matrix:
    """Like `array` in two dimensions, but a sparse matrix stays sparse (canonical CSC)."""
    result = value if sparse.issparse(value) else array(name, value)
    if result.ndim != 2:
        raise InputError(f"{name} must be a matrix, but it is {shape_text(result.shape)}")
    _require_real(name, result)
    if not sparse.issparse(result):
        return result
    csc = sparse.csc_array(result, dtype=np.float64, copy=True)
    csc.sum_duplicates()
    bad = np.flatnonzero(~np.isfinite(csc.data))
    if bad.size:
        column = np.searchsorted(csc.indptr, bad[0], side="right") - 1
        raise _not_finite(name, (csc.indices[bad[0]], column), csc.data[bad[0]])
    for part in (csc.data, csc.indices, csc.indptr):
        part.flags.writeable = False
    return csc


def vector(name: str, value: Any, *, allow_infinite: bool = False) -> Array:
    """Like `array` in one dimension. A single row or column counts as a vector."""
    result = array(name, value, allow_infinite=allow_infinite)
    if result.size != max(result.shape, default=1):
        raise InputError(f"{name} must be a vector, but it is {shape_text(result.shape)}")
    return result.reshape(-1)


def symmetric(name: str, value: Any) -> Array:
    """A dense symmetric matrix. Asymmetry at the level of rounding is averaged out."""
    M = array(name, value)
    if M.ndim != 2 or M.shape[0] != M.shape[1]:
        raise InputError(f"{name} must be a square matrix, but it is {shape_text(M.shape)}")
    excess = np.abs(M - M.T) - 1e-9 * np.abs(M + M.T) - 1e-14 * np.abs(M).max()
    if excess.max() > 0:
        i, j = np.unravel_index(excess.argmax(), M.shape)
        pair = f"{name}[{i}, {j}] is {M[i, j]:.12g}, but {name}[{j}, {i}] is {M[j, i]:.12g}"
        raise InputError(f"{name} is not symmetric: {pair}")
    return array(name, M / 2 + M.T / 2)


def scalar(name: str, value: Any) -> float:
    """A finite number. A 1×1 array counts as one."""
    result = array(name, value)
    if result.size != 1:
        raise InputError(f"{name} must be one number, but it is {shape_text(result.shape)}")
    return float(result.item())


def positive(name: str, value: Any) -> float:
    result = scalar(name, value)
    if result <= 0:
        raise InputError(f"{name} must be positive, but it is {result:g}")
    return result


def integer(name: str, value: Any, *, least: int = 1, most: float = math.inf) -> int:
    if type(value) is int and least <= value <= min(most, 2**53):  # A fast path, for timed methods.
        return value
    result = scalar(name, value)
    if not result.is_integer() or not least <= result <= most:
        limits = f"of at least {least}" if most == math.inf else f"from {least} to {most}"
        raise InputError(f"{name} must be a whole number {limits}, but it is {result:.15g}")
    return int(result)


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, but it is {value!r}")
    return bool(value)


def random_state(seed: Any) -> np.random.RandomState:
    """The legacy generator, whose stream numpy keeps fixed, so that a seed names one instance for ever."""
    return np.random.RandomState(integer("seed", seed, least=0, most=2**32 - 1))


def shape_text(shape: tuple[int, ...]) -> str:
    if len(shape) < 2:
        return f"a vector of length {shape[0]}" if shape else "one number"
    return "×".join(map(str, shape))


def _require_real(name: str, value: Any) -> None:
    if value.dtype.kind not in "biuf":
        found = {"c": "complex numbers", "U": "text", "S": "text"}.get(value.dtype.kind, "other objects")
        raise InputError(f"{name} must hold real numbers, but it holds {found}")
    if 0 in value.shape:
        raise InputError(f"{name} is empty")


def _not_finite(name: str, index: tuple[Any, ...], value: float) -> InputError:
    place = f"{name}[{', '.join(str(i) for i in index)}]" if index else name
    return InputError(f"{place} is {'NaN' if math.isnan(value) else 'infinite'}; it must be a finite number")
