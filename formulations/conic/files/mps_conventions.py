"""What an MPS file leaves unsaid: the other half of a quadratic objective, and the default bounds."""

import math

import numpy as np
from scipy import sparse

from formulations.conic.files.lp_model import Model
from formulations.conic.files.lp_text import Fault
from formulations.core.text import quoted


def complete_quadratic(model: Model, section: str, past_end: bool) -> None:
    """QMATRIX holds the whole matrix. Elsewhere an entry off the diagonal stands for its mirror image too.

    COIN-OR's files put a whole matrix under QUADOBJ after ENDATA, so a symmetric one there is taken as whole.
    """
    Q = model.Q.matrix(len(model.q), len(model.q))
    rows, columns, _ = sparse.find(abs(Q - Q.T) > 1e-9 * abs(Q + Q.T))
    if section == "QMATRIX" and rows.size:
        i, j, names = rows[0], columns[0], list(model.columns)
        raise Fault(
            f"the QMATRIX that ends here is not symmetric: for {quoted(names[i])} and {quoted(names[j])} "
            f"it holds {Q[i, j]:.12g} and {Q[j, i]:.12g}. One triangle belongs under QUADOBJ"
        )
    if section == "QMATRIX" or (past_end and not rows.size):
        return
    model.note("added up {} repeated quadratic term{s}", len(model.Q) - _pattern(model).nnz)
    np.asarray(model.Q.values)[np.not_equal(model.Q.rows, model.Q.columns)] *= 2


def _pattern(model: Model) -> sparse.csr_array:
    """The places of the quadratic terms, all moved into the upper triangle."""
    places = np.sort([model.Q.rows, model.Q.columns], axis=0)
    return sparse.csr_array((np.ones(len(model.Q)), tuple(places)))


def complete_bounds(model: Model) -> None:
    """Two defaults differ from 0 ≤ x < ∞, as in CPLEX and Gurobi."""
    lb, ub = np.asarray(model.lb), np.asarray(model.ub)
    binary = np.frombuffer(model.integer, dtype=bool) & np.isnan(lb) & np.isnan(ub)
    negative = np.isnan(lb) & (ub < 0)
    ub[binary], lb[negative] = 1.0, -math.inf
    model.note("took {} integer variable{s} without bounds as binary", int(binary.sum()))
    model.note("gave no lower bound to {} variable{s} with only a negative upper bound", int(negative.sum()))
