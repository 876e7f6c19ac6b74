"""The interior-point method against known answers, planted ones, HiGHS and published optima."""

import csv

import numpy as np
import pytest
from scipy import io, sparse
from scipy.optimize import linprog

from formulations.conic import Conic, generate
from formulations.conic.check.assessment import check, proves
from formulations.core.errors import CannotRun
from solvers.conic.tuned import tuned
from tests.families.conic.solved_by_hand import (
    CONES,
    OPTIMAL,
    WITHOUT_SOLUTION,
    assert_optimal,
    assert_proves,
)

pytestmark = pytest.mark.filterwarnings("error")
make = Conic.from_data


@pytest.mark.parametrize("name", OPTIMAL)
def test_known_optima(name):
    assert_optimal(tuned, *OPTIMAL[name])


@pytest.mark.parametrize("name", WITHOUT_SOLUTION)
def test_rays(name):
    assert_proves(tuned, *WITHOUT_SOLUTION[name])


@pytest.mark.parametrize("n", [10, 300])
@pytest.mark.parametrize("kind", ["lp", "pagerank", "portfolio"])
def test_generated_instances(kind, n):
    assert_optimal(tuned, generate(kind=kind, n=n))


@pytest.mark.parametrize("seed", range(40))
def test_rows_that_presolve_takes_out_get_their_multipliers(seed):
    """Short rows, many of which a corner of the box only just meets, so that reductions lead to others."""
    random, m, n = np.random.default_rng(seed), 10, 12
    A = random.integers(-3, 4, (m, n)) * (random.random((m, n)) < 0.2)
    x, B = random.integers(0, 3, n), random.normal(size=(seed % 3, n))
    l, u = (A @ x + sign * random.choice([0, 0, 1, np.inf], m) for sign in (-1, 1))
    lb, ub = (x + sign * random.choice([0, 2, 2], n) for sign in (-1, 1))
    q = random.normal(size=n)
    data = {"P": B.T @ B, "q": q, "A": A, "l": l, "u": u, "lb": lb, "ub": ub}
    assert_optimal(tuned, data, None if len(B) else by_highs(q, A, l, u, lb, ub))


def test_a_convex_fit_on_a_long_grid():
    """AAᵀ has a condition number near 1e14. The best convex fit to a concave curve is a straight line."""
    t = np.linspace(0, 1, 5000)
    y, A = np.sqrt(t), sparse.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(len(t) - 2, len(t)))
    solution = tuned(make(P=sparse.eye_array(len(t)), q=-y, A=A, l=0), tol=1e-7)
    assert solution.stop == "converged"
    assert solution.x == pytest.approx(np.polyval(np.polyfit(t, y, 1), t), abs=1e-4)


def test_a_callback_sees_each_iteration_of_the_same_run():
    problem, seen = make(**generate(kind="portfolio")), []
    plain, watched = tuned(problem), tuned(problem, callback=lambda x, k: seen.append(k))
    assert seen == list(range(1, plain.iterations + 1))
    assert watched.x == pytest.approx(plain.x, abs=1e-12)
    assert tuned(problem, max_iterations=3).iterations == 3


@pytest.mark.parametrize("seed", range(30))
def test_a_ray_on_which_p_is_flat_is_never_taken_for_an_optimum(seed):
    """With small integers, rounding can make the gradient vanish exactly, far out along the ray."""
    random = np.random.default_rng(seed)
    d, B, q = (random.integers(-2, 3, shape) for shape in (3, (2, 3), 3))
    d[0] = 1
    B[:, 0] -= B @ d
    q[0] -= q @ d + 1 + seed % 2
    assert_proves(tuned, {"P": B.T @ B, "q": q}, "unbounded")


def test_a_ray_past_a_row_is_not_taken_for_an_optimum():
    data = {"P": [[1, -1], [-1, 1]], "q": [-2, 0], "A": [[0, -2]], "u": [-1], "lb": [1, -np.inf]}
    assert_proves(tuned, data, "unbounded")


def test_with_no_objective_the_multipliers_are_zero():
    problem = make(q=[0, 0, 0], A=[[-1, 3, -2], [-3, -1, 3]], l=[-10, -1], u=[-7, 3], lb=[-9, -2, -1])
    solution = tuned(problem)
    assert (solution.stop, solution.dual.any()) == ("converged", False)
    assert check(problem, solution.x).violation <= 1e-6


def test_crossed_limits():
    solution = tuned(make(q=[1], A=[[1], [2]], l=[0, 3], u=2))
    assert (solution.stop, solution.message) == ("infeasible", "Row 1 has a lower limit above its upper one.")


