"""The check of a user's cvxpy model, with answers that are worked out by hand or by cvxpy's own solve."""

import cvxpy as cp
import numpy as np
import pytest

from formulations.core.errors import InputError
from formulations.user.family import cvxpy_family
from tests.judging import Judged

pytestmark = pytest.mark.filterwarnings("ignore")
C = np.array([[2.0, 0.5, 0], [0.5, 1, 0.2], [0, 0.2, 3]])
c = np.array([1.0, 2, 3])


def vector(objective, constraints=lambda x: [], **attributes):
    def model():
        x = cp.Variable(3, **attributes)
        return cp.Problem(cp.Minimize(objective(x)), constraints(x))

    return model


def matrix(objective, constraints=lambda X: [], shape=(3, 3), **attributes):
    def model():
        X = cp.Variable(shape, **attributes)
        return cp.Problem(cp.Minimize(objective(X)), constraints(X))

    return model


def away(x):
    return cp.sum_squares(x - np.arange(x.size).reshape(x.shape) + 2.5)


MODELS = {
    "entr": vector(lambda x: -cp.sum(cp.entr(x)) + c @ x, lambda x: [cp.sum(x) == 1]),
    "log": vector(lambda x: -c @ cp.log(x), lambda x: [cp.sum(x) <= 1]),
    "log1p": vector(lambda x: -cp.sum(cp.log1p(x)) + c @ x),
    "kl_div": vector(lambda x: cp.sum(cp.kl_div(x, c)), lambda x: [cp.sum(x) == 1]),
    "logistic": vector(lambda x: cp.sum(cp.logistic(C @ x)) + cp.norm1(x) / 9),
    "log_sum_exp": vector(lambda x: -c @ x, lambda x: [cp.log_sum_exp(C @ x) <= 1, x >= -3]),
    "geo_mean": vector(lambda x: -cp.geo_mean(x), lambda x: [c @ x <= 1]),
    "sqrt": vector(lambda x: c @ x, lambda x: [cp.sum(cp.sqrt(x)) >= 2]),
    "inv_pos": vector(lambda x: cp.sum(cp.inv_pos(x)) + c @ x),
    "pnorm": vector(lambda x: c @ x, lambda x: [cp.pnorm(x, 3) <= 1e5]),
    "norm_inf": vector(lambda x: c @ x, lambda x: [cp.norm_inf(C @ x) <= 1e9]),
    "huber": vector(lambda x: cp.sum(cp.huber(C @ x - 9 * c)) + cp.sum_largest(x, 2)),
    "quad_form": vector(lambda x: cp.quad_form(x, C) - c @ x, bounds=[0, np.array([0.1, np.inf, 9])]),
    "quad_over_lin": vector(lambda x: cp.quad_over_lin(x[:2] - 1, x[2]) + c @ x / 9, nonneg=True),
    "cumsum": vector(away, lambda x: [cp.cumsum(x) >= c]),
    "complex": vector(lambda x: cp.norm((C + 1j * np.eye(3)) @ x - c), lambda x: [(c + 1j * C[0]) @ x == 1j]),
    "indicator": vector(lambda x: away(x) + cp.transforms.indicator([x >= c])),
    "power cone": vector(away, lambda x: [cp.PowCone3D(x[1] + 3, x[2] + 1, x[0], 0.3)]),
    "power cones": matrix(
        away, lambda X: [cp.PowConeND(X[:2] + 2.1, X[2], np.array([[0.3] * 3, [0.7] * 3]))]
    ),
    "exponential cones": matrix(away, lambda X: [cp.ExpCone(X[2], X[1], X[0])]),
    "cones by columns": matrix(away, lambda X: [cp.SOC(X[0], X[1:])], shape=(4, 2)),
    "cones by rows": matrix(away, lambda X: [cp.SOC(X[:, 0], X[:, 1:], axis=1)], shape=(2, 4)),
    "three axes": matrix(away, lambda X: [cp.sum(X, axis=1) <= 1], shape=(2, 3, 2)),
    "norms by rows": matrix(away, lambda X: [cp.norm(X, axis=1) <= [1, 2]], shape=(2, 4)),
    "log_det": matrix(lambda X: cp.trace(C @ X) - cp.log_det(X), symmetric=True),
    "lambda_max": matrix(lambda X: cp.lambda_max(C + X), lambda X: [cp.trace(X) == 0], diag=True),
    "nuclear": matrix(lambda X: cp.normNuc(X) + away(X), lambda X: [cp.sigma_max(X) <= 3], shape=(2, 3)),
    "matrix_frac": matrix(lambda X: cp.matrix_frac(c, X) + cp.sum_squares(X), PSD=True),
    "tr_inv": matrix(lambda X: cp.tr_inv(X) + cp.trace(C @ X), symmetric=True),
    "negative": matrix(away, NSD=True),
    "sparsity": matrix(away, sparsity=[(0, 1, 2), (1, 1, 0)]),
}


