"""Convex quadratic constraints: as they are written, and as second-order cones in the same variables."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse

from formulations.conic.curvature import exceeds_diagonal, tolerated
from formulations.conic.square_root import factor
from formulations.core.clock import off_the_clock
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.text import quoted

_LARGEST_DENSE = 2_000
"""The most variables for which a square is completed."""
_IN_RANGE = 1e-13
"""The linear term belongs to the squares if this share of each entry is left over."""


@dataclass(frozen=True, eq=False)
class QuadraticConstraint:
    """The constraint xᵀQx + aᵀx ≤ b. One that was written with ≥ has been negated.

    Attributes
    ----------
    Q : sparse array
        Whole and symmetric, in COO format. It is positive semidefinite, unless the constraint is a cone.
    a : sparse array
        The linear term, as one row in CSR format.
    b : float
        The limit.
    name : str
        Its name in the file, or else its number.
    apex : tuple of int
        The variable t of a cone yᵀSy ≤ t², or u and v of a cone yᵀSy ≤ uv. It is empty for any other.
    """

    _public = ("value", "gradient")

    Q: sparse.coo_array
    a: sparse.csr_array
    b: float
    name: str
    apex: tuple[int, ...] = ()

    def value(self, x: Array) -> float:
        """Return xᵀQx + aᵀx − b, which is at most 0 where the constraint holds.

        Parameters
        ----------
        x : ndarray
            The point.
        """
        Q, a = self.Q, self.a
        return float(Q.data @ (x[Q.row] * x[Q.col]) + a.data @ x[a.indices]) - self.b

    def gradient(self, x: Array) -> Array:
        """Return 2Qx + a.

        Parameters
        ----------
        x : ndarray
            The point.
        """
        return 2 * (self.Q @ x) + self.a.toarray()[0]

    @off_the_clock()
    def on_its_variables(self) -> tuple[np.ndarray, sparse.csr_array, Array]:
        """Those that it holds, with Q and a in them alone. So many small constraints cost little."""
        used = np.union1d(self.Q.row, self.a.indices)
        places, a = np.searchsorted(used, [self.Q.row, self.Q.col]), np.zeros(len(used))
        a[np.searchsorted(used, self.a.indices)] = self.a.data
        Q = sparse.csr_array((self.Q.data, tuple(places.astype(np.int32))), shape=(len(used),) * 2)
        return used, Q, a


def symmetric_part(Q: sparse.coo_array) -> sparse.coo_array:
    """Only it counts in xᵀQx. The work does not depend on the order of Q, as that of Q + Qᵀ would."""
    places = np.append(Q.row, Q.col), np.append(Q.col, Q.row)
    M = sparse.coo_array((np.tile(Q.data / 2, 2), places), shape=Q.shape)
    M.sum_duplicates()
    M.eliminate_zeros()
    return M


def apex_of(constraint: QuadraticConstraint, lower: Array, upper: Array) -> tuple[int, ...]:
    """Raises InputError unless the constraint is convex within these bounds on the variables."""
    used, Q, a = constraint.on_its_variables()
    diagonal, lengths = Q.diagonal(), np.diff(Q.indptr)
    apex = np.flatnonzero((diagonal <= 0) & (lengths > 0))
    if _is_semidefinite(Q):
        return ()
    lower, upper = lower[used[apex]], upper[used[apex]]
    block = Q[apex][:, apex].toarray() if len(apex) < 3 else None
    is_cone = (
        block is not None
        and (lengths[apex] == 1).all()
        and (block < 0).sum() == len(apex) > 0
        and (len(apex) == 1 or not block.diagonal().any())
        and not a.any()
        and constraint.b <= 0
        and _is_semidefinite(_without(Q, apex))
    )
    if is_cone and ((lower >= 0).all() or (upper <= 0).all()):
        return tuple(used[apex].tolist())
    cause = (
        "It would be a second-order cone if the variables of its negative term had the lower bound 0"
        if is_cone
        else "Its matrix is not positive semidefinite, and it is no cone such as xᵀx ≤ t² or xᵀx ≤ uv. "
        "For a cone that is shifted, give each difference a variable of its own"
    )
    raise InputError(f"the quadratic constraint {quoted(constraint.name)} is not convex as written. {cause}")


def _is_semidefinite(Q: sparse.csr_array) -> bool:
    """To within the digits of a file, in units that make the diagonal 1."""
    used, diagonal = np.diff(Q.indptr) > 0, Q.diagonal()
    if not (diagonal[used] > 0).all():
        return False
    if Q.nnz == np.count_nonzero(used):
        return True
    scale = sparse.diags_array(diagonal[used] ** -0.5)
    scaled = scale @ Q[used][:, used] @ scale
    # No entry of such a matrix exceeds 1, and a huge one would overflow in the factorisation.
    return bool((np.abs(scaled.data) < 2).all()) and exceeds_diagonal(scaled, -tolerated(scaled))


def _without(Q: sparse.csr_array, variables: np.ndarray) -> sparse.csr_array:
    keep = sparse.diags_array(1.0 * ~np.isin(np.arange(Q.shape[0]), variables))
    rest = sparse.csr_array(keep @ Q @ keep)
    rest.eliminate_zeros()
    return rest


class SecondOrderRows(NamedTuple):
    """With s = h − Gx, the constraint's value is ‖s[1:]‖² − s[0]². Where it holds, s lies in the cone."""

    G: sparse.csr_array
    h: Array


