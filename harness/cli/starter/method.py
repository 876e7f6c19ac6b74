"""Your method. This one is proximal gradient for group LASSO, with momentum that restarts."""

from typing import Any

import numpy as np

from harness import Solution


def solve(problem: Any, tol: float = 1e-6, callback: Any = None) -> Solution:
    A, b, mu = problem.A, problem.b, problem.mu
    L = np.linalg.norm(A, 2) ** 2
    x = y = np.zeros_like(problem.x0)
    age = 0
    for k in range(1, 20_001):
        z = y - A.T @ (A @ y - b) / L
        new = z * (1 - mu / np.maximum(L * np.linalg.norm(z, axis=1, keepdims=True), mu))
        if callback:
            callback(new)
        if L * np.abs(new - y).max() <= tol * mu:
            return Solution(new, k)
        age = 0 if np.vdot(y - new, new - x) > 0 else age + 1
        x, y = new, new + age / (age + 3) * (new - x)
    return Solution(x, k, stop="gave-up")
