"""The one conversion of an intersection problem to the standard form, for the check and for every solver."""

import math
from typing import Any, Literal

import numpy as np
from scipy import sparse

from formulations.conic.cones import SecondOrder
from formulations.conic.problem import Conic
from formulations.core.errors import CannotRun
from formulations.core.matrices import by_rows, stacked, widen
from formulations.core.solution import Array
from formulations.intersection.constraints import Constraints
from formulations.intersection.linear_sets import Affine, Slab
from formulations.intersection.natural_units import NaturalUnits
from formulations.intersection.objectives import LeastSquares, Quadratic, Smooth, hessian
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import Box, L1Ball, Simplex

Squares = Literal["gram", "residuals", "norm", "apart"]
"""How ½‖Hx − g‖² is stated: with HᵀH; with the residuals as further variables; or as their norm, which needs
a problem with no penalty. `apart` leaves any objective to the caller."""


class StandardForm:
    """`conic`, and the maps between its variables and multipliers and the problem's own.

    Its objective is `weight` times the problem's, and its variables give the point in this `unit`. Both are 1
    without `rescaled`. `independent` then also leaves out the equations that the others imply.
    `Constraints` explains `elastic`.
    """

    def __init__(
        self,
        problem: Intersection,
        squares: Squares | None = None,
        *,
        rescaled: bool = False,
        independent: bool = False,
        elastic: bool = False,
    ) -> None:
        self._f, self.constraints = problem.f, Constraints(problem, elastic=elastic)
        self._units = units = NaturalUnits(problem, self.constraints, independent) if rescaled else None
        self.unit, self.weight = (units.length, 1 / units.size) if units else (1.0, 1.0)
        self._sets = units.conic if units else self.constraints.conic
        # HᵀH would lose the digits of a small residual.
        has_matrix = isinstance(problem.f, LeastSquares) and problem.f.H is not None
        self.squares = squares or ("residuals" if has_matrix else "gram")
        if self.squares != "apart" and not isinstance(problem.f, LeastSquares):
            self.squares = "gram"
        self.conic = self._with_objective(self._sets)

    def point(self, z: Array) -> Array:
        """Flattened."""
        return self.unit * self.constraints.point(z)

    def normals(self, dual: Array, z: Array | None = None) -> Array:
        """The family's multipliers, from those of `conic` at its variables z. A ray has none."""
        m, first_cone = len(self._sets.l), len(self.conic.l)
        own = np.append(dual[:m], dual[first_cone : first_cone + len(self._sets.h)])
        if self.squares == "norm" and z is not None:  # The gradient of ½t² is t times that of t.
            own *= z[-1]
        return self.constraints.normals(self._units.multipliers(own) if self._units else own)

    def lift(self, x: Array) -> Array:
        """The variables at a flattened point. This and the next are for a form in the user's own units."""
        return np.append(self.constraints.lift(x), self._residual(x))

    def lift_multipliers(self, normals: Array, x: Array | None) -> Array:
        """Those of `conic`. x is None for a ray, in which the objective has no part."""
        linear, curved = np.split(self.constraints.multipliers(normals), [len(self._sets.l)])
        own = np.zeros(len(self.conic.l) - len(linear)) if x is None else self._residual(x)
        return np.concatenate([linear, own, curved, np.zeros(len(self.conic.q))])

    def residuals(self) -> tuple[sparse.csr_array, Array]:
        """R and d, such that weight·f is ½‖Rz − d‖²."""
        f, root = self._f, math.sqrt(self.weight)
        assert isinstance(f, LeastSquares)
        R = self.constraints.basis if f.H is None else self.constraints.on_point(f.H)
        return widen(root * self.unit * R, self.constraints.width), root * f.g

    def quadratic(self) -> tuple[sparse.csr_array, Array, float]:
        """P, q and r, such that weight·f is ½zᵀPz + qᵀz + r."""
        f, constraints = self._f, self.constraints
        if isinstance(f, Smooth):
            raise CannotRun("A conic solver cannot take an f that is given as a callable. Try slsqp.")
        P, origin = by_rows(hessian(f).T), np.zeros(math.prod(f.shape))
        q, r = (f.q, f.r) if isinstance(f, Quadratic) else (f.gradient(origin), f.value(origin))
        if constraints.symmetric:
            P, q = (constraints.coordinates @ P @ constraints.basis).tocsr(), constraints.coordinates @ q
        if self._units:
            P, q, r = self.weight * self.unit**2 * P, self.weight * self.unit * q, self.weight * r
        if added := constraints.width - constraints.size:
            starts, q = np.pad(P.indptr, (0, added), "edge"), np.pad(q, (0, added))
            P = sparse.csr_array((P.data, P.indices, starts), (len(q), len(q)))
        return P, q, r

    def _with_objective(self, sets: Conic) -> Conic:
        if self.squares == "apart":
            return sets
        if self.squares == "gram":
            P, q, r = self.quadratic()
            return Conic(
                P, q + sets.q, r, sets.A, sets.l, sets.u, sets.lb, sets.ub, sets.G, sets.h, sets.cones
            )
        (R, d), n = self.residuals(), len(sets.q)
        added = len(d) if self.squares == "residuals" else 1
        A, G, new = (
            widen(sets.A, n + added),
            widen(sets.G, n + added),
            sparse.eye_array(added, n + added, k=n),
        )
        parts: dict[str, Any] = {"A": A, "l": sets.l, "u": sets.u, "G": G, "h": sets.h, "cones": sets.cones}
        if self.squares == "norm":
            G, h = stacked([G, -new, -R], n + 1), np.concatenate([sets.h, [0], -d])
            parts |= {"G": G, "h": h, "cones": [*sets.cones, SecondOrder(1 + len(d))]}
            return Conic.of(np.append(sets.q, 1), **parts)
        A = stacked([A, widen(R, n + added) - new], n + added)
        parts |= {"A": A, "l": np.append(sets.l, d), "u": np.append(sets.u, d)}
        P = sparse.diags_array(np.repeat([0.0, 1.0], [n, added]))
        return Conic.of(np.append(sets.q, np.zeros(added)), P=P, **parts)

    def _residual(self, x: Array) -> Array:
        if not (isinstance(f := self._f, LeastSquares) and self.squares == "residuals"):
            return np.zeros(0)
        return (x if f.H is None else f.H @ x) - f.g


def kind_of(problem: Intersection) -> Literal["linear", "quadratic", "conic"]:
    """That of its standard form."""
    f, polyhedra = problem.f, Slab | Box | Affine | Simplex | L1Ball
    polyhedral = all(isinstance(each, Slab if problem.lam else polyhedra) for each in problem.sets)
    if not (polyhedral and isinstance(problem.domain, polyhedra | None)):
        return "conic"
    return "linear" if isinstance(f, Quadratic) and not abs(f.P).max() else "quadratic"
