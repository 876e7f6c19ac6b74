"""Outside solvers at their own defaults, with native options, and with their arrays made off the clock."""

import inspect
import time

import numpy as np
import pytest

import harness
from formulations.conic import Conic, generate
from formulations.core import clock
from formulations.core.errors import CannotRun, InputError
from formulations.outside import native_option_names
from harness.plugins.builtin import builtin_registry
from harness.plugins.functions import load_function
from harness.plugins.versions import not_installed

REGISTRY = builtin_registry()
SIZES = {
    "conic": {"n": 30},
    "group-lasso": {"m": 8, "n": 6},
    "intersection": {"kind": "qp", "n": 6, "m": 3},
    "transport": {"n": 4},
    "two-block": {"n": 2},
}
# Global searches have tolerances of their own, and skglm would compile for ten seconds.
OUTSIDE = [
    (family, name)
    for family in SIZES
    for name, m in REGISTRY.methods[family].items()
    if m.role == "external" and not m.proves_bound and name != "skglm"
]
LP = Conic.from_data(**generate(n=60))


def solver(name, family="conic"):
    method = REGISTRY.methods[family][name]
    if missing := not_installed(method.requires):
        pytest.skip(f"needs {missing[0]}")
    return load_function(method.function)


@pytest.mark.usefixtures("mosek_by_clarabel")
@pytest.mark.parametrize(("family", "name"), OUTSIDE)
def test_at_its_defaults_a_solver_is_given_no_tolerance(family, name):
    solve, own = solver(name, family), REGISTRY.families[family]
    problem = own.build(**own.generate(**SIZES[family]))
    tuned, default = solve(problem, tol=1e-7), solve(problem, tol=None)
    assert REGISTRY.methods[family][name].default_tol
    assert "native" in inspect.signature(solve).parameters
    assert np.isfinite(default.x).all()
    assert set(default.solver_options) < set(tuned.solver_options)
    assert not [key for key in default.solver_options if "tol" in key.lower() or "eps" in key]


@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("highs", "simplex_iteration_limit"),
        ("piqp", "max_iter"),
        ("osqp", "max_iter"),
        ("scs", "max_iters"),
        ("clarabel", "max_iter"),
        ("ortools-pdlp", "termination_criteria.iteration_limit"),
        ("gurobi", "IterationLimit"),
        ("copt-barrier", "BarIterLimit"),
    ],
)
def test_a_native_option_has_its_effect(name, option):
    solution = (
        solver(name)(LP, threads=1, **{option: 2})
        if name not in ("osqp", "scs")
        else solver(name)(LP, **{option: 2})
    )
    assert (solution.iterations <= 3, solution.stop != "converged", solution.solver_options[option]) == (
        True,
        True,
        2,
    )
    assert option in native_option_names(REGISTRY.methods["conic"][name].requires)


@pytest.mark.usefixtures("mosek_by_clarabel")
@pytest.mark.parametrize(
    ("name", "option"),
    [
        ("highs", "solver"),
        ("piqp", "max_iter"),
        ("osqp", "max_iter"),
        ("scs", "max_iters"),
        ("clarabel", "max_iter"),
        ("ortools-pdlp", "num_threads"),
        ("gurobi", "Method"),
        ("copt", "LpMethod"),
        ("mosek", "MSK_IPAR_OPTIMIZER"),
    ],
)
def test_a_value_that_the_solver_refuses_is_an_error_and_never_ignored(name, option):
    with pytest.raises(InputError, match=option):
        solver(name)(LP, **{option: "many"})


def test_highs_must_run_the_solver_that_it_was_asked_for():
    assert solver("highs-ipm")(LP).solver_options["solver"] == "ipx"
    with pytest.raises(CannotRun, match="asked for its solver pdlp, but ran its qp solver"):
        solver("highs")(Conic.from_data(**generate(kind="portfolio", n=20)), solver="pdlp")


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("gurobi-barrier", {"BarIterCount": True, "PDHGIterCount": False, "IterCount": False}),
        ("gurobi-pdhg", {"BarIterCount": False, "PDHGIterCount": True, "IterCount": False}),
        ("copt-barrier", {"BarrierIter": True, "PDLPIter": False, "SimplexIter": False}),
        ("copt-pdhg", {"BarrierIter": False, "PDLPIter": True, "SimplexIter": False}),
    ],
)
def test_a_row_for_one_algorithm_runs_that_alone(name, counts, monkeypatch):
    solve, seen = solver(name), {}
    backend = pytest.importorskip(f"formulations.outside.{name.partition('-')[0]}")

    def outcome(model, real=backend.outcome, **_):
        seen.update({count: bool(getattr(model, count, 0)) for count in counts})
        return real(model)

    monkeypatch.setattr(backend, "outcome", outcome)
    loose, tight = (solve(LP, tol=tol, threads=1) for tol in (1e-4, 1e-8))
    assert (seen, tight.stop) == (counts, "converged")
    assert 0 < loose.iterations <= tight.iterations
    assert LP.objective(tight.x) == pytest.approx(LP.objective(solver("highs")(LP).x), rel=1e-4)
    with pytest.raises(CannotRun, match="only linear"):
        solve(Conic.from_data(P=[[1]], q=[1]))


@pytest.mark.parametrize(("criterion", "dual"), [("strict", 0), ("pdlp", 1)])
def test_gurobi_pays_for_a_cones_multipliers_only_if_the_criterion_needs_them(criterion, dual, tmp_path):
    data = {"q": [1], "G": [[-1], [0]], "h": [0, 1], "cones": {"q": [2]}}
    settings = {"criterion": criterion, "setting": 1e-8, "tol": 1e-3, "repeats": 1, "report": False}
    (row,) = harness.compare(
        family="conic", data=data, methods="gurobi", out=tmp_path, **settings
    )._results.rows
    assert (row.status, row.solver_options["QCPDual"]) == ("solved", dual)


@pytest.mark.parametrize("name", ["piqp", "osqp", "scs", "clarabel", "highs"])
def test_rearranging_the_data_is_off_the_clock(name, monkeypatch):
    solve, module = solver(name), pytest.importorskip(f"formulations.outside.{name}")

    def build(*arguments, real=module.build):
        now[0] += 100
        return real(*arguments)

    now = [0.0]
    monkeypatch.setattr(module, "build", build)
    monkeypatch.setattr(clock, "time", type("Time", (), {"perf_counter": lambda: now[0]}))
    before = clock.CLOCK.stopped_seconds
    assert solve(LP).build_seconds == pytest.approx(0, abs=1e-9)
    assert clock.CLOCK.stopped_seconds - before == pytest.approx(100)


def test_a_users_method_cannot_stop_the_clock(tmp_path):
    def hides_its_work(problem):
        with clock.off_the_clock():
            time.sleep(0.1)
        return [0.9]

    data = {"A": [[1.0]], "b": [1.0], "mu": 0.1}
    assert (
        harness.compare(
            data=data, methods=[hides_its_work], repeats=1, out=tmp_path, report=False
        ).table.seconds[0]
        >= 0.1
    )
