"""A family of your own, from a cvxpy model, and a method for it.

harness compare --family nonnegative_lasso.py --solver nonnegative_lasso.py:projected_gradient
"""

import cvxpy as cp
import numpy as np


def model(A, b, weight=0.1):
    """minimise ½‖Ax − b‖² + weight·Σx over x ≥ 0"""
    x = cp.Variable(A.shape[1])
    return cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b) / 2 + weight * cp.sum(x)), [x >= 0])


def generate(m=60, n=30, seed=0):
    random = np.random.RandomState(seed)
    return {"A": random.randn(m, n), "b": random.randn(m)}


def projected_gradient(problem, tol):
    A, b = problem.A, problem.b
    step, x = 1 / np.linalg.norm(A, 2) ** 2, np.zeros(A.shape[1])
    for _ in range(100_000):
        x, old = np.maximum(x - step * (A.T @ (A @ x - b) + problem.weight), 0), x
        if np.linalg.norm(x - old) <= tol * np.linalg.norm(x):
            break
    return x
