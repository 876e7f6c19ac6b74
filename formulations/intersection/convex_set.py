"""What every set offers. A set holds data only, so that a method pays for its factorisations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formulations.solution import Array

Shape = tuple[int, ...]


class Factored(NamedTuple):
    """A set as {x : Kx ∈ D}, for a flattened x, such that dist(x, set) = dist(Kx, D)."""

    project: Callable[[Array], Array]
    """The projection on D."""
    K: Any = None
    """A dense or sparse matrix with orthonormal rows. None is the identity."""
    stacked: bool = False
    """If so, each row of K is a set of its own. The rows then have length 1 and need not be orthogonal."""

    def forward(self, x: Array) -> Array:
        return x if self.K is None else self.K @ x

    def adjoint(self, y: Array) -> Array:
        return y if self.K is None else self.K.T @ y

    def lengths(self, residual: Array) -> Array:
        """One length for each set, of a vector in K's range."""
        return np.abs(residual) if self.stacked else np.array([np.linalg.norm(residual)])


class ConvexSet(ABC):
    @abstractmethod
    def factor(self, shape: Shape) -> Factored:
        """Prepare for points of this shape. Raises InputError if the set does not fit them."""

    def project(self, x: Array) -> Array:
        """The nearest point of the set. It factors every time, so a method uses `factor`."""
        x = np.asarray(x, dtype=np.float64)
        factored = self.factor(x.shape)
        if factored.stacked and factored.K.shape[0] > 1:
            raise ValueError("a stack of several sets has no single projection")
        z = factored.forward(x.ravel())
        nearest = factored.project(z)
        return (nearest if factored.K is None else x.ravel() + factored.adjoint(nearest - z)).reshape(x.shape)
