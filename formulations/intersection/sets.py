"""Sets with a direct projection. Norms treat a matrix as the vector of its entries."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from formulations.conic.data import INFINITE
from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import shape_text
from formulations.intersection.convex_set import ConvexSet, Factored, Shape


class Box(ConvexSet):
    """The box {x : l ≤ x ≤ u}.

    Parameters
    ----------
    l, u : float or array_like, optional
        The lower and upper bounds: one number for all entries, or one for each. A bound that is left out,
        or of size 1e20 or more, is infinite.
    """

    def __init__(self, l: Any = -np.inf, u: Any = np.inf) -> None:
        self.l, self.u = interval(l, u)

    def factor(self, shape: Shape) -> Factored:
        l, u = spread("l", self.l, shape), spread("u", self.u, shape)
        return Factored(lambda x: np.clip(x, l, u))


class FixedEntries(Box):
    """The set {x : x[mask] = values[mask]}.

    Parameters
    ----------
    mask : array_like of bool
        True where an entry is fixed. It has the shape of the point.
    values : float or array_like
        One value for all fixed entries, or an array of the point's shape.
    """

    def __init__(self, mask: Any, values: Any) -> None:
        mask = validation.array("mask", mask)
        if not np.isin(mask, (0, 1)).all():
            raise InputError(
                "mask must be true where an entry is fixed and false elsewhere, not hold indices"
            )
        values = spread("values", np.asarray(values), mask.shape).reshape(mask.shape)
        values = validation.array("values", np.where(mask, values, 0))
        super().__init__(np.where(mask, values, -np.inf), np.where(mask, values, np.inf))


class Ball(ConvexSet):
    """The ball {x : ‖x − centre‖₂ ≤ radius}. For a matrix, the norm is the Frobenius norm.

    Parameters
    ----------
    radius : float, default 1
        A positive number.
    centre : float or array_like, default 0
        One number for all entries, or an array of the point's shape.
    """

    def __init__(self, radius: Any = 1.0, centre: Any = 0.0) -> None:
        self.radius, self.centre = validation.positive("radius", radius), validation.array("centre", centre)

    def factor(self, shape: Shape) -> Factored:
        c, radius = spread("centre", self.centre, shape), self.radius

        def project(x: Array) -> Array:
            length = np.linalg.norm(x - c)
            return x if length <= radius else c + (x - c) * (radius / length)

        return Factored(project)


class L1Ball(ConvexSet):
    """The ball {x : ‖x‖₁ ≤ radius}, where ‖x‖₁ sums the absolute values of all entries.

    Parameters
    ----------
    radius : float, default 1
        A positive number.
    """

    def __init__(self, radius: Any = 1.0) -> None:
        self.radius = validation.positive("radius", radius)

    def factor(self, shape: Shape) -> Factored:
        def project(x: Array) -> Array:
            size = np.abs(x)
            return x if size.sum() <= self.radius else np.sign(x) * _on_simplex(size, self.radius)

        return Factored(project)


class Simplex(ConvexSet):
    """The simplex {x ≥ 0 : Σx = total}.

    Parameters
    ----------
    total : float, default 1
        The sum of the entries, a positive number.
    """

    def __init__(self, total: Any = 1.0) -> None:
        self.total = validation.positive("total", total)

    def factor(self, shape: Shape) -> Factored:
        return Factored(lambda x: _on_simplex(x, self.total))


class SecondOrderCone(ConvexSet):
    """The second-order cone {x : ‖x[1:]‖₂ ≤ x[0]}."""

    def factor(self, shape: Shape) -> Factored:
        def project(x: Array) -> Array:
            t, length = x[0], np.linalg.norm(x[1:])
            if length <= abs(t):
                return x if t > 0 else np.zeros_like(x)
            return (t + length) / 2 * np.append(1, x[1:] / length)

        return Factored(project)


class PSDCone(ConvexSet):
    """The cone of symmetric positive semidefinite matrices. The point must be a square matrix."""

    def factor(self, shape: Shape) -> Factored:
        if len(shape) != 2 or shape[0] != shape[1]:
            raise InputError(f"the PSD cone needs a square matrix, but the point is {shape_text(shape)}")

        def project(x: Array) -> Array:
            X = x.reshape(shape)
            values, vectors = np.linalg.eigh(X / 2 + X.T / 2)
            root = vectors[:, values > 0] * np.sqrt(values[values > 0])
            return (root @ root.T).ravel()

        return Factored(project)


class Projection(ConvexSet):
    """A closed convex set, given by its projection. No outside solver can take such a set.

    Parameters
    ----------
    function : callable
        `function(x)` returns the point of the set that is nearest to x in the Euclidean norm.
    """

    def __init__(self, function: Callable[[Array], Any]) -> None:
        if not callable(function):
            raise InputError(f"a projection must be a function, but it is a {type(function).__name__}")
        self.function = function

    def factor(self, shape: Shape) -> Factored:
        def project(x: Array) -> Array:
            result = np.asarray(self.function(x.reshape(shape).copy()), dtype=np.float64)
            if result.size != x.size:
                raise InputError(
                    f"the projection returns {shape_text(result.shape)}, not {shape_text(shape)}"
                )
            return result.ravel()

        return Factored(project)


def interval(l: Any, u: Any, shape: Shape | None = None) -> tuple[Array, Array]:
    """Validated limits l ≤ u of one shape, flattened if that is given."""
    ends = {name: validation.array(name, end, allow_infinite=True) for name, end in {"l": l, "u": u}.items()}
    shape = shape or max((end.shape for end in ends.values()), key=math.prod)
    l, u = (
        spread(name, np.where(abs(e) >= INFINITE, np.copysign(np.inf, e), e), shape)
        for name, e in ends.items()
    )
    empty = (l > u) | (l == np.inf) | (u == -np.inf)
    if empty.any():
        i = empty.argmax()
        raise InputError(f"l[{i}] is {l[i]:g} and u[{i}] is {u[i]:g}, so no number lies between them")
    return validation.array("l", l, allow_infinite=True), validation.array("u", u, allow_infinite=True)


def spread(name: str, value: Array, shape: Shape) -> Array:
    """One number, or one for each entry, as a flat vector."""
    if value.size not in (1, math.prod(shape)):
        raise InputError(f"{name} is {shape_text(value.shape)}, but it must be {shape_text(shape)}")
    return np.broadcast_to(value.ravel(), math.prod(shape))


def _on_simplex(x: Array, total: float) -> Array:
    shifted = x - x.max()  # Keeps `total` from vanishing beside large entries.
    descending = np.sort(shifted)[::-1]
    return np.maximum(shifted - ((descending.cumsum() - total) / np.arange(1, len(x) + 1)).max(), 0)