@pytest.mark.parametrize("name", MODELS)
def test_ordinary_models_get_a_reference_and_a_check_that_calls_no_solver(name, monkeypatch):
    judged, model = Judged(cvxpy_family(MODELS[name])), MODELS[name]()
    value = model.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10, tol_feas=1e-10)
    x = model.variables()[0].value
    x = x.toarray() if hasattr(x, "toarray") else x
    assert judged.reference.objective == pytest.approx(value, rel=1e-6)

    monkeypatch.setattr(cp.Problem, "solve", None)
    assert judged.status(x) == "solved"
    random = np.random.default_rng(0)
    assert judged.status(x + 0.02 * np.abs(x).max() * random.normal(size=x.shape)) != "solved"
    for size in (0, 1e-300, 1e-8, 1, 1e9, 1e300):
        assert judged.status(size * random.normal(size=x.shape)) in ("inaccurate", "diverged")


@pytest.mark.parametrize(
    ("model", "edge"),
    [
        (vector(lambda x: cp.sum(cp.power(x, 1.5)) + c @ x), [0, 0, 0]),
        (vector(lambda x: cp.sum(cp.rel_entr(x[:2], x[1:])) + 9 * c @ x), [0, 0, 0]),
        (vector(lambda x: cp.quad_over_lin(x[0], x[1]) + x[1] + cp.abs(x[2])), [0, 0, 0]),
        (vector(lambda x: c @ x, lambda x: [cp.power(x, 3) <= 1]), [0, 0, 0]),
    ],
)
def test_a_step_just_outside_a_domain_is_a_small_violation(model, edge):
    judged = Judged(cvxpy_family(model))
    assert [judged.status(np.add(edge, -step)) for step in (0, 1e-9, 1e-3)] == [
        "solved",
        "solved",
        "inaccurate",
    ]
    assert judged.record(np.add(edge, -1e-9)).checked.violation == pytest.approx(1e-9)


def test_a_step_outside_the_domain_of_log_is_inaccurate_and_no_divergence():
    assert Judged(cvxpy_family(MODELS["log"])).status([-1e-9, 0, 1]) == "inaccurate"


def test_a_gain_outside_a_bound_cancels_no_error():
    judged = Judged(cvxpy_family(vector(lambda x: [1, 1e6, 1] @ x, lambda x: [x >= [1, 0, 0]])))
    assert (judged.status([1, 0, 0]), judged.status([1.9, -9e-7, 0])) == ("solved", "inaccurate")


@pytest.mark.parametrize("loose", [lambda x: x <= 1000, lambda x: cp.abs(x) <= 1000])
def test_loose_bounds_do_not_make_a_small_problem_easier(loose):
    judged = Judged(cvxpy_family(vector(lambda x: c @ x, lambda x: [cp.sum(x) >= 1e-7, x >= 0, loose(x)])))
    assert [judged.status(x) for x in ([1e-7, 0, 0], [0, 0, 0], [0, 1e-7, 0])] == ["solved"] + [
        "inaccurate"
    ] * 2


def test_a_steep_function_does_not_hide_its_own_violation():
    judged = Judged(
        cvxpy_family(vector(lambda x: cp.sum_squares(x[1:]), lambda x: [cp.inv_pos(1 - x[0]) <= 2]))
    )
    assert (judged.status([0.5, 0, 0]), judged.status([1 - 1e-9, 0, 0])) == ("solved", "inaccurate")


@pytest.mark.parametrize(
    "model",
    [
        vector(lambda x: cp.sum_squares(x - c) + 1e15),
        vector(lambda x: cp.norm1(x - [1e7, 2, 3]), lambda x: [x[0] == 1]),
        vector(lambda x: cp.sum_squares(x - [1e4, 2, 3]), lambda x: [x[0] == 1]),
    ],
)
def test_no_kind_of_constant_widens_the_test(model):
    judged = Judged(cvxpy_family(model))
    assert (judged.status(c), judged.status([1, 2, 3.1])) == ("solved", "inaccurate")


@pytest.mark.parametrize("size", [1, 1e-8])
@pytest.mark.parametrize("loss", [cp.norm, cp.sum_squares, lambda r: cp.sum(cp.power(cp.abs(r), 1.5))])
def test_small_data_make_nothing_easier(loss, size):
    judged = Judged(cvxpy_family(vector(lambda x: loss(x - size * c), lambda x: [cp.norm(x) <= 9 * size])))
    assert judged.status(1.1 * size * c) != "solved"
    assert judged.status(size * c) == "solved"


@pytest.mark.parametrize(
    ("model", "kind"),
    [
        (vector(cp.sum, lambda x: [cp.exp(x[0]) <= 1, x[0] >= 1, x >= 0]), "infeasible"),
        (vector(cp.sum, lambda x: [cp.norm(x) <= 1, x[0] >= 2]), "infeasible"),
        (vector(cp.sum, lambda x: [x[0] >= 1, x[0] <= 0]), "infeasible"),
        (vector(cp.sum, lambda x: [cp.exp(x) <= 1]), "unbounded"),
        (vector(lambda x: cp.norm(x) - c @ x), "unbounded"),
        (vector(cp.sum), "unbounded"),
        (matrix(cp.trace, lambda X: [X[0, 0] == 1, X[1, 1] == 1, X[0, 1] == 2], PSD=True), "infeasible"),
    ],
)
def test_rays_of_models(model, kind):
    assert Judged(cvxpy_family(model)).reference.kind == kind


def test_a_constraint_that_cannot_be_checked_is_refused():
    with pytest.raises(InputError, match="FiniteSet"):
        cvxpy_family(vector(cp.sum, lambda x: [cp.FiniteSet(x, [1, 2])])).build()
