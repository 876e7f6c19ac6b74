"""The conic programme as a MOSEK task. The objective's square becomes one more cone, with a variable t."""

from typing import Any

import numpy as np
from mosek import soltype
from scipy import sparse
from scipy.linalg import lapack

from formulations.backends import export
from formulations.backends.memory import require_memory
from formulations.backends.mosek import Cones, Form, conic_task, has_point, method
from formulations.intersection.cones import widen
from formulations.intersection.objectives import LeastSquares
from formulations.intersection.problem import Intersection
from formulations.intersection.programme import programme, require_quadratic
from formulations.solution import Array

_DOMAINS: dict[str, Any] = {
    "zero": "rzero",
    "nonnegative": "rplus",
    "second-order": "quadraticcone",
    "psd": "svecpsdcone",
}


def build(problem: Intersection) -> Form:
    require_quadratic(problem)
    conic = programme(problem)
    # The normal equations have a dense triangle with a row for each coordinate of a PSD cone.
    require_memory(8 * sum(len(g) ** 2 for cone, _, g in conic.blocks if cone == "psd"), "MOSEK")
    width, c, r = len(conic.c), conic.c, 0.0
    if isinstance(problem.f, LeastSquares):
        R, d = conic.squares()
    else:
        P, q, r = conic.quadratic()
        R = _root(P)
        c, d = c + q, np.zeros(R.shape[0])
    parts = [(_DOMAINS[cone], F, g) for cone, F, g in conic.blocks]
    by_norm = bool(len(d)) and not (c.any() or r)
    if len(d):
        t, R = sparse.eye_array(1, width + 1, k=width), widen(R, width + 1)
        if not by_norm:  # 2·t·1 ≥ ‖Rz − d‖²
            parts.append(("rquadraticcone", sparse.vstack([t, 0 * t, R]), np.r_[0, 1, -d]))
        else:  # A norm has the same minimisers as its square, and is better scaled.
            parts.append(("quadraticcone", sparse.vstack([t, R]), np.r_[0, -d]))
            export.describe(objective=0.5, power=2)
        c = np.append(c, 1.0)
    parts = parts or [("rplus", sparse.csr_array((1, 1)), np.ones(1))]
    F = sparse.vstack([widen(F, len(c)) for _, F, _ in parts])
    g, cones = np.concatenate([g for *_, g in parts]), [Cones(kind, len(g)) for kind, _, g in parts]
    task = conic_task(c, F, g, cones, r)

    def decode_dual(w: Array) -> Array:
        # The gradient of ½t² is t times that of the norm t. A ray has no t, and needs no factor.
        t = task.getxx(soltype.itr)[-1] if by_norm and has_point(task) else 1.0
        return conic.normals(conic.by_block(t * w))

    return Form(task, lambda z: (conic.X @ z[:width]).reshape(problem.shape), decode_dual)


def _root(P: Any) -> Any:
    """R of full row rank with RᵀR = P, by Cholesky's method with pivoting."""
    diagonal = P.diagonal()
    used = np.flatnonzero(diagonal > 0)
    pick = sparse.diags_array(np.sqrt(diagonal.clip(0)), format="csr")[used]
    if P.count_nonzero() == len(used):
        return pick
    root = np.sqrt(diagonal[used])
    U, order, rank, _ = lapack.dpstrf(sparse.csr_array(P)[used][:, used].toarray() / np.outer(root, root))
    return sparse.csr_array(np.triu(U)[:rank]) @ pick[order - 1]


conic = method(build)
