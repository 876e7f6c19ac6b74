"""The forms that a user's method can ask for. Each is solved by cvxpy, from its arrays alone."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import harness
from formulations.conic import Conic, generate
from formulations.conic.check import criteria
from formulations.conic.forms import FORMS
from formulations.core.errors import CannotRun


def drawn(seed):
    """Every kind of row and bound: free, one-sided, ranged and fixed."""
    random, (m, n) = np.random.default_rng(seed), (7, 6)
    A, x = random.normal(size=(m, n)), random.normal(size=n)

    def limits(values):
        kinds = random.integers(5, size=len(values))
        below, above = np.array([[np.inf, 0.1, np.inf, 0.1, 0], [np.inf, np.inf, 0.1, 0.1, 0]])[:, kinds]
        return values - below, values + above

    (l, u), (lb, ub) = limits(A @ x), limits(x)
    return {"P": np.eye(n), "q": 3 * random.normal(size=n), "A": A, "l": l, "u": u, "lb": lb, "ub": ub}


def solved(form):
    """The point, and the multipliers in the form's own order and signs."""
    x, duals = cp.Variable(len(form.q)), []

    def between(M, lower, upper):
        M = sparse.csr_array(M).toarray()
        sides = [(1, np.broadcast_to(upper, len(M))), (-1, np.broadcast_to(lower, len(M)))]
        duals.extend(
            [(sign, sign * (M[i] @ x - limit[i]) <= 0) for sign, limit in sides if np.isfinite(limit[i])]
            for i in range(len(M))
        )

    if hasattr(form, "equations"):
        between(form.A, np.where(np.arange(len(form.b)) < form.equations, form.b, -np.inf), form.b)
    elif hasattr(form, "l"):
        between(form.A, form.l, form.u)
        between(np.eye(x.size), getattr(form, "lb", -np.inf), getattr(form, "ub", np.inf))
    else:
        between(form.A, form.b, form.b)
        between(form.G, -np.inf, form.h)
        between(np.eye(x.size), form.lb, form.ub)
    objective = cp.Minimize(cp.quad_form(x, form.P) / 2 + form.q @ x)
    cp.Problem(objective, [constraint for row in duals for _, constraint in row]).solve(cp.CLARABEL)
    return x.value, np.array([sum(sign * float(each.dual_value) for sign, each in row) for row in duals])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", FORMS)
def test_an_optimal_pair_of_the_form_is_one_of_the_problem(name, seed):
    problem = Conic.from_data(**drawn(seed))
    form = FORMS[name](problem)
    x, dual = solved(form.data)
    assert not dual[form.size :].any()
    assert max(criteria.absolute(problem, x, form.multipliers(dual[: form.size])).values()) < 1e-4


@pytest.mark.parametrize("name", ["inequalities", "bounds", "ranges"])
def test_a_form_without_cones_declines_them(name):
    with pytest.raises(CannotRun, match="single"):
        FORMS[name](Conic.from_data(q=[1], G=[[-1], [0]], h=[0, 1], cones={"q": [2]}))


def test_a_method_gets_its_form_and_is_judged_with_its_multipliers_mapped_back(tmp_path):
    def by_scipy(problem):
        from scipy.optimize import linprog

        found = linprog(problem.q, problem.G, problem.h, problem.A, problem.b, bounds=(None, None))
        return harness.Solution(found.x, dual=-np.append(found.eqlin.marginals, found.ineqlin.marginals))

    def too_few(problem):
        return harness.Solution(problem.q, dual=np.ones(1))

    def mistyped(problem):
        return problem.q

    by_scipy.form, too_few.form, mistyped.form = "inequalities", "inequalities", "inequality"
    methods, data = [by_scipy, too_few, mistyped], generate(n=12, m=6)
    table = harness.compare(
        family="conic", data=data, methods=methods, criterion="pdlp", repeats=1, out=tmp_path, report=False
    ).table
    assert list(table.status) == ["solved", "error", "error"]
    assert "Its dual has 1 entries, but its form has" in table.message[1]
    assert "Did you mean 'inequalities'?" in table.message[2]
