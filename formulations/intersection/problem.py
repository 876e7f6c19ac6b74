"""The validated data of an intersection problem."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import Matrix, shape_text
from formulations.intersection.convex_set import ConvexSet, Shape
from formulations.intersection.linear_sets import Affine, Slab
from formulations.intersection.objectives import LeastSquares, Objective, Quadratic
from formulations.intersection.sets import FixedEntries, PSDCone, spread

LAYOUTS = (("H", "g", "A", "b"), ("P", "q", "A", "l", "u"), ("P", "q"), ("G",), ("f", "sets"))


@dataclass(frozen=True, eq=False)
class Intersection:
    """The problem: minimise f(x) over X ∩ C₁ ∩ … ∩ C_N, or J(x) = f(x) + λ Σ dist(x, C_i) over X.

    The second is the penalty form, which applies if `lam` is set. Make a problem with `from_data`.

    Attributes
    ----------
    f : LeastSquares, Quadratic or Smooth
        The objective.
    sets : tuple of sets
        C₁, …, C_N.
    domain : set or None
        X, which is a constraint in both forms. None is the whole space.
    lam : float or None
        The weight λ of the penalty form, or None for the constrained form.
    x0 : ndarray
        The starting point.
    H, g, A, b, P, q, r, l, u, G : ndarray, sparse array, float or None
        The data that f and the sets were made from, as `from_data` describes them. Those that do not
        belong to this problem are None.
    """

    f: Objective
    sets: tuple[ConvexSet, ...]
    domain: ConvexSet | None
    lam: float | None
    x0: Array

    # The arrays that f and the sets were made from, where they were.
    H: Matrix | None = None
    g: Array | None = None
    A: Matrix | None = None
    b: Array | None = None
    P: Matrix | None = None
    q: Array | None = None
    r: float | None = None
    l: Array | None = None
    u: Array | None = None
    G: Array | None = None

    @property
    def shape(self) -> Shape:
        """The shape of a point."""
        return self.x0.shape

    @classmethod
    def from_data(cls, *, domain: Any = None, lam: Any = None, x0: Any = None, **data: Any) -> "Intersection":
        """Validate the data, and make a problem from them.

        Parameters
        ----------
        domain : set, optional
            X, a set that is a constraint in the penalty form too. The default is the whole space.
        lam : float, optional
            The weight λ > 0. If it is given, the problem has the penalty form.
        x0 : array_like, optional
            The starting point. The default is 0.
        **data
            The objective and the sets, in one of four ways:

            - `f`, `sets`: an objective such as `LeastSquares`, and a list of sets such as `Ball`.
            - `H`, `g`, `A` (N×m×n), `b` (N×m): f = ½‖Hx − g‖², and C_i = {x : A_i x = b_i}.
            - `P`, `q`, `r`, `A`, `l`, `u`: f = ½xᵀPx + qᵀx + r, and each row of l ≤ Ax ≤ u is a set.
              `r` may be left out, and so may `A`, `l` and `u` together.
            - `G`: the nearest correlation matrix to the symmetric matrix G.

        Raises
        ------
        InputError
            If the keys fit none of these, the shapes disagree, or P is not positive semidefinite.
        """
        data = {key: value for key, value in data.items() if value is not None}
        if "P" in data and "A" in data and np.prod(np.shape(data["A"])) == 0:
            data = {key: value for key, value in data.items() if key not in ("A", "l", "u")}
        keys = max(LAYOUTS, key=lambda layout: (len(data.keys() & layout), -len(layout)))
        if missing := [key for key in keys if key not in data]:
            choices = "; or ".join(", ".join(layout) for layout in LAYOUTS)
            raise InputError(f"{missing[0]} is missing: give {choices}")
        if stray := data.keys() - {*keys, *(["r"] if "P" in keys else [])}:
            raise InputError(f"{', '.join(sorted(stray))} cannot be given together with {', '.join(keys)}")
        f, sets, arrays = _BUILDERS[keys[0]](**data)
        start = spread("x0", validation.array("x0", 0.0 if x0 is None else x0), f.shape).reshape(f.shape)
        _require_fit(sets, domain, f.shape)
        weight = None if lam is None else validation.positive("lam", lam)
        return replace(cls(f, tuple(sets), domain, weight, validation.array("x0", start)), **arrays)


_Parts = tuple[Objective, Sequence[ConvexSet], dict[str, Any]]


def _equations(H: Any, g: Any, A: Any, b: Any) -> _Parts:
    f, A, b = LeastSquares(H, g), validation.array("A", A), validation.array("b", b)
    A = A[None] if A.ndim == 2 else A
    if A.ndim != 3 or A.shape[2] != f.shape[0]:
        raise InputError(f"A is {shape_text(A.shape)}, but it must be N×m×{f.shape[0]} to match H")
    if b.squeeze().shape != A[:, :, 0].squeeze().shape:
        raise InputError(f"b is {shape_text(b.shape)}, but it must be {shape_text(A.shape[:2])} to match A")
    b, sets = b.reshape(A.shape[:2]), []
    for i in range(len(A)):
        try:
            sets.append(Affine(A[i], b[i]))
        except InputError as error:
            raise InputError(f"A[{i}], b[{i}]: {error}") from None
    return f, sets, {"H": f.H, "g": f.g, "A": A, "b": b}


def _programme(P: Any, q: Any, A: Any = None, l: Any = -np.inf, u: Any = np.inf, r: Any = 0.0) -> _Parts:
    f = Quadratic(P, validation.vector("q", q), r)
    # One free row stands for none, so that no method needs a case of its own.
    rows = Slab(np.zeros(len(f.q)) if A is None else A, l, u)
    return f, [rows], {"P": f.P, "q": f.q, "r": f.r, "A": rows.A, "l": rows.l, "u": rows.u}


def _correlation(G: Any) -> _Parts:
    G = validation.symmetric("G", G)
    return LeastSquares(None, G), [PSDCone(), FixedEntries(np.eye(len(G)), 1.0)], {"G": G}


def _objects(f: Any, sets: Any) -> _Parts:
    if not isinstance(f, Objective):
        raise InputError(f"f must be a LeastSquares, Quadratic or Smooth, but it is a {type(f).__name__}")
    if not isinstance(sets, list | tuple) or not sets:
        raise InputError("sets must be a list of at least one set")
    return f, sets, {}


_BUILDERS: dict[str, Callable[..., _Parts]] = {
    "H": _equations,
    "P": _programme,
    "G": _correlation,
    "f": _objects,
}


def _require_fit(sets: Sequence[Any], domain: Any, shape: Shape) -> None:
    named = {f"sets[{i}]": each for i, each in enumerate(sets)} | (
        {} if domain is None else {"domain": domain}
    )
    for name, each in named.items():
        if not isinstance(each, ConvexSet):
            raise InputError(
                f"{name} must be a set, but it is a {type(each).__name__}; wrap a function in Projection"
            )
        try:
            factored = each.factor(shape)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        if name == "domain" and factored.stacked and factored.K.shape[0] > 1:
            raise InputError("domain must be one set with a projection, not a stack of slabs")
