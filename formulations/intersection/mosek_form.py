"""The conic programme as a MOSEK task. The objective's square becomes one more cone, with a variable t."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from formulations.backends.memory import require_memory
from formulations.backends.mosek import Cones, Form, conic_task, method
from formulations.backends.steps import Decoder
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
        c = np.append(c, 1.0)
    parts = parts or [("rplus", sparse.csr_array((1, 1)), np.ones(1))]
    F = sparse.vstack([widen(F, len(c)) for _, F, _ in parts])
    g, cones = np.concatenate([g for *_, g in parts]), [Cones(kind, len(g)) for kind, _, g in parts]
    decoder = conic.decoder
    return Form(conic_task(c, F, g, cones, r), _of_norm(decoder) if by_norm else decoder)


def _of_norm(square: Decoder) -> Decoder:
    """For a form that minimises the last variable t, in place of ½t²."""

    def multipliers(w: Array, z: Array | None) -> Array:
        """The gradient of ½t² is t times that of t. A ray has no t, and needs no factor."""
        assert square.multipliers is not None
        return square.multipliers(w if z is None else z[-1] * w, z)

    return replace(square, objective=(square.objective or 1) / 2, power=2, multipliers=multipliers)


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
