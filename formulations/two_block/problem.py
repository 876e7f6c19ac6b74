"""The validated data of a two-block problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.two_block import tree, variables
from formulations.two_block.block import Block
from formulations.two_block.callables import Callables
from formulations.two_block.parser import parse
from formulations.two_block.tape import Tape


@dataclass(frozen=True, eq=False)
class TwoBlock:
    """The problem: minimise θ₁(x) + θ₂(z) subject to G = g₁(x) + g₂(z) − b = 0 and bounds on x and z.

    A point is one vector: x followed by z. The Lagrangian is θ₁ + θ₂ − ⟨y, G⟩. Make a problem with
    `from_data`.

    Attributes
    ----------
    first, second : Block
        The blocks x and z, each with its functions and their derivatives.
    b : ndarray
        The right-hand side, with one entry for each constraint.
    multiplier : ndarray
        The starting value of the multipliers y.
    start : ndarray
        The starting point, which lies within the bounds.
    bounds : ndarray
        A row [lower, upper] for each entry of a point.
    """

    first: Block
    second: Block
    b: Array
    multiplier: Array
    start: Array
    bounds: Array

    @property
    def x(self) -> tuple[str, ...]:
        """The names of the first block's variables."""
        return self.first.names

    @property
    def z(self) -> tuple[str, ...]:
        """The names of the second block's variables."""
        return self.second.names

    def theta1(self, x: Array) -> float:
        """Return θ₁(x).

        Parameters
        ----------
        x : ndarray
            The values of the first block's variables.
        """
        return self.first.theta(x)

    def theta2(self, z: Array) -> float:
        """Return θ₂(z).

        Parameters
        ----------
        z : ndarray
            The values of the second block's variables.
        """
        return self.second.theta(z)

    def g1(self, x: Array) -> Array:
        """Return g₁(x), which has one entry for each constraint.

        Parameters
        ----------
        x : ndarray
            The values of the first block's variables.
        """
        return self.first.g(x)

    def g2(self, z: Array) -> Array:
        """Return g₂(z), which has one entry for each constraint.

        Parameters
        ----------
        z : ndarray
            The values of the second block's variables.
        """
        return self.second.g(z)

    def split(self, point: Array) -> tuple[Array, Array]:
        """Return the two parts (x, z) of a point.

        Parameters
        ----------
        point : ndarray
            x followed by z.
        """
        return point[: self.first.size], point[self.first.size :]

    @np.errstate(all="ignore")
    def residual(self, point: Array) -> Array:
        """Return G = g₁(x) + g₂(z) − b.

        Parameters
        ----------
        point : ndarray
            x followed by z.
        """
        x, z = self.split(point)
        return self.g1(x) + self.g2(z) - self.b

    def objective(self, point: Array) -> float:
        """Return θ₁(x) + θ₂(z).

        Parameters
        ----------
        point : ndarray
            x followed by z.
        """
        x, z = self.split(point)
        return self.theta1(x) + self.theta2(z)

    def gradient(self, point: Array) -> Array:
        """Return the gradient of the objective.

        Parameters
        ----------
        point : ndarray
            x followed by z.
        """
        x, z = self.split(point)
        return np.concatenate([self.first.gradient(x), self.second.gradient(z)])

    def jacobian(self, point: Array) -> Array:
        """Return the Jacobian of G: a row for each constraint, and a column for each variable.

        Parameters
        ----------
        point : ndarray
            x followed by z.
        """
        x, z = self.split(point)
        return np.hstack([self.first.jacobian(x), self.second.jacobian(z)])

    @classmethod
    def from_data(
        cls,
        *,
        x: Any = None,
        z: Any = None,
        theta1: Any = None,
        theta2: Any = None,
        g1: Any = None,
        g2: Any = None,
        b: Any = None,
        multiplier: Any = None,
        start: Any = None,
        bounds: Any = None,
    ) -> "TwoBlock":
        """Validate the data, and make a problem from copies of them.

        Parameters
        ----------
        x, z : list of str, or int
            The names of each block's variables. A number n stands for x1 … xn, or z1 … zn.
        theta1, theta2 : str or tuple of callable
            Each block's objective, as a formula such as "(x1 - 1)^2", or as functions `(value, gradient)` or
            `(value, gradient, hessian)` of the block's variables.
        g1, g2 : list of str, or tuple of callable
            Each block's term of the constraints, as one formula for each entry of `b`, or as functions
            `(values, jacobian)` or `(values, jacobian, hessian)`. Here `hessian(v, weights)` returns
            Σ_k weights_k ∇²g_k(v). A Hessian that is left out is approximated by finite differences.
        b : array_like
            The right-hand side, with one entry for each constraint.
        multiplier : array_like, optional
            The starting value of the multipliers y. The default is 0.
        start : mapping or array_like, optional
            The starting point, by variable name or as a vector. The default is 0. It is moved into the
            bounds.
        bounds : mapping or array_like, optional
            Pairs [lower, upper], by variable name or as one row for each variable. The default is no bounds.

        Raises
        ------
        InputError
            If something is missing or malformed, or a function or its derivative is not finite at the start.
        """
        x, z = variables.names(x, z)
        b = validation.vector("b", b)
        y = validation.vector("multiplier", np.zeros(len(b)) if multiplier is None else multiplier)
        if len(y) != len(b):
            raise InputError(f"multiplier has length {len(y)}, but b has length {len(b)}")
        bounds = variables.bounds(bounds, x + z)
        start, n = variables.start(start, x + z, bounds), len(x)
        first = _block(1, theta1, g1, len(b), x, z, start[:n], bounds[:n])
        second = _block(2, theta2, g2, len(b), z, x, start[n:], bounds[n:])
        return cls(first, second, b, y, start, bounds)


