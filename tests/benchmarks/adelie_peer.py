"""adelie as a peer for group LASSO. It needs numpy 1, and so an environment of its own."""

import adelie
import numpy as np
from scipy import sparse


def adelie_path(problem, tol, threads):
    """Warm-started down six weights, as `sklearn-path` is."""
    A, b, (m, n), l = problem.A, problem.b, problem.A.shape, problem.l
    if sparse.issparse(A):
        parts = A.data.copy(), A.indices.astype(np.int32), A.indptr.astype(np.int32)
        X = adelie.matrix.sparse(sparse.csc_matrix(parts, shape=A.shape))
    else:
        X = np.array(A, order="F")
    top = max(np.linalg.norm(A.T @ b, axis=1).max(), problem.mu)
    # Its loss is the mean over the entries of b.
    weights = np.geomspace(top, problem.mu, 7)[1:] / (m * l)
    loss = adelie.glm.gaussian(b[:, 0].copy()) if l == 1 else adelie.glm.multigaussian(b.copy())
    quiet = {"progress_bar": False, "early_exit": False, "intercept": False, "n_threads": threads}
    state = adelie.grpnet(X, loss, penalty=np.ones(n), lmda_path=weights, tol=tol * 1e-4, **quiet)
    return state.betas[-1].toarray().reshape(n, l)
