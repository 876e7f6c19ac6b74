"""Smooth convex objectives. `value` and `gradient` take the flattened point."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from formulations import validation
from formulations.errors import InputError
from formulations.intersection.convex_set import Shape
from formulations.solution import Array
from formulations.validation import shape_text


class LeastSquares:
    """½‖Hx − g‖². With H = None it is ½‖x − g‖², and the point has the shape of g."""

    def __init__(self, H: Any, g: Any) -> None:
        self.H = None if H is None else validation.matrix("H", H)
        target = validation.array("g", g) if self.H is None else validation.vector("g", g)
        if self.H is not None and len(target) != self.H.shape[0]:
            raise InputError(f"g has {len(target)} entries, but H has {self.H.shape[0]} rows")
        self.g = target.reshape(-1)
        self.shape: Shape = (target.shape or (1,)) if self.H is None else self.H.shape[1:]

    def value(self, x: Array) -> float:
        residual = (x if self.H is None else self.H @ x) - self.g
        return 0.5 * float(residual @ residual)

    def gradient(self, x: Array) -> Array:
        return x - self.g if self.H is None else self.H.T @ (self.H @ x - self.g)


class Quadratic:
    """½xᵀPx + qᵀx + r with P positive semidefinite, or None. The point has the shape of q."""

    def __init__(self, P: Any, q: Any, r: Any = 0.0) -> None:
        linear = validation.array("q", q)
        self.q, self.r, n = linear.reshape(-1), validation.scalar("r", r), linear.size
        self.shape: Shape = linear.squeeze().shape or (1,)
        self.P = validation.matrix("P", sparse.csc_array((n, n)) if P is None else P)
        if self.P.shape != (n, n):
            raise InputError(f"P is {shape_text(self.P.shape)}, but it must be {n}×{n} to match q")
        _require_convex(self.P)

    def value(self, x: Array) -> float:
        return float(x @ (0.5 * (self.P @ x) + self.q)) + self.r

    def gradient(self, x: Array) -> Array:
        return self.P @ x + self.q


class Smooth:
    """A convex function with a Lipschitz gradient, as two functions of a point of the given shape."""

    def __init__(self, value: Callable[[Array], Any], gradient: Callable[[Array], Any], shape: Any) -> None:
        self.shape: Shape = tuple(validation.integer("shape", size) for size in np.atleast_1d(shape))
        self._value, self._gradient = value, gradient

    def value(self, x: Array) -> float:
        return float(self._value(x.reshape(self.shape).copy()))

    def gradient(self, x: Array) -> Array:
        return np.asarray(self._gradient(x.reshape(self.shape).copy()), dtype=np.float64).reshape(-1)


Objective = LeastSquares | Quadratic | Smooth


def hessian(f: LeastSquares | Quadratic) -> Any:
    if isinstance(f, Quadratic):
        return f.P
    return sparse.eye_array(f.g.size, format="csc") if f.H is None else f.H.T @ f.H


def _require_convex(P: Any) -> None:
    used = np.flatnonzero(abs(P).sum(axis=0) + abs(P).sum(axis=1))
    if not used.size or (sparse.issparse(P) and _has_positive_pivots(P)):
        return
    values = np.linalg.eigvalsh(validation.symmetric("P", P)[np.ix_(used, used)])
    if values[0] < -1e-9 * abs(values).max():
        raise InputError(f"P has the eigenvalue {values[0]:.3g}, so the objective is not convex")


def _has_positive_pivots(P: Any) -> bool:
    """A proof of convexity that keeps P sparse. Where it fails, the eigenvalues decide."""
    size = abs(P).max()
    if abs(P - P.T).max() > 1e-14 * size:
        return False
    shifted = P + 1e-10 * size * sparse.eye_array(P.shape[0], format="csc")
    try:
        LU = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})
    except RuntimeError:
        return False
    return bool((LU.perm_r == LU.perm_c).all() and (LU.U.diagonal() > 0).all())
