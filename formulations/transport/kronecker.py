"""The problem as a quadratic program in a vector: (6.5) of Hu (2019) for one plan, and (6.4) for two.

With x and y the plans stored row by row, ⟨Y, XR⟩ = yᵀ(I ⊗ R)x, X1 = (I ⊗ 1ᵀ)x and Xᵀ1 = (1ᵀ ⊗ I)x.
Three changes help every outside solver, and leave the problem what it is:

- The diagonal, and the rows and columns of zero masses, must be 0. They are no variables, since they
  would leave the feasible set without an interior.
- The marginal equation that the others imply is left out, so that the rest have full rank.
- Masses and costs are measured in their typical sizes, since solvers' tolerances are partly absolute.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from formulations.core.solution import Array
from formulations.outside.common.steps import Decoder
from formulations.transport.problem import Transport


class Kronecker:
    """minimise cᵀz + ½zᵀHz subject to Az = b and z ≥ 0. The problem's objective is `unit` times this one.

    A matrix is built when it is first used, so the sizes can be read before anything large exists.
    """

    def __init__(self, problem: Transport, plans: int = 1) -> None:
        held = problem.rho > 0
        self.plans, self.n = plans, int(held.sum())
        self.variables = plans * self.n * (self.n - 1)
        self.nonzeros = self.variables * (self.n - 2)
        """Of H, if R is dense."""
        self._free = np.outer(held, held) & ~np.eye(problem.n, dtype=bool)
        self._off = ~np.eye(self.n, dtype=bool)
        self._R, self._rho = problem.R[np.ix_(held, held)], problem.rho[held]
        self._mass = float(self._rho.mean())
        prices = np.abs(self._R[self._R != 0])
        self.unit = float(np.median(prices) if prices.size else 1) * self._mass * max(self._mass, 1)

    @cached_property
    def c(self) -> Array:
        return np.tile(self._R[self._off] * (2 / self.plans * self._mass / self.unit), self.plans)

    @cached_property
    def H(self) -> sparse.csr_array:
        """2(I ⊗ R) for one plan. For two, I ⊗ R lies in both corners off the diagonal."""
        R = sparse.csr_array(self._R * (2 / self.plans * self._mass**2 / self.unit))
        K = sparse.block_diag([R[others][:, others] for others in self._off], format="csr")
        return K if self.plans == 1 else sparse.block_array([[None, K], [K, None]], format="csr")

    @cached_property
    def A(self) -> sparse.csr_array:
        identity, ones = sparse.eye_array(self.n), np.ones((1, self.n))
        sums = sparse.vstack([sparse.kron(identity, ones, "csr"), sparse.kron(ones, identity, "csr")], "csr")
        return sparse.block_diag([sums[self._independent][:, self._off.ravel()]] * self.plans, format="csr")

    @cached_property
    def b(self) -> Array:
        return np.tile(np.tile(self._rho / self._mass, 2)[self._independent], self.plans)

    def value(self, z: Array) -> float:
        return float(z @ (self.c + self.H @ z / 2))

    def gradient(self, z: Array) -> Array:
        return self.c + self.H @ z

    def encode(self, x: Array) -> Array:
        """The variables of a point. One plan stands for both X and Y."""
        return np.broadcast_to(x, (self.plans, *self._free.shape))[:, self._free].ravel() / self._mass

    def decoder(self, **more: Any) -> Decoder:
        """The point is n×n for one plan, and 2×n×n for two."""
        index = np.zeros((self.plans, *self._free.shape), dtype=int)
        index[:, self._free] = np.arange(self.variables).reshape(self.plans, -1)
        index = index[0] if self.plans == 1 else index
        note = "the plans row by row, without the diagonal and the rows and columns of zero masses"
        return Decoder(
            index=index, factors=np.where(self._free, self._mass, 0), objective=self.unit, note=note, **more
        )

    @property
    def _independent(self) -> NDArray[np.intp]:
        """All sums but the heaviest column's. With two masses, the row sums alone fix the plan."""
        return np.arange(2) if self.n == 2 else np.delete(np.arange(2 * self.n), self.n + self._rho.argmax())
