"""The standard form, and the single form of SCS and Clarabel that it converts to."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Any, Literal

import numpy as np
from scipy import sparse

from formulations.conic import data
from formulations.conic.cones import Cone, SecondOrder, places
from formulations.conic.quadratic import QuadraticConstraint, as_cone
from formulations.core import validation
from formulations.core.clock import off_the_clock
from formulations.core.matrices import by_rows, largest_terms
from formulations.core.solution import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """The single form of SCS and Clarabel, Ax + s = b with s ∈ K, which `Conic.rows` gives.

    Multipliers y of these rows lie in the dual cone, and make Px + q + Aᵀy vanish at an optimum.

    Attributes
    ----------
    A : sparse array
        The matrix, in CSR format.
    b : ndarray
        The right-hand side.
    equations : int
        How many of the first entries of s are 0.
    inequalities : int
        How many of the next are nonnegative.
    cones : tuple of cones
        The cones that the rest lie in.
    """

    _public = ()

    A: sparse.csr_array
    b: Array
    equations: int
    inequalities: int
    cones: Sequence[Cone] = ()

    @property
    def linear(self) -> int:
        """The number of rows before the first cone."""
        return self.equations + self.inequalities

    @cached_property
    def magnitudes(self) -> sparse.csr_array:
        """|A|, which gives the size of each row's terms."""
        return abs(self.A)

    @cached_property
    def singles(self) -> tuple[np.ndarray, np.ndarray, Array]:
        """The linear rows that hold one variable each, those variables, and their coefficients."""
        rows = np.flatnonzero(np.diff(self.A.indptr[: self.linear + 1]) == 1)
        return rows, self.A.indices[self.A.indptr[rows]], self.A.data[self.A.indptr[rows]]

    @cached_property
    @np.errstate(over="ignore")
    def box(self) -> tuple[Array, Array]:
        """The bounds that those rows put on the variables."""
        rows, columns, coefficients = self.singles
        lower, upper = np.full(self.A.shape[1], -np.inf), np.full(self.A.shape[1], np.inf)
        limits, equal = self.b[rows] / coefficients, rows < self.equations
        below, above = equal | (coefficients < 0), equal | (coefficients > 0)
        np.maximum.at(lower, columns[below], limits[below])
        np.minimum.at(upper, columns[above], limits[above])
        return lower, upper

    @cached_property
    def fixed(self) -> np.ndarray:
        """Which variables the box leaves only one value."""
        return self.box[0] == self.box[1]

    def largest_terms(self, sizes: Array) -> Array:
        """Of each row, if the variables have these sizes."""
        return largest_terms(self.magnitudes, sizes)

    def with_fixed(self, x: Array) -> Array:
        """x with its fixed variables at exactly their values."""
        return np.where(self.fixed, self.box[0], x)

    def by_cone(self, *vectors: np.ndarray) -> Iterator[tuple[Any, ...]]:
        """Each cone, its rows, and views of its part of each vector."""
        for cone, rows in places(self.cones, self.linear):
            yield cone, rows, *(vector[rows].reshape(cone.count, cone.size) for vector in vectors)

    def move(self, s: Array, sizes: Array) -> Array:
        """A short step e such that s + e ∈ K. `sizes` says what is large for each row."""
        e = -s
        e[self.equations : self.linear] = np.maximum(e[self.equations : self.linear], 0)
        for cone, rows, part, own_sizes in self.by_cone(s, sizes):
            e[rows] = cone.move(part, own_sizes).ravel()
        return e

    def into_dual(self, y: Array) -> Array:
        """Multipliers near y that lie in the dual cone."""
        y = y.copy()
        y[self.equations : self.linear] = np.maximum(y[self.equations : self.linear], 0)
        for cone, rows, part in self.by_cone(y):
            y[rows] = cone.into_dual(part).ravel()
        return y


