"""The tuned method against published optima, planted optima and the check of its multipliers."""

import numpy as np
import pytest
from scipy import io, sparse

from formulations.intersection import (
    Affine,
    Ball,
    Box,
    FixedEntries,
    Intersection,
    L1Ball,
    LeastSquares,
    Projection,
    PSDCone,
    Quadratic,
    SecondOrderCone,
    Simplex,
    Slab,
    Smooth,
    generate,
)
from formulations.intersection.check import check, pair
from solvers.intersection.tuned import tuned
from tests.families.intersection.optima import CORRELATIONS, PROGRAMMES

make = Intersection.from_data
LARGE = {"n": 256, "m": 64, "N": 10}


def assert_solves(problem, optimum=None):
    """Within 1e-6 by default, and far closer as the reference. Without `optimum`, the check must prove it."""
    usual, tight = tuned(problem), tuned(problem, tol=1e-12)
    assert usual.stop == "converged"
    assert tight.stop in ("converged", "gave-up")
    reference, found = check(problem, tight.x, tight.dual), check(problem, usual.x)
    size = max(abs(reference.objective), reference.floor)
    if optimum is None:
        proof = pair(problem, tight.x, tight.dual)
        assert max(proof.dual_residual, proof.error / size) <= 1e-7
    else:
        assert abs(reference.objective - optimum) <= 1e-7 * size
    assert reference.violation <= 1e-9
    assert abs(found.objective - reference.objective) <= 1e-6 * size
    assert found.violation <= 2e-6  # Its own tolerance limits norms, and the check each row.
    return tight


