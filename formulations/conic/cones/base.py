"""What every curved cone offers: to methods, to the check, and to the search for a reference.

An object stands for `count` equal cones in a row, and takes `count`×`size` arrays. The check never calls
`project`, and our methods never call the check's part, so that a fault in one cannot hide in the other.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.cones.numerics import unit
from formulations.core.errors import InputError
from formulations.core.solution import Array


class Face(NamedTuple):
    """If the combination `vanishing` of a cone's entries is 0, the cone is just these linear constraints."""

    vanishing: Any
    zeros: Any
    nonnegative: Any


class Edge(NamedTuple):
    """A concave g that is 0 on the cone's edge, with its derivatives. It is smooth if `arguments` > 0."""

    value: Array
    gradient: Array
    hessian: Array
    arguments: Array


@dataclass(frozen=True, eq=False)
class Cone(ABC):
    size: int
    count: int = 1

    title: ClassVar[str]
    _public = ("order", "matrices", "coordinates")

    def validate(self) -> None:
        """Raise InputError unless there is such a cone."""
        if self.size < 1 or self.count < 0 or not self._exists():
            raise InputError(f"there is no {type(self).__name__} cone of {self.size} entries")

    def _exists(self) -> bool:
        return True

    def only(self, which: np.ndarray) -> "Cone":
        """Those of the cones that a mask marks."""
        return replace(self, count=int(which.sum()))

    def joined(self, others: Sequence[Self]) -> Self:
        """With further cones of its kind and size."""
        return replace(self, count=self.count + sum(cone.count for cone in others))

    # For methods

    @abstractmethod
    def project(self, v: Array) -> Array:
        """The nearest points in the Euclidean norm. Each row of v has a largest entry near 1."""

    # For the check

    @abstractmethod
    def move(self, s: Array, sizes: Array) -> Array:
        """A short step e such that s + e lies in the cone. `sizes` says what is large for each entry."""

    @abstractmethod
    def into_dual(self, y: Array) -> Array:
        """A point of the dual cone near y."""

    @abstractmethod
    def surrounds(self, s: Array, doubt: Array) -> np.ndarray:
        """For each cone, whether it holds every point within s ± doubt."""

    @abstractmethod
    def nudged(self, s: Array, doubt: Array) -> Array:
        """A point within about s ± doubt that lies as far inside as any."""

    def from_dual(self) -> sparse.sparray:
        """The linear map of the dual cones onto the cones themselves."""
        return sparse.eye_array(self.count * self.size)

    def cuts(self, s: Array, sizes: Array) -> Iterator[tuple[Array, Array]]:
        """Weights n that combine the entries into one row which s violates, and by how much it does."""
        e = self.move(s, sizes)
        n = unit(e / sizes / sizes)
        yield n, (n * e).sum(axis=1)

    def distances(self, s: Array, step_inside: Array) -> Array:
        """For the DIMACS errors: minus the least eigenvalue; or, without eigenvalues, the step's length."""
        return norm(step_inside, axis=1)

    @property
    def weights(self) -> Array:
        """Each coordinate is this multiple of the entry that a file or a paper would give."""
        return np.ones(self.size)

    def small_entries(self, s: Array, share: float) -> np.ndarray:
        """Those that are below this share of their cone's largest."""
        return np.abs(s) < share * np.abs(s).max(axis=1, keepdims=True)

    def faces(self) -> list[Face]:
        return []

    # For the search for a reference. Polishing needs one of the first two.

    def projection_slopes(self, v: Array) -> Array | None:
        """The Jacobians of the projection on the dual cone."""
        return None

    def edge(self, s: Array) -> Edge | None:
        return None

    def scaling(self, sizes: Array) -> Any:
        """A linear map of the cones onto themselves that brings entries of these sizes near 1."""
        return sparse.diags_array(1 / sizes.max(axis=1).repeat(self.size))

    def scaling_exponents(self) -> Any:
        """From free exponents to those of the entries' factors, which then map the cones onto themselves."""
        return sparse.kron(sparse.eye_array(self.count), np.ones((self.size, 1)))


def places(cones: Sequence[Cone], start: int) -> Iterator[tuple[Cone, slice]]:
    """Each cone with its rows, if the first one begins at `start`."""
    for cone in cones:
        yield cone, slice(start, start := start + cone.count * cone.size)
