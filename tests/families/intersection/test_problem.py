import numpy as np
import pytest
from scipy import sparse

import formulations.intersection as ix
from formulations.core.errors import InputError
from formulations.intersection.family import FAMILY

EQUATIONS = ix.generate(n=4, m=2)
PROGRAMME = {"P": np.eye(2), "q": [1, 2], "A": np.eye(2), "l": [0, 0], "u": [1, 1]}
OBJECTS = {"f": ix.LeastSquares(None, [1, 2]), "sets": [ix.Ball()]}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (EQUATIONS | {"b": None}, "b is missing"),
        (EQUATIONS | {"r": 1}, "r cannot be given together"),
        (EQUATIONS | {"g": [1, 2, 3]}, "g has 3 entries, but H has 2 rows"),
        (EQUATIONS | {"g": [1, np.nan]}, r"g\[1\] is NaN"),
        (EQUATIONS | {"A": np.ones((2, 2, 5))}, "A is 2×2×5, but it must be N×m×4"),
        (EQUATIONS | {"b": np.ones((2, 3))}, "b is 2×3, but it must be 2×2"),
        (EQUATIONS | {"A": np.ones((2, 2, 4))}, r"A\[0\], b\[0\]: .* contradict"),
        (EQUATIONS | {"lam": 0}, "lam must be positive"),
        (EQUATIONS | {"x0": [1, 2]}, "x0 is a vector of length 2"),
        (PROGRAMME | {"P": [[1, 0], [0, -1]]}, "not convex"),
        (PROGRAMME | {"P": [[1, 1], [0.5, 1]]}, "P is not symmetric"),
        (PROGRAMME | {"P": [[1, 0], [0, -1e-11]]}, "not convex"),
        (PROGRAMME | {"P": [[1e8, 0, 0], [0, 1e-4, 2e-4], [0, 2e-4, 1e-4]], "q": [0, 0, 0]}, "not convex"),
        (PROGRAMME | {"P": [[1, 2], [0, 1]]}, "not convex"),
        (PROGRAMME | {"u": None}, "u is missing"),
        (PROGRAMME | {"P": np.eye(3)}, "must be 2×2 to match q"),
        (PROGRAMME | {"l": [0, 2]}, r"l\[1\] is 2 and u\[1\] is 1"),
        (PROGRAMME | {"A": np.ones((2, 3))}, "A has 3 columns"),
        (PROGRAMME | {"A": np.zeros((2, 2)), "l": [0, 1]}, "row 1 of A is zero"),
        ({"G": np.ones((2, 3))}, "G must be a square matrix"),
        ({"G": [[1, 0.5], [0.4, 1]]}, "G is not symmetric"),
        (OBJECTS | {"f": sum}, "f must be a LeastSquares"),
        (OBJECTS | {"sets": []}, "at least one set"),
        (OBJECTS | {"sets": [abs]}, "wrap a function in Projection"),
        (OBJECTS | {"sets": [ix.PSDCone()]}, r"sets\[0\]: the PSD cone needs a square matrix"),
        (OBJECTS | {"domain": ix.Slab(np.eye(2), 0, 1)}, "domain must be one set"),
    ],
)
def test_bad_data_are_named(data, message):
    with pytest.raises(InputError, match=message):
        FAMILY.build(**data)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ix.Ball(-1), "radius must be positive"),
        (lambda: ix.FixedEntries([0, 2], 1), "not hold indices"),
        (lambda: ix.Projection(3), "must be a function"),
        (lambda: ix.Projection(np.sum).project(np.ones(3)), "returns one number"),
        (lambda: ix.generate(kind="penalti"), "Did you mean 'penalty'"),
        (lambda: ix.generate(n=0), "n must be a whole number"),
    ],
)
def test_bad_parts_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_small_integers_and_huge_limits_are_read_as_meant():
    problem = FAMILY.build(**PROGRAMME | {"A": np.uint8([[200, 0], [0, 200]]), "u": [[1e20], [400]]})
    assert problem.u.tolist() == [np.inf, 400]
    assert FAMILY.score(problem, np.array([9.0, 2.0])) == (55.5, 0)
    assert FAMILY.describe(problem) == "n = 2, N = 2, constrained"


@pytest.mark.parametrize("kind", ["penalty", "constrained", "correlation"])
def test_generated_data_have_known_keys_and_a_true_gradient(kind):
    data = ix.generate(kind=kind, n=5, m=3)
    assert set(data) <= set(FAMILY.keys)
    problem = FAMILY.build(**data)
    f, (x, d) = problem.f, np.random.default_rng(0).normal(size=(2, problem.x0.size))
    assert f.gradient(x) @ d == pytest.approx((f.value(x + d) - f.value(x - d)) / 2)


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_p_is_judged_by_its_least_eigenvalue(seed):
    P = ix.generate(kind="qp", n=40, band=4, seed=seed)["P"]
    assert sparse.issparse(ix.Quadratic(P, np.ones(40)).P)
    with pytest.raises(InputError, match="not convex"):
        ix.Quadratic(P - 1e-6 * sparse.eye_array(40), np.ones(40))
    with pytest.raises(InputError, match="not symmetric"):
        ix.Quadratic(P + sparse.eye_array(40) + 0.1 * sparse.eye_array(40, k=1), np.ones(40))
