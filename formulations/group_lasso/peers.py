"""The coordinate descent solvers of scikit-learn and skglm. Their α is μ/m, and they start from zero.

Neither has a time limit, so each runs in long rounds, and a round resumes where the last one ended.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse
from sklearn import config_context
from sklearn.linear_model import MultiTaskLasso, lasso_path
from sklearn.utils import get_tags

from formulations.core import validation
from formulations.core.errors import CannotRun
from formulations.core.layout import Layout
from formulations.core.solution import Array, Solution
from formulations.group_lasso.external import PEER_LAYOUT
from formulations.group_lasso.problem import GroupLasso
from formulations.outside.common.run import Run, outside

_Rounds = Iterator[tuple[Array, int, bool]]
"""After each round: the point, the round's iterations, and whether the tolerance is met."""

_LAYOUT = Layout.parse(PEER_LAYOUT)
_SKLEARN_TAKES_SPARSE = get_tags(MultiTaskLasso()).input_tags.sparse


@outside("time_limit")
def sklearn(problem: GroupLasso, run: Run) -> Solution:
    """Cyclic block coordinate descent, until the duality gap is within tol·‖b‖². Iterations are sweeps."""
    return _solve(problem, _sklearn_rounds(problem, run, 1), run)


@outside("time_limit", stages=6)
def sklearn_path(problem: GroupLasso, run: Run, stages: int) -> Solution:
    """The same, warm-started down a geometric path of `stages` weights from μ_max to μ."""
    return _solve(problem, _sklearn_rounds(problem, run, validation.integer("stages", stages)), run)


@outside("time_limit")
def skglm(problem: GroupLasso, run: Run) -> Solution:
    """Stops when no row breaks its optimality condition by tol·μ_max. Iterations are working sets."""
    return _solve(problem, _skglm_rounds(problem, run), run)


def compile_skglm(problem: GroupLasso) -> None:
    """Compile only the kernels that this problem needs."""
    skglm(_toy(problem))


def warm_up_sklearn(problem: GroupLasso) -> None:
    """Its first call in a process takes some milliseconds longer, as that of our own kernels would."""
    sklearn(_toy(problem))


def _toy(problem: GroupLasso) -> GroupLasso:
    """A tiny problem with the same array types."""
    random = np.random.RandomState(0)
    m, n, l = (1 if size == 1 else 8 for size in (problem.m, problem.n, problem.l))
    A = random.randn(m, n)
    A = sparse.csc_array(A) if sparse.issparse(problem.A) else A
    return GroupLasso.from_data(A, random.randn(m, l), mu_ratio=0.01)


def _sklearn_rounds(problem: GroupLasso, run: Run, stages: int) -> _Rounds:
    if sparse.issparse(problem.A) and problem.l > 1 and not _SKLEARN_TAKES_SPARSE:
        raise CannotRun("This scikit-learn takes a sparse A only if b has one column. Upgrade scikit-learn.")
    A, b = _arrays(problem)
    top = max(_mu_max(problem), problem.mu) if stages > 1 else problem.mu
    alphas = np.geomspace(top, problem.mu, stages + 1)[1:] / problem.m
    sweeps = int(np.clip(1e9 / (max(A.size, 1) * problem.l), 100, 20_000))  # About a second's work.
    # Only the solver for one column and a dense A can use a Gram matrix.
    always = {"max_iter": sweeps, "copy_X": False, "precompute": "auto" if problem.l == 1 else False}
    settings = run.options({"tol": run.tol}, always)
    w = None
    while True:
        with config_context(assume_finite=True):  # The data are validated, and our methods do not scan them.
            _, path, _, counts = lasso_path(A, b, alphas=alphas, coef_init=w, return_n_iter=True, **settings)
        w, alphas = path[..., -1], alphas[-1:]
        yield w.T.reshape(problem.n, problem.l), int(sum(counts)), counts[-1] < settings["max_iter"]


def _skglm_rounds(problem: GroupLasso, run: Run) -> _Rounds:
    # scikit-learn's methods run without skglm, which `compile_skglm` imports before any clock starts.
    from skglm import __version__, datafits, penalties, solvers
    from skglm.utils.jit_compilation import compiled_clone

    A, b = _arrays(problem)
    alpha = problem.mu / problem.m
    tuned = {"tol": run.tol * _mu_max(problem) / problem.m}
    settings = run.options(tuned, {"fit_intercept": False, "max_iter": 10, "max_epochs": 1000})
    if problem.l == 1:
        solver, loss, penalty = solvers.AndersonCD(**settings), datafits.Quadratic(), penalties.L1(alpha)
    else:
        solver, loss = solvers.MultiTaskBCD(**settings), datafits.QuadraticMultiTask()
        penalty = penalties.L2_1(alpha)
    if __version__.startswith("0.4"):  # Later releases compile these themselves.
        loss, penalty = compiled_clone(loss), compiled_clone(penalty)
    w, Aw = np.zeros((problem.n, *b.shape[1:])), np.zeros_like(b)  # skglm updates both in place.
    while True:
        _, objectives, violation = solver.solve(A, b, loss, penalty, w, Aw)
        yield w.reshape(problem.n, problem.l), len(objectives), violation <= solver.tol


def _solve(problem: GroupLasso, rounds: _Rounds, run: Run) -> Solution:
    best, k = math.inf, 0
    with warnings.catch_warnings(action="ignore"):
        while True:
            x, count, converged = next(rounds)
            k += count
            if converged:
                return Solution(x, k)
            if run.late:
                return Solution(x, k, stop="time-limit")
            f = np.sum((problem.A @ x - problem.b) ** 2) / 2 + problem.mu * np.linalg.norm(x, axis=1).sum()
            if not f < best:
                return Solution(x, k, stop="gave-up", message="The objective has stopped falling.")
            best = f


def _arrays(problem: GroupLasso) -> tuple[Any, Array]:
    """Copied only in a call from outside the harness. One column of b is a vector, for the plain LASSO."""
    return _LAYOUT.arrange(problem.A), _LAYOUT.arrange(problem.b[:, 0] if problem.l == 1 else problem.b)


def _mu_max(problem: GroupLasso) -> float:
    return float(np.linalg.norm(problem.A.T @ problem.b, axis=1).max())
