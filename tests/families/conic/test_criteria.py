"""Each criterion against figures worked out by hand, and `pdlp` against OR-Tools' own."""

from math import sqrt

import numpy as np
import pytest

from formulations.conic import Conic, SecondOrder, Semidefinite, generate
from formulations.conic.check import criteria
from formulations.core.errors import InputError

INF = np.inf
CRITERIA = [criteria.pdlp, criteria.absolute, criteria.dimacs]

# minimise x₁ + 2x₂ + 10 subject to x₁ + x₂ = 3, x₁ − x₂ ≤ 4, x ≥ 0. The optimum is (3, 0), with y = (−1, 0).
LP = Conic.from_data(q=[1, 2], r=10, A=[[1, 1], [1, -1]], l=[3, -INF], u=[3, 4], lb=0)


def measured(criterion, problem, x, dual):
    return criterion(problem, np.array(x, float), np.array(dual, float))


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("dual", [[-1, 0], [-1, 0, 0, -1]])
def test_an_optimal_pair_has_no_error(criterion, dual):
    assert set(measured(criterion, LP, [3, 0], dual).values()) == {0}


def test_an_lp_by_hand():
    # Ax = (4.5, 5.5) misses its limits by (1.5, 1.5), and x₂ its bound by 0.5. The reduced costs are
    # (−1, −2), which no bound absorbs. p = 14, and d = 10 + 9 − 4 = 15.
    x, y = [5, -0.5], [-3, 1]
    assert measured(criteria.pdlp, LP, x, y) == pytest.approx(
        {"primal_residual": sqrt(4.75) / 6, "dual_residual": sqrt(5) / (1 + sqrt(5)), "duality_gap": 1 / 30}
    )
    assert measured(criteria.absolute, LP, x, y) == pytest.approx(
        {"primal_residual": 1.5, "dual_residual": 2, "duality_gap": 1}
    )


def test_a_qp_by_hand():
    # minimise x² − 4x over 0 ≤ x ≤ 1, at x = 0.5 with the multiplier 2.5 of the upper bound:
    # the residual is 1 − 4 + 2.5, p = −1.75, and d = −0.25 − 2.5.
    problem = Conic.from_data(P=[[2]], q=[-4], lb=0, ub=1)
    assert measured(criteria.absolute, problem, [0.5], [2.5]) == pytest.approx(
        {"primal_residual": 0, "dual_residual": 0.5, "duality_gap": 1}
    )
    # Left to the harness, the multiplier is 3, and d = −3.25.
    assert measured(criteria.pdlp, problem, [0.5], []) == pytest.approx(
        {"primal_residual": 0, "dual_residual": 0, "duality_gap": 1.5 / 6}
    )


def test_the_dimacs_errors_of_a_matrix_variable_by_hand():
    # minimise ⟨C, X⟩ subject to tr X = 1, X ⪰ 0, with C = [2 3; 3 1].
    cone = Semidefinite(3)
    C, X, Z = (
        cone.coordinates(np.array([each], float))[0]
        for each in ([[2, 3], [3, 1]], [[1, 2], [2, 1]], [[1, 3], [3, 1]])
    )
    problem = Conic.from_data(q=C, A=[[1, 0, 1]], l=1, u=1, G=-np.eye(3), cones=[cone])
    # With the textbook's multiplier 0.5: tr X = 2; X and Z have the eigenvalues −1 and −2;
    # C − I/2 − Z = diag(0.5, −0.5); p = 15, d = 0.5 and ⟨X, Z⟩ = 14. The largest entry of C is 3.
    assert measured(criteria.dimacs, problem, X, [-0.5, *Z]) == pytest.approx(
        {
            "primal_residual": 1 / 2,
            "primal_cone": 1 / 2,
            "dual_residual": sqrt(0.5) / 4,
            "dual_cone": 2 / 4,
            "duality_gap": 14.5 / 16.5,
            "complementarity": 14 / 16.5,
        }
    )


