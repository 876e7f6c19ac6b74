"""SeDuMi's data (Sturm, 1999): minimise cᵀx subject to Ax = b and x ∈ K."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.files.cone_assembly import (
    Assembly,
    Indices,
    by_size,
    coordinate,
    require_room,
    starts_of,
    triangle,
)
from formulations.core import validation
from formulations.core.content import Content
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import shape_text

_FIELDS = ("f", "l", "q", "r", "s")
"""In the order of x: free and nonnegative entries, and second-order, rotated and semidefinite cones."""
_COMPLEX = ("xcomplex", "scomplex", "ycomplex", "z")


def from_sedumi(*, c: Any, K: Any, b: Any = None, A: Any = None, At: Any = None) -> Content:
    """The arguments of `Conic.from_data`. Each matrix in x is replaced by its coordinates.

    SeDuMi stores all n² entries of a matrix, and uses only the symmetric part of its coefficients.
    """
    sizes, others = _sizes(K)
    stored = sum(sum(size**2 if key == "s" else size for size in sizes[key]) for key in _FIELDS)
    n = stored - sum(triangle(order - 1) for order in sizes["s"])
    require_room(n, f"the {stored:,} variables of K")
    c = validation.vector("c", c)
    if not stored or len(c) not in (1, stored):
        unused = f"; there is no support for {', '.join(others)}" if others else ""
        raise InputError(f"K describes {stored:,} variables, but c has {len(c):,} entries{unused}")
    c, A = _vector("c", c, stored), _equations(A, At, stored)
    if not A.shape[0] and not _is_empty(b):
        raise InputError("b is given, but there is no A or At")
    m, orders = A.shape[0], np.array(sizes["s"], dtype=np.int64)

    lengths = {key: np.array(sizes[key], dtype=np.int64) for key in _FIELDS} | {"s": triangle(orders)}
    q = _in_coordinates(sparse.coo_array(c[None]), orders, n).toarray()[0]
    assembly = Assembly(_in_coordinates(A, orders, n), -_vector("b", b, m))
    assembly.limit(np.arange(m), lower=0, upper=0)
    constrain = {
        "f": assembly.limit,
        "l": lambda entries: assembly.limit(entries, lower=0),
        "q": assembly.second_order,
        "r": assembly.rotated,
        "s": assembly.semidefinite,
    }
    first = m
    for key in _FIELDS:
        starts = starts_of(lengths[key], first)
        first = int(starts[-1])
        for entries in by_size(starts[:-1], lengths[key]):
            constrain[key](entries)
    return assembly.content(q, [f"ignored {', '.join(others)}"] if others else [])


def _sizes(K: Any) -> tuple[dict[str, list[int]], list[str]]:
    """The sizes in each field, less zeros; and the names of other fields that hold something."""
    if isinstance(K, np.ndarray) and K.dtype.names and K.size == 1:  # As `scipy.io.loadmat` gives it.
        K = {key: K[key].item() for key in K.dtype.names}
    if not isinstance(K, Mapping):
        raise InputError(f"K must be a struct with some of the fields {', '.join(_FIELDS)}")
    sizes: dict[str, list[int]] = {key: [] for key in _FIELDS}
    others = []
    for key, value in K.items():
        if _is_empty(value):
            continue
        numbers = validation.array(f"K.{key}", value, allow_infinite=key not in _FIELDS).ravel(order="F")
        if not (numbers := numbers[numbers != 0]).size:
            continue
        if key in _COMPLEX:
            raise InputError(f"K.{key} asks for complex numbers, which are not supported")
        if key not in _FIELDS:
            others.append(f"K.{key}")
            continue
        for size in np.unique(numbers):
            validation.integer(f"a size in K.{key}", size, least=2 if key == "r" else 1)
        sizes[key] = [*map(int, numbers)]
    return sizes, others


def _is_empty(value: Any) -> bool:
    return value is None or 0 in ([len(value)] if isinstance(value, list) else getattr(value, "shape", ()))


def _vector(name: str, value: Any, size: int) -> Array:
    """As in SeDuMi, a single 0 stands for a vector of zeros."""
    if size == 0 and _is_empty(value):
        return np.zeros(0)
    vector = validation.vector(name, value)
    if len(vector) != size and vector.tolist() != [0]:
        raise InputError(f"{name} has {len(vector):,} entries, but it must have {size:,}")
    return np.broadcast_to(vector, size)


def _equations(A: Any, At: Any, n: int) -> sparse.coo_array:
    """With n columns. Files hold either orientation under either name, so the name decides only a tie."""
    found = []
    for name, value in (("A", A), ("At", At)):
        if not _is_empty(value):
            M = sparse.coo_array(validation.matrix(name, value))
            if n not in M.shape:
                raise InputError(f"{name} is {shape_text(M.shape)}, but K describes {n:,} variables")
            found.append(M.T if M.shape[1] != n or (name == "At" and M.shape[0] == n) else M)
    if len(found) == 2 and (found[0].shape != found[1].shape or (found[0] != found[1]).nnz):
        raise InputError("A and At are both given, and one is not the transpose of the other")
    return found[0] if found else sparse.coo_array((0, n))


def _in_coordinates(M: sparse.coo_array, orders: Indices, n: int) -> sparse.csr_array:
    """M's rows as coefficients of the n new variables. The matrices, of these orders, come last."""
    scalars = n - triangle(orders).sum()
    old_starts, new_starts = starts_of(orders**2, scalars), starts_of(triangle(orders), scalars)
    columns, values = M.col.astype(np.int64), M.data.astype(np.float64)
    in_matrix = columns >= scalars
    block = np.searchsorted(old_starts, columns[in_matrix], side="right") - 1
    j, i = np.divmod(columns[in_matrix] - old_starts[block], orders[block])
    columns[in_matrix] = new_starts[block] + coordinate(orders[block], i, j)
    values[in_matrix] *= np.where(i == j, 1, math.sqrt(0.5))
    return sparse.csr_array((values, (M.row, columns)), shape=(M.shape[0], n))
