"""One block of variables, with its share of the objective and of the constraints."""

from dataclasses import dataclass

import numpy as np

from formulations.core.solution import Array
from formulations.two_block.callables import Callables
from formulations.two_block.tape import Tape


@dataclass(frozen=True, eq=False)
class Block:
    """One block of variables v, with its objective θ(v), its term g(v) of the constraints, and its bounds.

    A `TwoBlock` holds two, as `first` and `second`. Outside their domains, θ and g return NaN or infinity
    and do not raise.

    Attributes
    ----------
    names : tuple of str
        The names of the variables.
    start : ndarray
        The block's part of the starting point.
    lower, upper : ndarray
        The bounds on the variables, which may be infinite.
    objective, coupling : object
        The internal forms of θ and g. Evaluate them through the methods of the block.
    """

    names: tuple[str, ...]
    start: Array
    lower: Array
    upper: Array
    objective: Tape | Callables
    coupling: Tape | Callables

    @property
    def size(self) -> int:
        """The number of variables in the block."""
        return len(self.names)

    def theta(self, v: Array) -> float:
        """Return θ(v).

        Parameters
        ----------
        v : ndarray
            The values of the block's variables.
        """
        return float(self.objective.values(v)[0])

    def gradient(self, v: Array) -> Array:
        """Return the gradient of θ at v.

        Parameters
        ----------
        v : ndarray
            The values of the block's variables.
        """
        return self.objective.jacobian(v)[0]

    def g(self, v: Array) -> Array:
        """Return g(v), which has one entry for each constraint.

        Parameters
        ----------
        v : ndarray
            The values of the block's variables.
        """
        return self.coupling.values(v)

    def jacobian(self, v: Array) -> Array:
        """Return the Jacobian of g at v: a row for each constraint, and a column for each variable.

        Parameters
        ----------
        v : ndarray
            The values of the block's variables.
        """
        return self.coupling.jacobian(v)

    @np.errstate(all="ignore")
    def hessian(self, v: Array, weights: Array) -> Array:
        """Return ∇²θ(v) + Σ_k weights_k ∇²g_k(v).

        Parameters
        ----------
        v : ndarray
            The values of the block's variables.
        weights : ndarray
            One number for each constraint. For the Hessian of the Lagrangian with multipliers y, pass −y.
        """
        return self.objective.hessian(v, np.ones(1)) + self.coupling.hessian(v, weights)
