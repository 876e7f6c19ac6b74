"""The standard form as a MOSEK task.

MOSEK's Newton system has a dense block with a row for each entry of a matrix inequality, and MOSEK does not
dualise a semidefinite programme by itself. In the dual, such an inequality is a matrix variable, and there is
a row for each of the problem's variables. So MOSEK gets the dual if the matrix inequalities have more entries
than the problem has variables.
"""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.cones.semidefinite import entry_weights, matrix_entries
from formulations.conic.problem import Conic
from formulations.conic.square_root import factor
from formulations.core.clock import off_the_clock
from formulations.core.matrices import widen
from formulations.core.memory import require_memory
from formulations.core.solution import Array
from formulations.outside.common.steps import Decoder
from formulations.outside.mosek import Form, method
from formulations.outside.mosek.cones import Split, holds_variables, split_cones
from formulations.outside.mosek.task import Cones, Model

_DUAL_KINDS: dict[str, Any] = {"primalexpcone": "dualexpcone", "primalpowercone": "dualpowercone"}
"""The other cones are their own duals."""


def build(problem: Conic) -> Form:
    if problem.quadratic and not (problem.cones or any(each.apex for each in problem.quadratic)):
        return _with_quadratic_rows(problem)
    problem = problem.with_cones  # MOSEK takes quadratic rows only if they are convex, and not beside cones.
    with off_the_clock():
        split = split_cones(problem.cones, holds_variables(problem))
    entries = sum(cones.copies * cones.size for cones in split.cones if cones.kind == "svecpsdcone")
    dualise = entries > len(problem.q)
    # Dualising and factoring P are more than rearranging the data.
    with nullcontext() if dualise or (problem.cones and problem.P.nnz) else off_the_clock():
        model, decoder = _dual(problem) if dualise else _primal(problem, split)
        require_memory(_dense_bytes(model), "MOSEK")
    return Form(model.task(), decoder)


def _with_quadratic_rows(problem: Conic) -> Form:
    """They follow the linear rows, so their multipliers come to stand where they belong."""
    constraints = problem.quadratic
    with off_the_clock():
        linear = replace(
            problem,
            A=sparse.vstack([problem.A, *(each.a for each in constraints)], format="csr"),
            l=np.append(problem.l, np.full(len(constraints), -np.inf)),
            u=np.append(problem.u, [each.b for each in constraints]),
            quadratic=(),
        )
        model, decoder = _primal(linear, split_cones((), holds_variables(linear)))
    return Form(replace(model, quadratic=[each.Q for each in constraints]).task(), decoder)


def _primal(problem: Conic, split: Split) -> tuple[Model, Decoder]:
    n, m = len(problem.q), len(problem.l)
    whole = _with_cones(problem, split)
    # Row k of a matrix variable says that −G[k, j]·x[j] is its weight times the matrix's entry.
    defining, width = problem.G[split.matrix_rows], len(whole.c)
    in_matrix = defining.indices
    scalar = np.setdiff1d(np.arange(width), in_matrix, assume_unique=True)
    index, factors = np.argsort(np.concatenate([scalar, in_matrix])), np.ones(width)
    factors[in_matrix] = -entry_weights(split.orders) / defining.data
    # The entries of a matrix variable cannot have bounds, so theirs become rows.
    bounded = in_matrix[np.isfinite(problem.lb[in_matrix]) | np.isfinite(problem.ub[in_matrix])]
    model = whole
    if split.orders:
        T = sparse.csr_array((factors, (np.arange(width), index)), shape=(width, width))  # x = Tz
        model = replace(
            whole,
            c=whole.c @ T,
            A=sparse.vstack([whole.A @ T, T[bounded]], format="csr"),
            l=np.append(whole.l, whole.lb[bounded]),
            u=np.append(whole.u, whole.ub[bounded]),
            lb=whole.lb[scalar],
            ub=whole.ub[scalar],
            F=whole.F @ T,
            orders=split.orders,
        )
    ends = np.cumsum([len(model.g), m, len(bounded), len(scalar)])

    def multipliers(found: Array, _: Array | None) -> Array:
        """MOSEK's multipliers of rows and bounds are positive at a lower limit, and ours at an upper one."""
        of_cones, of_rows, of_bounded, of_scalars, of_matrices = np.split(found, ends)
        z, w = np.zeros(len(problem.h)), np.zeros(width)
        z[split.cone_rows], z[split.matrix_rows] = (
            of_cones[: len(split.cone_rows)],
            of_matrices / entry_weights(split.orders),
        )
        w[scalar], w[bounded] = -of_scalars, -of_bounded
        return np.concatenate([-of_rows, z, w[:n]])

    return model, Decoder(index=index[:n], factors=factors[:n], objective=1, multipliers=multipliers)


