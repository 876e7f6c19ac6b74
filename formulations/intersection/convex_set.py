"""What every set offers. A set holds data only, so that a method pays for its factorisations."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from formulations.core.solution import Array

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

    def distances(self, x: Array) -> Array:
        z = self.forward(x)
        return self.lengths(z - self.project(z))


class ConvexSet(ABC):
    """The base class of all sets."""

    @abstractmethod
    def factor(self, shape: Shape) -> Factored:
        """Do the factorisations that projections need, so that a method pays for them only once.

        Parameters
        ----------
        shape : tuple of int
            The shape of a point.

        Returns
        -------
        Factored
            The set as {x : Kx ∈ D}, for a flattened x. It holds the matrix `K` (None for the identity) and
            the function `project`, which projects on D. Its `distances(x)` gives the distance to the set,
            or to each of several slabs.

        Raises
        ------
        InputError
            If the set does not fit points of this shape.
        """

    def project(self, x: Array) -> Array:
        """Return the point of the set that is nearest to x.

        Each call factors the set again, so use `factor` inside a loop.

        Parameters
        ----------
        x : array_like
            A point. The result has the same shape.

        Raises
        ------
        ValueError
            If the set is a `Slab` or `HalfSpace` with several rows, since that stands for several sets.
        """
        x = np.asarray(x, dtype=np.float64)
        factored = self.factor(x.shape)
        if factored.stacked and factored.K.shape[0] > 1:
            raise ValueError("a stack of several sets has no single projection")
        z = factored.forward(x.ravel())
        nearest = factored.project(z)
        return (nearest if factored.K is None else x.ravel() + factored.adjoint(nearest - z)).reshape(x.shape)
