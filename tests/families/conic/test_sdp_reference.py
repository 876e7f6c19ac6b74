import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

from formulations.conic import Conic, Semidefinite
from formulations.conic.check import assessment
from solvers.conic import sdp
from solvers.conic.sdp.dual import Dual
from solvers.conic.sdp.schur import BlockTerm


def symmetric(random, count, order):
    M = random.normal(size=(count, order, order))
    return M + M.transpose(0, 2, 1)


def test_the_schur_complement_of_sparse_and_full_matrices():
    random, cone = np.random.default_rng(0), Semidefinite(21)
    columns = random.normal(size=(7, 21)) * (
        random.random((7, 21)) < [[0.1], [1], [0.2], [0], [0.2], [1], [0.1]]
    )
    A, (Y, Z) = cone.matrices(columns), symmetric(random, 2, 6)
    term = BlockTerm(cone, sparse.csr_array(columns.T))
    expected = np.einsum("kab,bc,lcd,da->kl", A, Y, A, Z)[np.ix_(term.variables, term.variables)]
    assert term.matrix(Y, Z) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_matrix_variables_are_solved_through_the_dual(seed):
    """With a free variable, a bounded one, an inequality and a dependent equation beside the matrix."""
    random, cone = np.random.default_rng(seed), Semidefinite(15)
    C, *A = symmetric(random, 4, 5)
    rows = np.hstack([cone.coordinates(np.array([np.eye(5), 2 * np.eye(5), *A])), np.zeros((5, 2))])
    rows[2:4, 15:] = [[1, 0], [1, 1]]
    problem = Conic.from_data(
        q=[*cone.coordinates(C[None])[0], 0.3, 1],
        A=rows,
        l=[1, 2, 0, 0, -np.inf],
        u=[1, 2, 0, 0, 0.5],
        lb=[-np.inf] * 16 + [0],
        ub=[np.inf] * 16 + [4],
        G=-np.eye(15, 17),
        cones=[cone],
    )
    X, t = cp.Variable((5, 5), PSD=True), cp.Variable(2)
    traces = [cp.trace(each @ X) for each in A]
    constraints = [cp.trace(X) == 1, traces[0] + t[0] == 0, traces[1] + cp.sum(t) == 0, traces[2] <= 0.5]
    model = cp.Problem(cp.Minimize(cp.trace(C @ X) + t @ [0.3, 1]), [*constraints, t[1] >= 0, t[1] <= 4])

    found = sdp.solve(problem, tol=1e-9)
    assert len(Dual(problem).q) == 6
    assert problem.objective(found.x) == pytest.approx(model.solve(cp.CLARABEL), rel=1e-6)
    pair = assessment.pair(problem, found.x, found.dual)
    assert max(pair.violation, pair.dual_residual, pair.error) < 1e-7
