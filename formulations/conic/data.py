"""Validates the data of a conic programme, and brings them into the one shape that methods see."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones import Cone, Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.curvature import mirrored, require_convex
from formulations.conic.quadratic import QuadraticConstraint, apex_of, symmetric_part
from formulations.core import validation
from formulations.core.errors import InputError, unknown
from formulations.core.solution import Array
from formulations.core.text import quoted
from formulations.core.validation import shape_text

INFINITE = 9.9e19
"""A limit of this size or more is no limit. The Maros–Meszaros files write 1e20, or a little less."""


def objective(P: Any, q: Any, r: Any, maximise: bool) -> dict[str, Any]:
    """What is to be minimised."""
    sign, q = -1.0 if maximise else 1.0, validation.vector("q", q)
    P = _matrix("P", P, len(q))
    if P.shape[0] not in (0, len(q)):
        raise InputError(f"P is {shape_text(P.shape)}, but it must be {len(q)}×{len(q)} to match q")
    if P.nnz:
        P = sparse.csr_array(mirrored(P)[0])
        require_convex(P, maximise=maximise)
    return {
        "P": sign * P if P.nnz else None,
        "q": sign * q + 0.0,
        "r": sign * validation.scalar("r", r) + 0.0,
    }


def linear_constraints(n: int, A: Any, l: Any, u: Any, lb: Any, ub: Any) -> dict[str, Any]:
    """Without `lb` and `ub`, an identity matrix at the foot of A gives the bounds, as OSQP's files intend."""
    A = _matrix("A", A, n)
    lb, ub = (None if 0 in getattr(each, "shape", ()) else each for each in (lb, ub))  # MATLAB's [].
    if A.shape[0] and l is None and u is None:
        raise InputError("A needs limits: give l, u or both")
    l, u = _limits("l", l, "u", u, A.shape[0])
    m = A.shape[0] - n
    if lb is None and ub is None and m >= 0 and not (A[m:] != sparse.eye_array(n)).nnz:
        return {"A": A[:m], "l": l[:m], "u": u[:m], "lb": l[m:], "ub": u[m:]}
    lb, ub = _limits("lb", lb, "ub", ub, n)
    return {"A": A, "l": l, "u": u, "lb": lb, "ub": ub}


def cone_constraints(n: int, G: Any, h: Any, cones: Any) -> dict[str, Any]:
    G, cones = _matrix("G", G, n), _joined(_cones(cones))
    if (size := sum(cone.count * cone.size for cone in cones)) != G.shape[0]:
        raise InputError(f"G has {G.shape[0]:,} rows, but the cones have {size:,} entries")
    return {"G": G, "h": _vector("h", 0.0 if h is None else h, size), "cones": cones}


def with_qpsolvers_keys(
    n: int, A: Any, l: Any, u: Any, b: Any, G: Any, h: Any, cones: Any
) -> tuple[Any, ...]:
    """A, l, u, G and h, where b stands for Ax = b, and G and h without cones for Gx ≤ h."""
    if b is not None and (l is not None or u is not None):
        raise InputError("give the limits of A as b, or as l and u, but not both")
    A = _rows("A", A, n)
    if not A.shape[0] and b is not None and np.size(b):
        raise InputError("b needs its matrix A")
    if A.shape[0] and b is l is u is None:
        raise InputError("A needs limits: give b, or else l, u or both")
    l, u = _limits("l", l, "u", u, A.shape[0]) if b is None else [_vector("b", b, A.shape[0])] * 2
    if cones is not None:
        return A, l, u, G, h
    if (G := _rows("G", G, n)).shape[0] and h is None:
        raise InputError("G needs its right-hand side h")
    if not G.shape[0] and h is not None and np.size(h):
        raise InputError("h needs its matrix G")
    free, h = _limits("l", None, "h", h if G.shape[0] else None, G.shape[0])
    return sparse.vstack([A, G], format="csr"), np.append(l, free), np.append(u, h), None, None


def _rows(name: str, value: Any, n: int) -> sparse.csr_array:
    """A single row may be a vector."""
    if isinstance(value, list) and all(isinstance(entry, int | float) for entry in value):
        value = np.array(value)
    is_vector = isinstance(value, np.ndarray) and value.ndim == 1 and value.size
    return _matrix(name, value[None] if is_vector else value, n)


def quadratic_constraints(n: int, given: Any, lower: Array, upper: Array) -> tuple[QuadraticConstraint, ...]:
    """`lower` and `upper` bound the variables."""
    given = [given] if isinstance(given, Mapping) else given
    if not isinstance(given, list | tuple):
        raise InputError("quadratic must be a list, with a dict of Q, a and b for each constraint")
    constraints = (_quadratic(n, str(number), each) for number, each in enumerate(given))
    return tuple(replace(each, apex=apex_of(each, lower, upper)) for each in constraints)