def _dual(problem: Conic) -> tuple[Model, Decoder]:
    """maximise r − bᵀy − gᵀv subject to Fᵀv − Bᵀy = c, with y ≥ 0 for inequalities and v in the dual cones.

    B and b are the rows and bounds in the single form. The multipliers of these equations are x.
    """
    n, m = len(problem.q), len(problem.l)
    split = split_cones(problem.cones, np.ones(len(problem.h), dtype=bool))
    primal = _with_cones(problem, split)
    linear = Conic.of(primal.c, A=primal.A, l=primal.l, u=primal.u, lb=primal.lb, ub=primal.ub)
    rows, weights, width = linear.rows, entry_weights(split.orders), len(primal.c)
    of_matrices = widen(sparse.diags_array(-weights) @ problem.G[split.matrix_rows], width)
    c = -np.concatenate([rows.b, primal.g, weights * problem.h[split.matrix_rows]])
    lb = np.repeat([-np.inf, 0, -np.inf], [rows.equations, rows.inequalities, len(primal.g)])
    model = Model(
        maximise=True,
        c=c,
        constant=problem.r,
        A=sparse.vstack([-rows.A, primal.F, of_matrices], format="csr").T,
        l=primal.c,
        u=primal.c,
        lb=lb,
        ub=np.full(len(lb), np.inf),
        F=sparse.eye_array(len(lb), len(c), format="csr")[rows.linear :],
        g=np.zeros(len(primal.g)),
        cones=[cones._replace(kind=_DUAL_KINDS.get(cones.kind, cones.kind)) for cones in primal.cones],
        orders=split.orders,
    )

    def multipliers(found: Array, _: Array | None) -> Array:
        y, v, matrices = np.split(found, [rows.linear, len(lb)])
        own, z = linear.multipliers(y), np.zeros(len(problem.h))
        z[split.cone_rows], z[split.matrix_rows] = v[: len(split.cone_rows)], weights * matrices
        return np.concatenate([own[:m], z, own[m : m + n]])

    return model, Decoder(index=np.arange(n), objective=1, multipliers=multipliers)


def _with_cones(problem: Conic, split: Split) -> Model:
    """The problem without its matrix rows.

    MOSEK cannot mix cones with a quadratic objective. There a last variable t takes the place of ½xᵀPx, and
    a last cone says that 2·t·1 ≥ ‖Rx‖², where RᵀR = P.
    """
    model = Model(
        c=problem.q,
        constant=problem.r,
        Q=problem.P,
        A=problem.A,
        l=problem.l,
        u=problem.u,
        lb=problem.lb,
        ub=problem.ub,
        F=-problem.G[split.cone_rows],
        g=problem.h[split.cone_rows],
        cones=split.cones,
    )
    if not (problem.cones and problem.P.nnz):
        return model
    R, width = factor(problem.P), len(problem.q) + 1
    t = sparse.eye_array(2, width, k=width - 1)
    return replace(
        model,
        c=np.append(model.c, 1),
        Q=None,
        A=widen(model.A, width),
        lb=np.append(model.lb, -np.inf),
        ub=np.append(model.ub, np.inf),
        F=sparse.vstack([widen(model.F, width), t, widen(R, width)], format="csr"),
        g=np.concatenate([model.g, [0, 1], np.zeros(R.shape[0])]),
        cones=[*model.cones, Cones("rquadraticcone", 2 + R.shape[0])],
    )


def _dense_bytes(model: Model) -> float:
    """The rows that share a matrix make a dense block of the Newton system, with 8 bytes for each pair."""
    pairs = sum(cones.copies * cones.size**2 for cones in model.cones if cones.kind == "svecpsdcone")
    if model.orders:
        terms = sparse.coo_array(sparse.vstack([model.A, model.F], format="csr")[:, len(model.lb) :])
        matrix = matrix_entries(model.orders)[0][terms.col]
        shape = len(model.orders), terms.shape[0]
        rows_of_each = np.diff(sparse.csr_array((np.ones(terms.nnz), (matrix, terms.row)), shape).indptr)
        pairs += min(np.sum(rows_of_each**2.0), len(np.unique(terms.row)) ** 2)
    return 8.0 * pairs


solve = method(build)
