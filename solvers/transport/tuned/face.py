"""Conjugate gradients within the face of a plan.

Moves round cycles converge only slowly to a minimum that lies inside a face.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from formulations.core.solution import Array

from ... import tally

_STEPS = 100
"""The most steps in one call. A chosen value, not a fitted one."""


def minimise_on_face(R: Array, X: Array, slack: float) -> Iterator[None]:
    """Lower the objective by changing the positive entries of X, in place. Pauses after each step.

    It ends once the projected H = R + XR is well within `slack`. An entry that reaches 0 leaves the face.
    """
    restart = True
    for _ in range(_STEPS):
        if restart:
            i, j = np.nonzero(X)
            project = _projector(i, j, len(R))
            g = project(R[i, j] + (sparse.csr_array(X) @ R)[i, j])
            d = -g
        d = project(d)  # Again, or the rounding error of a large H would move the marginals.
        if np.abs(g).max() <= slack / 100 or d.min() >= 0 or g @ d >= 0:
            return
        Rd = (sparse.csr_array((d, (i, j)), R.shape) @ R)[i, j]
        x, falling = X[i, j], np.flatnonzero(d < 0)
        first = falling[np.argmax(x[falling] / d[falling])]
        t = -x[first] / d[first]
        restart = t * (d @ Rd) <= -(g @ d)
        if restart:
            x = np.maximum(x + t * d, 0)
            x[first] = 0
        else:
            t = -(g @ d) / (d @ Rd)
            x, before, g = np.maximum(x + t * d, 0), g @ g, project(g + t * Rd)
            d = (g @ g) / before * d - g
        X[i, j] = x
        yield


def _projector(i: NDArray[np.intp], j: NDArray[np.intp], n: int) -> Callable[[Array], Array]:
    """The projection on the changes of the entries (i, j) that keep the marginals."""
    A = sparse.csr_array((np.ones(2 * len(i)), (np.r_[i, n + j], np.tile(np.arange(len(i)), 2))))
    # One marginal in each connected part follows from the others.
    redundant = np.unique(connected_components(A @ A.T)[1], return_index=True)[1]
    A = A[np.delete(np.arange(A.shape[0]), redundant)]
    tally.factorisation()
    factors, At = splu((A @ A.T).tocsc(), permc_spec="MMD_AT_PLUS_A"), A.T
    return lambda v: v - At @ factors.solve(A @ v)