def planted(seed, n, density):
    """A badly scaled QP with repeated rows, a singular P, and active rows whose multiplier is 0."""
    random = np.random.default_rng(seed)
    A = random.normal(size=(n, n)) * (random.random((n, n)) < density)
    A = np.vstack([A, A[: n // 4], np.eye(n)])
    B = A[: seed % 3 * n // 4]
    x, kind = random.normal(size=n), random.choice(3, len(A), p=[0.1, 0.3, 0.6])
    y = (kind < 2) * random.random(len(A)) * (random.random(len(A)) < 0.7)
    P, q = B.T @ B, -B.T @ B @ x - A.T @ y
    l, u = np.where(kind == 0, A @ x, -np.inf), A @ x + (kind == 2)
    rows, columns = 10 ** random.uniform(-2, 2, len(A)), 10 ** random.uniform(-2, 2, n)
    P, A = sparse.csc_array(P * columns * columns[:, None]), A * rows[:, None] * columns
    data = {"P": P, "q": q * columns, "A": sparse.csc_array(A), "l": l * rows, "u": u * rows}
    exact = 2 * (y / rows * np.linalg.norm(A, axis=1)).max()
    return data, (B @ x) @ (B @ x) / 2 + q @ x, exact


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("size", [{}, LARGE], ids=["small", "large"])
@pytest.mark.parametrize("form", [{}, {"common": True}, {"common": True, "kind": "constrained"}])
def test_generated_instances(form, size, seed):
    assert_solves(make(**generate(**form, **size, seed=seed)))


@pytest.mark.parametrize("lam", [1e-3, 10, 1e6])
@pytest.mark.parametrize("rows", [3, 40], ids=["wide", "tall"])
@pytest.mark.parametrize("kind", ["dense", "sparse", "quadratic"])
def test_affine_sets_that_lie_apart(kind, rows, lam):
    """Their sizes differ; one has dependent rows, one nearly so, and one more rows than columns."""
    random = np.random.default_rng(rows)
    As = [random.normal(size=(m, 20)) for m in (5, 9, 12, 8, 25)]
    As[1][0], As[2][0] = 2 * As[1][1], As[2][1] + 1e-5 * As[2][0]
    H, g = random.normal(size=(rows, 20)), random.normal(size=rows)
    f = LeastSquares(sparse.csc_array(H) if kind == "sparse" else H, g)
    f = Quadratic(H.T @ H, -g @ H, g @ g / 2) if kind == "quadratic" else f
    assert_solves(make(f=f, sets=[Affine(A, A @ random.normal(size=20)) for A in As], lam=lam))


def test_a_set_that_is_the_whole_space_changes_nothing():
    data = generate(N=6)
    more = {key: np.concatenate([data[key], 0 * data[key][:1]]) for key in "Ab"}
    assert assert_solves(make(**data | more)).x == pytest.approx(tuned(make(**data), tol=1e-12).x, abs=1e-8)


def test_threads_change_nothing():
    problem = make(**generate(n=600, m=300, N=4))
    assert tuned(problem, threads=2).x == pytest.approx(tuned(problem).x, abs=1e-10)


@pytest.mark.parametrize("lam", [None, 2])
@pytest.mark.parametrize(("n", "band"), [(10, 0), (80, 0), (300, 5), (400, 200)])
def test_generated_programmes(n, band, lam):
    assert_solves(make(**generate(kind="qp", n=n, m=n // 2, band=band), lam=lam, domain=lam and Box(-2, 2)))


def test_a_programme_with_no_finite_limit():
    assert_solves(make(P=np.eye(2), q=[1, 2], A=np.eye(2), l=-np.inf, u=np.inf), -2.5)


def test_some_distances_are_zero_and_others_are_not():
    data = generate(n=32, m=8, N=3)
    sets = [*map(Affine, data["A"], data["b"]), Affine(np.eye(32)[0], [5]), Affine(np.eye(32)[0], [7])]
    problem = make(f=LeastSquares(np.eye(32), np.zeros(32)), sets=sets, lam=100)
    x = assert_solves(problem).x
    distances = [np.linalg.norm(x - each.project(x)) for each in sets]
    assert distances == pytest.approx([0, 0, 0, 0, 2], abs=1e-9)


@pytest.mark.parametrize("length", [1e-6, 1e6])
@pytest.mark.parametrize("value", [1e-6, 1e6])
def test_units_do_not_matter(length, value):
    data = generate(N=6)
    scaled = {"H": data["H"] * value / length, "g": data["g"] * value, "b": data["b"] * length}
    x = tuned(make(**data | scaled | {"lam": 100 * value**2 / length}), tol=1e-10).x
    assert x / length == pytest.approx(tuned(make(**data), tol=1e-10).x, abs=1e-7)


def test_dependent_equations_change_nothing():
    data = generate(N=6)
    twice = {key: np.concatenate([data[key], 3 * data[key][:, :2]], axis=1) for key in "Ab"}
    assert assert_solves(make(**data | twice)).x == pytest.approx(tuned(make(**data), tol=1e-12).x, abs=1e-8)


@pytest.mark.parametrize("name", PROGRAMMES)
def test_published_programmes(case, name):
    file = io.loadmat(case(f"intersection/maros-meszaros/{name}.mat"))
    assert_solves(make(**{key: file[key] for key in "PqrAlu"}), PROGRAMMES[name])


@pytest.mark.parametrize("name", CORRELATIONS)
@pytest.mark.parametrize("lam", [None, 1000])
def test_known_correlation_matrices(case, name, lam):
    G = np.loadtxt(case(f"intersection/correlation/{name}.csv"), delimiter=",")
    assert_solves(make(G=G, lam=lam), CORRELATIONS[name])


@pytest.mark.parametrize("lam", [None, 0.5])
def test_random_correlation_matrix(lam):
    assert_solves(make(**generate(kind="correlation", n=30), lam=lam))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("n", "density"), [(20, 1), (200, 0.01)], ids=["dense", "sparse"])
def test_degenerate_programmes(seed, n, density):
    data, optimum, exact = planted(seed, n, density)
    assert_solves(make(**data), optimum)
    assert_solves(make(**data, lam=exact), optimum)


@pytest.mark.parametrize("lam", [None, 0.3])
@pytest.mark.parametrize("domain", [None, Box(0, 0.4), Affine(np.arange(6), [2]), Ball(0.6)])
@pytest.mark.parametrize("each", [Simplex(), L1Ball(), Slab(np.tri(6), -1, 0.5), Box(-1, 0.2)])
def test_sets_and_domains(each, domain, lam):
    assert_solves(make(f=LeastSquares(None, [3, -1, 2, 0, 1, -2]), sets=[each], domain=domain, lam=lam))


@pytest.mark.parametrize("n", [10, 400])
def test_callable_objective_and_projection(n):
    """The minimiser of Σ exp(x_i) − c_i x_i over x ≥ 0 is max(log c, 0)."""
    c = np.linspace(0.2, 20, n)
    f = Smooth(lambda x: np.exp(x).sum() - c @ x, lambda x: np.exp(x) - c, n)
    solution = tuned(make(f=f, sets=[Projection(lambda x: x.clip(0))]), tol=1e-10)
    assert solution.x == pytest.approx(np.log(c).clip(0), abs=1e-7)


def test_matrix_completion_recovers_a_low_rank():
    random = np.random.default_rng(0)
    U, seen = random.normal(size=(15, 2)), random.random((15, 15)) < 0.4
    problem = make(f=Quadratic(None, np.eye(15)), sets=[PSDCone(), FixedEntries(seen | seen.T, U @ U.T)])
    assert assert_solves(problem, (U**2).sum()).x == pytest.approx(U @ U.T, abs=1e-7)


def test_sparse_pca_projection():
    C = np.cov(np.random.default_rng(0).normal(size=(12, 30)))
    assert_solves(make(f=LeastSquares(None, C), sets=[PSDCone(), Affine(np.eye(12).ravel(), [1]), L1Ball(2)]))


@pytest.mark.parametrize("gap", [1, 1e-3, -1e-3])
@pytest.mark.parametrize(
    "sets",
    [
        lambda gap: [Ball(), Ball(1, [2 + gap, 0])],
        lambda gap: [Slab([1, 1], 0, 1), Slab([1, 1], 1 + gap, 3)],
        lambda gap: [Ball(), Slab([1, 0], 1 + gap, 3)],
    ],
    ids=["balls", "slabs", "mixed"],
)
def test_infeasible_only_where_the_sets_part(sets, gap):
    solution = tuned(make(f=LeastSquares(None, [0, 3]), sets=sets(gap)))
    assert solution.stop == ("infeasible" if gap > 0 else "converged")


def test_too_many_equations_are_infeasible():
    solution = tuned(make(**generate(kind="constrained", **LARGE)))
    assert solution.stop == "infeasible"
    assert solution.iterations < 100


@pytest.mark.parametrize("lam", [None, 0.1])
@pytest.mark.parametrize("each", [Slab(np.eye(2), 0, np.inf), SecondOrderCone(), Affine([0, 1], [1])])
def test_unbounded_objective_is_called_so(each, lam):
    solution = tuned(make(f=Quadratic(None, [-1, 0.3]), sets=[each], lam=lam))
    assert solution.stop == "unbounded"
    assert "without limit" in solution.message


@pytest.mark.parametrize("data", [generate(N=6), generate(kind="correlation"), planted(0, 20, 1)[0]])
def test_an_unreachable_tolerance_ends_promptly(data):
    solution = tuned(make(**data), tol=0)
    assert solution.stop == "gave-up"
    assert solution.iterations < 500


def test_a_distant_limit_is_not_taken_for_none():
    assert_solves(make(f=Quadratic(None, [3, 4]), sets=[Ball(1e12)]), -5e12)
