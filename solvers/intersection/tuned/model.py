"""The quadratic model of f that ADMM's step in x minimises."""

import numpy as np
from scipy import sparse

from formulations.core.solution import Array
from formulations.intersection import Smooth
from formulations.intersection.objectives import Objective

from .. import _counting
from .linalg import NormalEquations, formed_hessian
from .stack import Stack

_MOST_DIFFERENCES = 300
"""Up to this many variables, a callable's Hessian is estimated from as many gradients."""


class Model:
    """Solves with B + σI + ρKᵀK. B is f's Hessian; for a callable, σ makes up for what B lacks."""

    def __init__(self, f: Objective, stack: Stack) -> None:
        self.f, self.stack, self.exact = f, stack, not isinstance(f, Smooth)
        B = sparse.csc_array((stack.n, stack.n)) if isinstance(f, Smooth) else formed_hessian(f)
        self.normal = NormalEquations(B, *stack.matrices())
        self.shortfall = 0.0
        """An estimate of how much more f curves than B does."""

    def factor(self, rho: float) -> None:
        self.sigma = self.shortfall + 1e-7 * rho + 1e-14 * float(self.normal.B.diagonal().max())
        self.solve = self.normal.factor(self.sigma, rho)

    def refresh(self, x: Array, size: float) -> None:
        """Fit the model of a callable f to a new x. A quadratic f needs nothing."""
        if self.exact:
            return
        self.shortfall /= 4
        if len(x) <= _MOST_DIFFERENCES:
            h, gradient = 1e-7 * size, _counting.gradient(self.f, x)
            B = np.array([_counting.gradient(self.f, x + e) - gradient for e in h * np.eye(len(x))]) / h
            values, Q = np.linalg.eigh(np.nan_to_num(B + B.T, posinf=0, neginf=0) / 2)
            self.normal = NormalEquations((Q * values.clip(0)) @ Q.T, *self.stack.matrices())

    def holds(self, x: Array, gradient: Array, dx: Array, rho: float) -> bool:
        """Whether f curves along the step little more than the model does. If not, σ is raised."""
        if self.exact or dx @ dx <= 1e-24 * (x @ x):
            return True
        Kdx = self.stack.forward(dx)
        actual = (_counting.gradient(self.f, x + dx) - gradient) @ dx
        allowed = dx @ (self.normal.B @ dx) + self.sigma * (dx @ dx) + 0.1 * rho * (Kdx @ Kdx)
        if actual <= 1.2 * allowed or not np.isfinite(allowed):
            return True
        self.shortfall = max(2 * self.shortfall, float(np.fmin(actual, 10 * allowed) / (dx @ dx)) / 2)
        self.factor(rho)
        return False
