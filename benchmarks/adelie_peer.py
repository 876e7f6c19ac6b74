"""adelie as a peer for group LASSO. It needs numpy 1, and so an environment of its own."""

import adelie
import numpy as np
from scipy import sparse

from formulations.core.layout import Layout


def adelie_path(problem, tol, threads):
    """Warm-started down six weights, as `sklearn-path` is."""
    # These copy only in a call from outside the harness.
    A, b = (Layout.parse(adelie_path.layout).arrange(array) for array in (problem.A, problem.b))
    (m, n), l = A.shape, problem.l
    X = adelie.matrix.sparse(sparse.csc_matrix(A)) if sparse.issparse(A) else A
    top = max(np.linalg.norm(A.T @ b, axis=1).max(), problem.mu)
    # Its loss is the mean over the entries of b.
    weights = np.geomspace(top, problem.mu, 7)[1:] / (m * l)
    # Unlike A, it wants b row-major. That copy is small, and adelie makes another of its own.
    loss = adelie.glm.gaussian(b[:, 0]) if l == 1 else adelie.glm.multigaussian(np.ascontiguousarray(b))
    quiet = {"progress_bar": False, "early_exit": False, "intercept": False, "n_threads": threads}
    state = adelie.grpnet(X, loss, penalty=np.ones(n), lmda_path=weights, tol=tol * 1e-4, **quiet)
    return state.betas[-1].toarray().reshape(n, l)


adelie_path.layout = "F writable int32"
