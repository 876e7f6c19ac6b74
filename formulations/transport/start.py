"""The random start that all local methods share, so that none is luckier than another."""

import numpy as np

from formulations.core import validation
from formulations.core.solution import Array
from formulations.transport.problem import Transport


def start(problem: Transport, seed: int = 0) -> Array:
    """An n×n matrix from |randn|, as in Hu (2019), with a zero diagonal and rows scaled so that X1 = ρ.

    Entry (i, j) is also weighted by ρ_j, so the column sums are near ρ, though not equal to it.
    """
    rho = problem.rho
    X = np.abs(validation.random_state(seed).randn(problem.n, problem.n)) * rho
    np.fill_diagonal(X, 0)
    return X / X.sum(axis=1, keepdims=True) * rho[:, None]
