"""Both blocks as one smooth problem for SciPy, from the problem's own start."""

from typing import Any

import numpy as np
from scipy import linalg, optimize, sparse

from formulations.core.solution import Array, Callback, Solution
from formulations.outside.common.run import Run, outside
from formulations.outside.scipy import Form, solve
from formulations.two_block.problem import TwoBlock


def build(problem: TwoBlock) -> Form:
    first, second = problem.first, problem.second

    def hessian(point: Array) -> Array:
        (x, z), one = problem.split(point), np.ones(1)
        return linalg.block_diag(first.objective.hessian(x, one), second.objective.hessian(z, one))

    def curvature(point: Array, weights: Array) -> Array:
        x, z = problem.split(point)
        return linalg.block_diag(first.coupling.hessian(x, weights), second.coupling.hessian(z, weights))

    # Without bounds, trust-constr is an SQP method and needs no barrier.
    bounds = optimize.Bounds(*problem.bounds.T.copy()) if np.isfinite(problem.bounds).any() else None
    # Each bound is a row to trust-constr. With 800 of them, sparse rows make a step six times quicker.
    store: Any = sparse.csr_array if np.isfinite(problem.bounds).sum() > 200 else np.asarray
    coupling = optimize.NonlinearConstraint(
        problem.residual, 0, 0, lambda v: store(problem.jacobian(v)), curvature
    )
    return Form(problem.objective, problem.gradient, problem.start.copy(), hessian, [coupling], bounds)


@outside("time_limit", callback=None)
def slsqp(problem: TwoBlock, run: Run, callback: Callback | None) -> Solution:
    return solve(build(problem), run, "SLSQP", callback)


@outside("time_limit", callback=None)
def trust_constr(problem: TwoBlock, run: Run, callback: Callback | None) -> Solution:
    return solve(build(problem), run, "trust-constr", callback)