@dataclass(frozen=True, eq=False)
class Conic:
    """The problem: minimise ½xᵀPx + qᵀx + r subject to l ≤ Ax ≤ u, lb ≤ x ≤ ub and h − Gx ∈ K.

    Make one with `from_data`. Its multipliers are those of A's rows, of G's rows and of the bounds, joined
    as (y, z, w), with Px + q + Aᵀy + Gᵀz + w = 0 at an optimum. y and w are positive at an upper limit and
    negative at a lower one, and z lies in the dual cone.

    There may be `quadratic` constraints too. Their multipliers λ ≥ 0 then stand between z and w.

    Attributes
    ----------
    P, A, G : sparse array
        In CSR format. P is whole and symmetric, and has no entries in an LP. A or G may have no rows.
    q, h : ndarray
        The costs, and the constant part of the cone constraints.
    r : float
        The objective's constant.
    l, u, lb, ub : ndarray
        The limits of Ax and of x, which are infinite where there is none.
    cones : tuple of cones
        The factors of K, in the order of G's rows. It is empty in an LP or QP.
    maximise : bool
        Whether the data asked for a maximum. P, q and r have then been negated, so a method always minimises.
    quadratic : tuple of QuadraticConstraint
        The constraints xᵀQx + aᵀx ≤ b, as they were written. They are no part of G, but `with_cones` and
        `rows` hold them as cones.
    """

    _public = ("from_data", "with_cones", "rows", "multipliers", "objective")

    P: sparse.csr_array
    q: Array
    r: float
    A: sparse.csr_array
    l: Array
    u: Array
    lb: Array
    ub: Array
    G: sparse.csr_array
    h: Array
    cones: Sequence[Cone]
    maximise: bool = False
    quadratic: Sequence[QuadraticConstraint] = ()

    @classmethod
    def from_data(
        cls,
        *,
        q: Any = None,
        P: Any = None,
        r: Any = 0.0,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        G: Any = None,
        h: Any = None,
        cones: Any = None,
        maximise: Any = False,
        b: Any = None,
        quadratic: Any = None,
    ) -> "Conic":
        """Validate the data, and make a read-only problem from them. Only `q` is required.

        Parameters
        ----------
        q, P, r : array_like, sparse matrix or float
            The objective ½xᵀPx + qᵀx + r. P may hold just one triangle.
        A, l, u : array_like or sparse matrix
            The rows l ≤ Ax ≤ u. A limit of size 1e20 or more is infinite.
        lb, ub : float or array_like
            The bounds on x. If neither is given and A ends in an identity matrix, those rows become them.
        G, h : array_like or sparse matrix
            The constraints h − Gx ∈ K.
        cones : list of cones, or dict
            K: a list of `SecondOrder`, `Semidefinite`, `Exponential` and `Power`; or SCS's table of them,
            with the keys "q", "s", "ep" and "p".
        maximise : bool, default False
            Whether the objective is to be maximised.
        b : array_like, optional
            In place of l and u, for Ax = b. And without `cones`, G and h mean Gx ≤ h, whose rows then follow
            those of A. Both are as in qpsolvers.
        quadratic : list of dict, optional
            Constraints xᵀQx + aᵀx ≤ b, each with the key "Q" and any of "a", "b" and "name".

        Raises
        ------
        InputError
            If the shapes disagree, an entry is not finite, or the problem is not convex.
        """
        maximise = bool(validation.integer("maximise", maximise, least=0, most=1))
        parts = data.objective(P, q, r, maximise)
        n = len(parts["q"])
        if b is not None or (cones is None and G is not None):
            A, l, u, G, h = data.with_qpsolvers_keys(n, A, l, u, b, G, h, cones)
            lb = -np.inf if lb is None else lb
        parts |= data.linear_constraints(n, A, l, u, lb, ub) | data.cone_constraints(n, G, h, cones)
        problem = replace(cls.of(**parts), maximise=maximise)
        if quadratic is not None:
            problem = replace(problem, quadratic=data.quadratic_constraints(n, quadratic, *problem.rows.box))
        for value in [*vars(problem).values(), *(each.a for each in problem.quadratic)]:
            for array in (value.data, value.indices, value.indptr) if sparse.issparse(value) else [value]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False
        return problem

    @classmethod
    def of(
        cls,
        q: Any,
        *,
        P: Any = None,
        r: float = 0.0,
        A: Any = None,
        l: Any = -np.inf,
        u: Any = np.inf,
        lb: Any = -np.inf,
        ub: Any = np.inf,
        G: Any = None,
        h: Any = 0.0,
        cones: Sequence[Cone] = (),
    ) -> "Conic":
        """Fills in the parts that are left out. The data must be valid, and P symmetric."""
        n = len(q)
        P, A, G = _matrix(P, n, n), _matrix(A, 0, n), _matrix(G, 0, n)
        l, u, h = _vector(l, A.shape[0]), _vector(u, A.shape[0]), _vector(h, G.shape[0])
        return cls(P, _vector(q, n), r, A, l, u, _vector(lb, n), _vector(ub, n), G, h, tuple(cones))

    @classmethod
    def from_rows(cls, P: Any, q: Array, r: float, rows: Rows) -> "Conic":
        """Its `rows` are these again, less those with an infinite limit."""
        A, b, k = rows.A, rows.b, rows.linear
        l = np.append(b[: rows.equations], np.full(rows.inequalities, -np.inf))
        problem = cls.of(q, P=P, r=r, A=A[:k], l=l, u=b[:k], G=A[k:], h=b[k:], cones=rows.cones)
        if np.isfinite(b).all() and A.data.all():  # Making them anew would only cost memory.
            vars(problem)["_single_form"] = rows, sparse.eye_array(len(b), len(b) + len(q), format="csr")
        return problem

    @property
    def kind(self) -> Literal["linear", "quadratic", "conic"]:
        """The narrowest class of programmes that holds the problem."""
        return "conic" if self.cones or self.quadratic else "quadratic" if self.P.nnz else "linear"

    @property
    def nonzeros(self) -> int:
        return self.P.nnz + self.A.nnz + self.G.nnz + sum(each.Q.nnz + each.a.nnz for each in self.quadratic)

    @property
    def limits_cross(self) -> bool:
        """Whether a lower limit lies above its upper one, so that there is no feasible point."""
        return bool((self.l > self.u).any() or (self.lb > self.ub).any())

    @property
    def with_cones(self) -> "Conic":
        """The same problem in the same variables, with a second-order cone for each quadratic constraint.

        Those cones follow the others. A method may return this problem's multipliers.
        """
        return self._with_cones if self.quadratic else self

    @cached_property
    @off_the_clock()
    def _with_cones(self) -> "Conic":
        rest = replace(self, quadratic=())
        upper = rest.rows.box[1]
        G, h = zip(*(as_cone(each, upper) for each in self.quadratic), strict=True)
        cones = (SecondOrder(size, len(list(run))) for size, run in groupby(map(len, h)))
        G = _matrix(sparse.vstack([self.G, *G], format="csr"), 0, len(self.q))
        return replace(rest, G=G, h=np.concatenate([self.h, *h]), cones=(*self.cones, *cones))

    @property
    def rows(self) -> Rows:
        """All constraints in the single form: equations, upper limits, lower limits, and cones."""
        return self._single_form[0]

    def row_multipliers(self, dual: Array) -> Array:
        """The multipliers of `rows`, from the problem's own."""
        y = self._single_form[1] @ dual
        inequalities = slice(self.rows.equations, self.rows.linear)
        y[inequalities] = np.maximum(y[inequalities], 0)
        return y

    def multipliers(self, y: Array) -> Array:
        """Return the problem's own multipliers, for `Solution.dual`.

        Parameters
        ----------
        y : ndarray
            The multipliers of `rows`.
        """
        return self._single_form[1].T @ y

    def objective(self, x: Array) -> float:
        """Return ½xᵀPx + qᵀx + r.

        Parameters
        ----------
        x : ndarray
            The point.
        """
        return float(x @ (self.P @ x / 2 + self.q)) + self.r

    def variables_in(self, rows: slice) -> np.ndarray | None:
        """If these rows of h − Gx are just distinct variables, as a matrix variable's are: their indices."""
        G = self.G[rows]
        plain = (np.diff(G.indptr) == 1).all() and (G.data == -1).all() and not self.h[rows].any()
        return G.indices if plain and len(np.unique(G.indices)) == G.nnz else None

    def __getstate__(self) -> dict[str, Any]:
        """A copy comes without the other forms, so a method that needs one pays for it on its own clock."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    @cached_property
    def _single_form(self) -> tuple[Rows, sparse.csr_array]:
        """Also the matrix that picks its rows, with their signs, from those of A, G and the identity."""
        if self.quadratic:
            return self.with_cones._single_form
        index, signs, b, equations, inequalities = self.single_rows(np.arange(len(self.h)))
        width = len(self.l) + len(self.h) + len(self.q)
        narrow = np.int32 if 2 * width < 2**31 else np.int64  # The product keeps the wider type.
        places = index.astype(narrow), np.arange(len(index) + 1, dtype=narrow)
        pick = sparse.csr_array((signs, *places), shape=(len(index), width))
        A = pick @ sparse.vstack([self.A, self.G, sparse.eye_array(len(self.q))], format="csr")
        return Rows(A, b, equations, inequalities, self.cones), pick

    def single_rows(self, order: np.ndarray) -> tuple[np.ndarray, Array, Array, int, int]:
        """Which rows of A, G and the identity the single form takes, with G's in this `order`.

        Also their signs, their limits b, and how many are equations and inequalities.
        """
        free = np.full(len(self.h), np.inf)
        lower, upper = np.concatenate([self.l, -free, self.lb]), np.concatenate([self.u, free, self.ub])
        equal = np.flatnonzero(lower == upper)
        high, low = (
            np.flatnonzero((lower != upper) & finite) for finite in (upper < np.inf, lower > -np.inf)
        )
        signs = np.repeat([1.0, -1.0, 1.0], [len(equal) + len(high), len(low), len(order)])
        b = np.concatenate([upper[equal], upper[high], -lower[low], self.h[order]])
        return (
            np.concatenate([equal, high, low, len(self.l) + order]),
            signs,
            b,
            len(equal),
            len(high) + len(low),
        )


def _matrix(M: Any, height: int, width: int) -> sparse.csr_array:
    """With no stored zeros."""
    return by_rows(sparse.csr_array((height, width) if M is None else M, dtype=np.float64))


def _vector(values: Any, size: int) -> Array:
    return np.array(np.broadcast_to(values, size), dtype=np.float64)
