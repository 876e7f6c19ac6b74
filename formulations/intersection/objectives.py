"""Smooth convex objectives. `value` and `gradient` take the flattened point."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.curvature import mirrored, require_convex
from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import shape_text
from formulations.intersection.convex_set import Shape


class LeastSquares:
    """The objective ½‖Hx − g‖².

    Parameters
    ----------
    H : array_like, sparse matrix or None
        An m×n matrix. None stands for the identity, and the point then has the shape of g.
    g : array_like
        A vector of length m, or an array of any shape if H is None.
    """

    def __init__(self, H: Any, g: Any) -> None:
        self.H = None if H is None else validation.matrix("H", H)
        target = validation.array("g", g) if self.H is None else validation.vector("g", g)
        if self.H is not None and len(target) != self.H.shape[0]:
            raise InputError(f"g has {len(target)} entries, but H has {self.H.shape[0]} rows")
        self.g = target.reshape(-1)
        self.shape: Shape = (target.shape or (1,)) if self.H is None else self.H.shape[1:]

    def value(self, x: Array) -> float:
        """Return the objective at x.

        Parameters
        ----------
        x : ndarray
            The point, flattened to a vector.
        """
        residual = (x if self.H is None else self.H @ x) - self.g
        return 0.5 * float(residual @ residual)

    def gradient(self, x: Array) -> Array:
        """Return the gradient at x, as a vector.

        Parameters
        ----------
        x : ndarray
            The point, flattened to a vector.
        """
        return x - self.g if self.H is None else self.H.T @ (self.H @ x - self.g)


class Quadratic:
    """The objective ½xᵀPx + qᵀx + r.

    Parameters
    ----------
    P : array_like, sparse matrix or None
        A positive semidefinite matrix, or its upper or lower triangle. None makes the objective linear.
    q : array_like
        The linear term. The point has the shape of q.
    r : float, default 0
        The constant term.
    """

    def __init__(self, P: Any, q: Any, r: Any = 0.0) -> None:
        linear = validation.array("q", q)
        self.q, self.r, n = linear.reshape(-1), validation.scalar("r", r), linear.size
        self.shape: Shape = linear.squeeze().shape or (1,)
        self.P = validation.matrix("P", sparse.csc_array((n, n)) if P is None else P)
        if self.P.shape != (n, n):
            raise InputError(f"P is {shape_text(self.P.shape)}, but it must be {n}×{n} to match q")
        self.P, self.triangle = mirrored(self.P)
        require_convex(self.P)

    def value(self, x: Array) -> float:
        """Return the objective at x.

        Parameters
        ----------
        x : ndarray
            The point, flattened to a vector.
        """
        return float(x @ (0.5 * (self.P @ x) + self.q)) + self.r

    def gradient(self, x: Array) -> Array:
        """Return the gradient at x, as a vector.

        Parameters
        ----------
        x : ndarray
            The point, flattened to a vector.
        """
        return self.P @ x + self.q


class Smooth:
    """An objective given by two functions. It must be convex with a Lipschitz gradient; neither is checked.

    Parameters
    ----------
    value : callable
        `value(x)` returns the objective at a point of the given shape.
    gradient : callable
        `gradient(x)` returns its gradient there.
    shape : int or tuple of int
        The shape of a point.
    """

    def __init__(self, value: Callable[[Array], Any], gradient: Callable[[Array], Any], shape: Any) -> None:
        self.shape: Shape = tuple(validation.integer("shape", size) for size in np.atleast_1d(shape))
        self._value, self._gradient = value, gradient

    def value(self, x: Array) -> float:
        """Return the objective at x.

        Parameters
        ----------
        x : ndarray
            The point, flattened to a vector.
        """
        return float(self._value(x.reshape(self.shape).copy()))

    def gradient(self, x: Array) -> Array:
        """Return the gradient at x, as a vector.

        Parameters
        ----------
        x : ndarray
            The point, flattened to a vector.
        """
        return np.asarray(self._gradient(x.reshape(self.shape).copy()), dtype=np.float64).reshape(-1)


Objective = LeastSquares | Quadratic | Smooth


def hessian(f: LeastSquares | Quadratic) -> Any:
    if isinstance(f, Quadratic):
        return f.P
    return sparse.eye_array(f.g.size, format="csc") if f.H is None else f.H.T @ f.H