def test_a_second_order_cone_by_hand():
    # minimise t subject to ‖(3, 4)‖ ≤ t, at t = 3. The slack (3, 3, 4) is √2 from the cone.
    problem = Conic.from_data(q=[1], G=[[-1], [0], [0]], h=[0, 3, 4], cones=[SecondOrder(3)])
    z = [1, -0.6, -0.8]
    assert measured(criteria.pdlp, problem, [3], z) == pytest.approx(
        {"primal_residual": sqrt(2) / 6, "dual_residual": 0, "duality_gap": 2 / 9}, abs=1e-15
    )
    found = measured(criteria.dimacs, problem, [3], z)
    assert (found["primal_cone"], found["complementarity"]) == pytest.approx((2 / 5, 2 / 9))


@pytest.mark.parametrize("criterion", CRITERIA)
def test_multipliers_outside_the_dual_cone_prove_nothing(criterion):
    # minimise −x over 0 ≤ x ≤ 1. At x = 0 all would balance if the row x ≥ 0 could pull.
    rows = Conic.from_data(q=[-1], A=[[1], [2]], l=[0, -INF], u=[INF, 2])
    assert max(measured(criterion, rows, [0], [1, 0]).values()) >= 0.5
    cones = Conic.from_data(q=[-1], G=[[-1], [2]], h=[0, 2], cones=[SecondOrder(1, 2)])
    assert max(measured(criterion, cones, [0], [-1, 0]).values()) >= 0.5


@pytest.mark.parametrize("criterion", CRITERIA)
def test_no_point_meets_limits_that_cross_and_overflow_fails(criterion):
    crossed = Conic.from_data(q=[0], lb=2, ub=1)
    assert all(max(measured(criterion, crossed, [x], []).values()) >= 0.5 for x in (1, 1.5, 2))
    assert max(measured(criterion, LP, [1e308, 1e308], [-1, 0]).values()) == INF


@pytest.mark.parametrize("criterion", CRITERIA)
def test_multipliers_of_another_length_are_explained(criterion):
    with pytest.raises(InputError, match="3 multipliers, but there must be 2"):
        measured(criterion, LP, [3, 0], [1, 2, 3])


@pytest.mark.parametrize("iterations", [16, 64])
@pytest.mark.parametrize("kind", ["lp", "portfolio"])
def test_pdlp_agrees_with_the_residuals_that_ortools_reports(kind, iterations):
    pdlp = pytest.importorskip("ortools.pdlp.python.pdlp")
    from ortools.pdlp import solvers_pb2

    data, random = generate(kind=kind, n=80), np.random.default_rng(0)
    ranged = np.where(random.random(len(data["l"])) < 0.5, data["l"], data["u"] - 5)
    # OR-Tools prices a dual residual at the opposite bound, where the paper leaves it out. At 0 they agree.
    ub = np.where(data["lb"] == 0, random.choice([2, INF], len(data["q"])), INF)
    problem = Conic.from_data(**data | {"l": ranged, "ub": ub, "r": 3})
    model, settings = pdlp.QuadraticProgram(), solvers_pb2.PrimalDualHybridGradientParams()
    model.objective_vector, model.objective_offset = problem.q, problem.r
    model.constraint_matrix = problem.A.tocsc()
    model.constraint_lower_bounds, model.constraint_upper_bounds = problem.l, problem.u
    model.variable_lower_bounds, model.variable_upper_bounds = problem.lb, problem.ub
    if problem.P.nnz:
        model.set_objective_matrix_diagonal(problem.P.diagonal())
    settings.handle_some_primal_gradients_on_finite_bounds_as_residuals = False
    settings.termination_criteria.iteration_limit = iterations
    test = settings.termination_criteria.simple_optimality_criteria
    test.eps_optimal_absolute = test.eps_optimal_relative = 1e-30
    result = pdlp.primal_dual_hybrid_gradient(model, settings)

    log = result.solve_log
    (own,) = (e for e in log.solution_stats.convergence_information if e.candidate_type == log.solution_type)
    sizes, p, d = log.original_problem_stats, own.primal_objective, own.dual_objective
    theirs = {
        "primal_residual": own.l2_primal_residual / (1 + sizes.combined_bounds_l2_norm),
        "dual_residual": own.l2_dual_residual / (1 + sizes.objective_vector_l2_norm),
        "duality_gap": abs(p - d) / (1 + abs(p) + abs(d)),
    }
    assert max(theirs.values()) > 1e-9
    ours = criteria.pdlp(problem, result.primal_solution, -result.dual_solution)
    assert ours == pytest.approx(theirs, rel=1e-6, abs=1e-14)