@np.errstate(all="ignore")
def as_cone(constraint: QuadraticConstraint, upper: Array) -> SecondOrderRows:
    """`upper` are the variables' bounds, which tell on which side of 0 an apex lies."""
    used, Q, a = constraint.on_its_variables()
    apex, b = np.searchsorted(used, constraint.apex).astype(int), constraint.b
    F = _root(_without(Q, apex) if apex.size else Q)
    g = np.zeros(F.shape[0])
    if apex.size:
        # t² is one square, and uv is the difference of those of (u + v)/2 and (u − v)/2.
        size = math.sqrt(-Q[apex[0], apex[-1]] / apex.size) * (-1 if (upper[used[apex]] <= 0).all() else 1)
        top = np.zeros((apex.size + 1, len(used)))
        top[:-1, apex] = size * np.array([[1, 1], [1, -1]])[: apex.size, : apex.size]
        constants = [*[0.0] * apex.size, math.sqrt(-b)]
        kept = apex.size + bool(b or F.shape[0] + apex.size < 2)
        top, constants = top[:kept], constants[:kept]
    elif (centre := _centre(F, a)) is not None and 0 < b + centre @ centre < math.inf:
        g, top, constants = centre, np.zeros((1, len(used))), [math.sqrt(b + centre @ centre)]
    else:  # b − aᵀx is the difference of the squares of (c ± (b − aᵀx)/c)/2.
        # A limit that is only a rounding error must not set the scale.
        c = math.sqrt(max(abs(b), min(1.0, a @ a / Q.data.max()))) or 1.0
        top, constants = np.array([-a, a]) / (2 * c), [(c + b / c) / 2, (c - b / c) / 2]
    M = sparse.vstack([sparse.csr_array(top), F], format="csr")
    G = sparse.csr_array((-M.data, used[M.indices], M.indptr), shape=(M.shape[0], constraint.Q.shape[0]))
    return SecondOrderRows(G, np.append(constants, g))


def _root(Q: sparse.csr_array) -> sparse.csr_array:
    """F with FᵀF = Q."""
    if Q.nnz > np.count_nonzero(Q.diagonal()):
        # In the units in which it was found to be semidefinite.
        units = np.sqrt(np.where(Q.diagonal() > 0, Q.diagonal(), 1))
        scale = sparse.diags_array(1 / units)
        return sparse.csr_array(factor(sparse.csr_array(scale @ Q @ scale)) @ sparse.diags_array(units))
    return sparse.csr_array((np.sqrt(Q.data), Q.indices, np.arange(Q.nnz + 1)), shape=(Q.nnz, Q.shape[0]))


def _centre(F: sparse.csr_array, a: Array) -> Array | None:
    """g with 2Fᵀg = a, which completes the square. A ball is better scaled than a paraboloid."""
    if not a.any():
        return np.zeros(F.shape[0])
    lengths = np.sqrt(F.power(2).sum(axis=0))
    if not lengths.all():
        return None
    if F.nnz == F.shape[0] == F.shape[1]:
        return F @ (a / lengths**2) / 2
    if len(a) > _LARGEST_DENSE or not np.isfinite(a / lengths).all():
        return None
    g = linalg.lstsq((F.toarray() / lengths).T, a / lengths / 2)[0]
    return g if (np.abs(2 * (F.T @ g) - a) <= _IN_RANGE * (abs(F.T) @ np.abs(g))).all() else None