def _quadratic(n: int, number: str, given: Any) -> QuadraticConstraint:
    if isinstance(given, QuadraticConstraint):
        given = {"Q": given.Q, "a": given.a, "b": given.b, "name": given.name}
    if not isinstance(given, Mapping) or "Q" not in given:
        raise InputError(
            f"quadratic constraint {number} must be a dict with Q, and with any of a, b and name"
        )
    for key in given.keys() - (known := ("Q", "a", "b", "name")):
        raise unknown("key of a quadratic constraint", str(key), known)
    name = str(given.get("name", number))
    place = f"of the quadratic constraint {quoted(name)}"
    Q, a = (_entries(f"{key} {place}", given.get(key), height, n) for key, height in (("Q", n), ("a", 1)))
    whole, Q = Q, symmetric_part(Q)
    whole.eliminate_zeros()
    # A triangle of P stands for the whole, so one of Q could mean that too, or only itself.
    if (whole.row > whole.col).any() != (whole.row < whole.col).any():
        raise InputError(f"Q {place} is a triangle. Give the whole symmetric matrix of xᵀQx")
    if not Q.nnz:
        raise InputError(f"Q {place} is zero; give a linear constraint as a row of A")
    a = sparse.csr_array(a)
    a.eliminate_zeros()
    for array in (Q.data, Q.row, Q.col):
        array.flags.writeable = False
    return QuadraticConstraint(Q, a, validation.scalar(f"b {place}", given.get("b", 0.0)), name)


def _entries(name: str, value: Any, height: int, n: int) -> sparse.coo_array:
    """In CSR format, many small constraints would take too much memory."""
    if value is None:
        return sparse.coo_array((height, n))
    if not (sparse.issparse(value) and value.dtype.kind == "f" and np.isfinite(value.tocoo().data).all()):
        value = (
            validation.vector(name, value)[None] if height != n or n == 1 else validation.matrix(name, value)
        )
    if value.shape != (height, n):
        raise InputError(f"{name} is {shape_text(value.shape)}, but it must be {height:,}×{n:,} to match q")
    return sparse.coo_array(value, dtype=np.float64, copy=True)


def _matrix(name: str, value: Any, n: int) -> sparse.csr_array:
    if value is None or 0 in getattr(value, "shape", ()):
        return sparse.csr_array((0, n))
    M = sparse.csr_array(validation.matrix(name, value))
    if M.shape[1] != n:
        raise InputError(f"{name} is {shape_text(M.shape)}, but it must have {n:,} columns to match q")
    M.eliminate_zeros()
    if max(M.nnz, *M.shape) <= np.iinfo(np.int32).max:  # Whatever the file was, kernels meet one type.
        M.indices, M.indptr = M.indices.astype(np.int32, copy=False), M.indptr.astype(np.int32, copy=False)
    return M


def _vector(name: str, value: Any, size: int, *, allow_infinite: bool = False) -> Array:
    if size == 0 and np.size(value) == 0:
        return np.zeros(0)
    vector = validation.vector(name, value, allow_infinite=allow_infinite)
    if len(vector) not in (1, size):
        raise InputError(f"{name} has {len(vector):,} entries, but it must have {size:,}")
    return np.broadcast_to(vector, size)


def _limits(lower_name: str, lower: Any, upper_name: str, upper: Any, size: int) -> list[Array]:
    """Limits that cross are kept: the problem is then infeasible, not malformed."""
    limits = []
    for name, value, absent in ((lower_name, lower, -np.inf), (upper_name, upper, np.inf)):
        vector = _vector(name, absent if value is None else value, size, allow_infinite=True)
        vector = np.where(np.abs(vector) >= INFINITE, np.copysign(np.inf, vector), vector)
        if (wrong := np.flatnonzero(vector == -absent)).size:
            raise InputError(f"{name}[{wrong[0]}] is {-absent:+}, which no number can meet")
        limits.append(vector)
    return limits


def _cones(given: Any) -> list[Cone]:
    if isinstance(given, Mapping):
        return list(_from_sizes(given))
    cones = [] if given is None else given
    if not isinstance(cones, list | tuple) or not all(isinstance(cone, Cone) for cone in cones):
        raise InputError(
            'cones must be a list of cones, or a table of sizes such as {"q": [3, 5], "s": [10]}'
        )
    return list(cones)


def _from_sizes(table: Mapping[str, Any]) -> Iterator[Cone]:
    """SCS's description of K, whose rows stand in this order."""
    for key in table.keys() - (known := ("q", "s", "ep", "p")):
        raise unknown("kind of cone", str(key), known)
    sizes = {key: np.ravel(table.get(key, [])).tolist() for key in known}
    yield from (SecondOrder(validation.integer("a size in cones.q", size)) for size in sizes["q"])
    orders = (validation.integer("an order in cones.s", order) for order in sizes["s"])
    yield from (Semidefinite(order * (order + 1) // 2) for order in orders)
    yield from (Exponential(3, validation.integer("cones.ep", count, least=0)) for count in sizes["ep"])
    for alpha in (validation.scalar("an exponent in cones.p", each) for each in sizes["p"]):
        yield Power(3, alpha=np.array([[alpha, 1 - alpha]]))


def _joined(cones: list[Cone]) -> list[Cone]:
    """Equal cones in a row become one object, which the check handles in one step."""
    joined: list[Cone] = []
    for _, run in groupby((cone for cone in cones if cone.count), lambda cone: (type(cone), cone.size)):
        first, *others = run
        joined.append(first.joined(others))
        joined[-1].validate()
    return joined
