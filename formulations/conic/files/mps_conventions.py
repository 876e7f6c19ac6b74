"""What an MPS file leaves unsaid: the other half of a quadratic term, the default bounds, and the sense."""

import math

import numpy as np
from scipy import sparse

from formulations.conic.files.lp_model import Entries, Model
from formulations.conic.files.lp_text import Fault
from formulations.conic.files.mps_sections import DROPPED, Sections
from formulations.core.text import quoted


def complete_quadratic(model: Model, section: str, past_end: bool) -> None:
    """QMATRIX holds the whole matrix. Elsewhere an entry off the diagonal stands for its mirror image too.

    COIN-OR's files put a whole matrix under QUADOBJ after ENDATA, so a symmetric one there is taken as whole.
    """
    if section == "QMATRIX":
        _require_symmetric(model, model.Q, "QMATRIX", "QUADOBJ")
    elif not (past_end and _asymmetry(model.Q) is None):
        _mirror(model, model.Q)


def complete_constraint(sections: Sections, section: str) -> None:
    """QCMATRIX holds the whole Q of xᵀQx. MOSEK's QSECTION holds one triangle of the Q of ½xᵀQx."""
    assert sections.quadratic_row is not None
    (name, Q), model, sections.quadratic_row = sections.quadratic_row, sections.model, None
    if not Q or sections.rows[name] == DROPPED:
        return
    if section == "QCMATRIX":
        _require_symmetric(model, Q, section, "QSECTION")
    else:
        _mirror(model, Q)
        np.asarray(Q.values)[:] /= 2
    model.add_quadratic(sections.rows[name], name, Q)


def _require_symmetric(model: Model, Q: Entries, section: str, for_triangles: str) -> None:
    if (found := _asymmetry(Q)) is not None:
        (i, j, value, mirror), names = found, list(model.columns)
        raise Fault(
            f"the {section} that ends here is not symmetric: for {quoted(names[i])} and {quoted(names[j])} "
            f"it holds {value:.12g} and {mirror:.12g}. One triangle belongs under {for_triangles}"
        )


def _asymmetry(entries: Entries) -> tuple[int, int, float, float] | None:
    """The first place whose value is not that of its mirror image, with both values."""
    used, places = np.unique([entries.rows, entries.columns], return_inverse=True)
    Q = sparse.csr_array((entries.values, tuple(places.reshape(2, -1))), shape=(len(used),) * 2)
    rows, columns, _ = sparse.find(abs(Q - Q.T) > 1e-9 * abs(Q + Q.T))
    return next(((used[i], used[j], Q[i, j], Q[j, i]) for i, j in zip(rows, columns, strict=True)), None)


def _mirror(model: Model, Q: Entries) -> None:
    """An entry off the diagonal stands for its mirror image too."""
    places = np.unique(np.sort([Q.rows, Q.columns], axis=0), axis=1)
    model.note("added up {} repeated quadratic term{s}", len(Q) - places.shape[1])
    np.asarray(Q.values)[np.not_equal(Q.rows, Q.columns)] *= 2


def complete_objective(sections: Sections) -> None:
    """PuLP and GLPK mean something else by their files than other readers take them to."""
    model = sections.model
    if sections.pulp_maximises and not sections.has_sense:
        model.maximise = True
        model.note("maximised, as PuLP's comment *SENSE:Maximize says, although other readers would minimise")
    if sections.by_glpk and model.r:
        model.r = -model.r
        model.note(
            "added the objective's constant, as GLPK means it, although other readers would subtract it"
        )
    if sections.by_glpk and not sections.has_sense:
        model.note("minimised, since GLPK's MPS files do not record a maximisation")


def complete_bounds(model: Model) -> None:
    """Two defaults differ from 0 ≤ x < ∞, as in CPLEX and Gurobi."""
    lb, ub = np.asarray(model.lb), np.asarray(model.ub)
    binary = np.frombuffer(model.integer, dtype=bool) & np.isnan(lb) & np.isnan(ub)
    negative = np.isnan(lb) & (ub < 0)
    ub[binary], lb[negative] = 1.0, -math.inf
    model.note("took {} integer variable{s} without bounds as binary", int(binary.sum()))
    model.note("gave no lower bound to {} variable{s} with only a negative upper bound", int(negative.sum()))