def test_cones_are_declined():
    with pytest.raises(CannotRun, match="use admm"):
        tuned(make(**CONES["second-order"][0]))


def random_programme(seed):
    """Small integers, with every kind of row and bound. It may be infeasible or unbounded."""
    random = np.random.default_rng(seed)
    m, n = random.integers(1, 6), random.integers(2, 8)

    def limits(size):
        lower, width = random.integers(-3, 2, size) * 1.0, random.choice([0, 2, 5, np.inf, np.inf], size)
        return np.where(random.random(size) < 0.3, -np.inf, lower), lower + width

    A = random.integers(-3, 4, (m, n)) * (random.random((m, n)) < 0.6)
    return random.integers(-3, 4, n), A, *limits(m), *limits(n)


def by_highs(q, A, l, u, lb, ub):
    """The optimum, or the reason that there is none."""
    G, h = np.vstack([A, -A]), np.append(u, -l)
    rows = {"A_ub": G[h < np.inf], "b_ub": h[h < np.inf], "bounds": np.column_stack([lb, ub])}
    if not linprog(0 * q, **rows).success:
        return "infeasible"
    result = linprog(q, **rows)
    return result.fun if result.success else "unbounded"


@pytest.mark.parametrize("seed", range(40))
def test_random_programmes_in_mixed_units(seed):
    q, A, l, u, lb, ub = random_programme(seed)
    truth, random = by_highs(q, A, l, u, lb, ub), np.random.default_rng(seed)
    rows, columns = (10 ** random.uniform(-2, 2, size) for size in A.shape)
    data = {"q": q * columns, "A": A * columns * rows[:, None], "l": l * rows, "u": u * rows}
    data |= {"lb": lb / columns, "ub": ub / columns}
    if isinstance(truth, str):
        assert_proves(tuned, data, truth)
    else:
        assert_optimal(tuned, data, truth)


@pytest.mark.parametrize("tilt", [1e-3, 1e-6, 1e-9, 1e-11])
def test_a_distant_solution_is_not_taken_for_none(tilt):
    A = [[1, -1], [-1, 1 + tilt]]
    for data in (
        {"q": [0, 1], "A": A, "l": [1, 0]},
        {"q": [-1, 0], "A": A, "u": [1, 0]},
        {"q": [-1], "P": [[tilt]]},
    ):
        assert tuned(make(**data)).stop in ("converged", "gave-up")


def test_a_contradiction_that_is_only_noise_is_none():
    solution = tuned(make(q=[1], A=[[0], [1]], l=[1e-16, 1], lb=0))
    assert (solution.stop, solution.x[0]) == ("converged", pytest.approx(1, abs=1e-5))


def test_limits_that_are_only_noise_set_no_unit():
    data = {
        "q": [1, 2, 3],
        "A": [[1, -1, 0], [0, 1, -1], [1, 1, 1]],
        "l": [1e-17, 2e-16, 3],
        "u": [1e-17, 2e-16, 3],
    }
    assert assert_optimal(tuned, data | {"lb": 0}, 6).iterations < 15


def test_an_unreachable_tolerance_ends_promptly_at_the_best_point():
    problem = make(**generate())
    solution = tuned(problem, tol=0)
    assert (solution.stop, solution.iterations < 100) == ("gave-up", True)
    assert check(problem, solution.x).violation <= 1e-10


def test_the_search_for_a_ray_keeps_to_the_limits():
    problem = make(**WITHOUT_SOLUTION["along an equation"][0])
    whole = tuned(problem)
    assert proves(problem, "unbounded", whole.ray)
    assert tuned(problem, max_iterations=whole.iterations - 1).stop == "gave-up"


@pytest.mark.parametrize("name", ["QBORE3D", "QFORPLAN", "QPCBLEND", "QSCSD1", "LISWET8", "YAO"])
def test_published_programmes_that_are_hard_to_scale(test_set, name):
    with test_set("optima.csv").open() as table:
        optima = {row["file"]: row["objective"] for row in csv.DictReader(table)}
    file = io.loadmat(test_set(f"maros-meszaros/{name}.mat"))
    problem = make(**{key: file[key] for key in "PqrAlu"})
    found = check(problem, tuned(problem, tol=1e-9).x)
    assert found.violation <= 1e-6
    assert found.objective == pytest.approx(float(optima[f"maros-meszaros/{name}.mat"]), rel=1e-6)