def _block(
    number: int,
    theta: Any,
    g: Any,
    p: int,
    own: tuple[str, ...],
    other: tuple[str, ...],
    start: Array,
    box: Array,
) -> Block:
    lower, upper = (validation.vector("bounds", side, allow_infinite=True) for side in box.T)
    index, foreign = {name: i for i, name in enumerate(own)}, set(other)

    def read(key: str, given: Any, places: list[str]) -> Tape | Callables:
        parts = (
            list(given) if isinstance(given, list | tuple | np.ndarray) and np.iterable(given) else [given]
        )
        if given is None:
            raise InputError(f'{key} is missing; write "0" where a block takes no part')
        if any(map(callable, parts)):
            return _callables(key, parts, len(places), lower, upper)
        if len(parts) != len(places):
            wanted = "it must be one formula" if key.startswith("theta") else f"b has length {p}"
            raise InputError(f"{key} has length {len(parts)}, but {wanted}")
        return Tape([_formula(*each, index, foreign) for each in zip(places, parts, strict=True)], len(own))

    def function(key: str, given: Any, places: list[str]) -> Tape | Callables:
        result = read(key, given, places)
        for place, value in zip(places, result.values(start), strict=True):
            if not np.isfinite(value):
                raise InputError(f"{place} is {value} at the start; give a start at which it is finite")
        for k, i in np.argwhere(~np.isfinite(result.jacobian(start)))[:1]:
            at = f"the start, where {own[i]} = {start[i]:g}"
            raise InputError(f"{places[k]} has no finite derivative at {at}; give another start")
        return result

    objective = function(f"theta{number}", theta, [f"theta{number}"])
    coupling = function(f"g{number}", g, [f"g{number}[{k}]" for k in range(p)])
    return Block(own, start, lower, upper, objective, coupling)


def _formula(place: str, given: Any, index: dict[str, int], foreign: set[str]) -> tree.Node:
    if isinstance(given, str):
        return parse(place, given, index, foreign)
    if isinstance(given, bool) or not isinstance(given, int | float | np.number):
        raise InputError(f"{place} must be a formula in quotes, but it is a {type(given).__name__}")
    return tree.constant(validation.scalar(place, given))


def _callables(key: str, parts: list[Any], rows: int, lower: Array, upper: Array) -> Callables:
    if len(parts) not in {2, 3} or not all(map(callable, parts)):
        raise InputError(f"{key} needs its exact derivative: give (function, derivative[, hessian])")
    if len(parts) == 3 and key.startswith("theta"):
        parts = [*parts[:2], _Weighted(parts[2])]
    return Callables(key, rows, lower, upper, *parts)


@dataclass(frozen=True)
class _Weighted:
    """An objective's Hessian in the form of a constraint's. A class, because a closure cannot be pickled."""

    hessian: Any

    def __call__(self, v: Array, weights: Array) -> Any:
        return weights[0] * np.asarray(self.hessian(v))
