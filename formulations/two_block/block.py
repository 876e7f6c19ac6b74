"""One block of variables, with its share of the objective and of the constraints."""

from dataclasses import dataclass

import numpy as np

from formulations.solution import Array
from formulations.two_block.callables import Callables
from formulations.two_block.tape import Tape


@dataclass(frozen=True, eq=False)
class Block:
    """θ and g on the box lower ≤ v ≤ upper. Outside their domain they give NaN or inf, and do not raise."""

    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    objective: Tape | Callables
    coupling: Tape | Callables

    @property
    def size(self) -> int:
        return len(self.names)

    def theta(self, v: Array) -> float:
        return float(self.objective.values(v)[0])

    def gradient(self, v: Array) -> Array:
        return self.objective.jacobian(v)[0]

    def g(self, v: Array) -> Array:
        return self.coupling.values(v)

    def jacobian(self, v: Array) -> Array:
        """p×size."""
        return self.coupling.jacobian(v)

    @np.errstate(all="ignore")
    def hessian(self, v: Array, weights: Array) -> Array:
        """∇²θ + Σ_k weights_k ∇²g_k. The Lagrangian's has weights −y."""
        return self.objective.hessian(v, np.ones(1)) + self.coupling.hessian(v, weights)
