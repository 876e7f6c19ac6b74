"""What the manual of the first release shows still works: each name, argument, command and flag.

The lists are written out, and are only ever added to.
"""

import subprocess
import sys
from importlib import import_module
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse
from typer.main import get_command

import formulations
import harness
from formulations import group_lasso, intersection, transport, two_block
from harness.cli import app
from harness.plugins.builtin import builtin_registry

INSTANCES = "--family group-lasso --data a.npz --data b=b.csv --set m=2 --methods a,b --full --max-data 16GB"
COMMANDS = [
    f"compare suite.toml {INSTANCES} --solver mine.py:f --tol 1e-6 --time-limit 5 --repeats 1 --threads 1 "
    "--memory-limit 8GB --jobs 2 --scheduler ADDRESS --out run --no-report",
    f"export suite.toml {INSTANCES} --format mps --out models",
    "check run --baseline b.toml --excuse a,b --timing a --slowdown 2 --markdown check.md --junit check.xml",
    "baseline run --out b.toml --times",
    "report run",
    "init",
    "init folder",
    "list",
    "doctor",
]
METHODS = {
    "group-lasso": "tuned subgradient smoothed-gradient smoothed-nesterov proximal-gradient fista dual-alm "
    "dual-admm linearized-admm cvxpy-mosek cvxpy-gurobi cvxpy-clarabel cvxpy-scs mosek gurobi "
    "gurobi-epigraph gurobi-gram sklearn sklearn-path skglm",
    "transport": "tuned admm slsqp trust-constr ipopt slsqp-xy trust-constr-xy active-set gurobi gurobi-xy "
    "mosek-lp cvxpy-mosek-lp cvxpy-clarabel-lp",
    "intersection": "tuned irwa airwa sps admm cvxpy-clarabel cvxpy-scs cvxpy-mosek mosek cvxpy-gurobi "
    "gurobi osqp clarabel slsqp trust-constr",
    "two-block": "tuned padm mlpadm-1 mlpadm-2 mlpadm-3 slsqp trust-constr ipopt gurobi",
}
SUITES = (
    "group-lasso-table group-lasso-gurobi group-lasso-steps transport-alpha transport-beta transport-starts "
    "transport-planted transport-scaling two-block-tables two-block-gamma intersection-irwa intersection-tau"
)
COLUMNS = (
    "family instance method role status message objective rel_gap violation stationarity err_to_reference "
    "seconds seconds_min seconds_max repeats build_seconds solver_seconds iterations stop native_status "
    "setting peak_memory_mb host jobs_on_host cores solution log reference_kind reference_objective "
    "reference_bound"
)
REWEIGHTING = {"stopping": "printed", "epsilon": 1.0, "eta": 0.9, "gamma": 0.15, "M": 100.0}
ALTERNATING = {"alpha": 3, "beta": 1, "gamma": 1.2, "stopping": "printed", "epsilon": 1e-5}
BALANCING = {"adaptive": True, "m": 10, "tau_incr": 2, "tau_decr": 2, "beta_min": 1, "beta_max": 1e5}
OPTIONS = [
    ("group_lasso.tuned", {"threads": 1}),
    ("group_lasso.subgradient", {"bb": False, "continuation": False}),
    ("group_lasso.smoothed_gradient", {"bb": False, "continuation": False}),
    ("group_lasso.smoothed_nesterov", {"continuation": False, "restart": False}),
    ("group_lasso.proximal_gradient", {"bb": False, "continuation": False}),
    ("group_lasso.fista", {"continuation": False}),
    ("group_lasso.dual_alm", {"sigma": 1, "rho": 10}),
    ("group_lasso.dual_admm", {"sigma": 1, "rho": 2}),
    ("group_lasso.linearized_admm", {"bb": False, "sigma": 10, "rho": 10}),
    ("transport.tuned", {"effort": 2, "threads": 2, "seed": 1, "time_limit": 60}),
    ("transport.admm", {"beta": 100, "alpha": 1, "stopping": "weighted", "p": 0.5, "seed": 1}),
    ("transport.admm", {"stopping": "both", **BALANCING}),
    ("intersection.tuned", {}),
    ("intersection.irwa", REWEIGHTING),
    ("intersection.airwa", {**REWEIGHTING, "tau": 1e-4, "sigma": 1e-2, "inner_steps": 5, "inner_tol": 1e-3}),
    *(("intersection.sps", {"norm": norm, "gamma": 1e-3}) for norm in (1, 2, "inf")),
    ("intersection.admm", {"rho": 1, "balance": False}),
    ("two_block.tuned", {}),
    ("two_block.padm", ALTERNATING),
    *(("two_block.mlpadm", {**ALTERNATING, "eta": 0.1, "variant": variant}) for variant in (1, 2, 3)),
]
OUTSIDE_OPTIONS = [
    ("group-lasso", "sklearn-path", {"stages": 3}),
    *(("transport", name, {"seed": 1}) for name in ("slsqp", "trust-constr", "ipopt")),
    *(("transport", name, {"seed": 1}) for name in ("slsqp-xy", "trust-constr-xy")),
    ("intersection", "osqp", {"polishing": False}),
]
QUICK = {"repeats": 1, "report": False, "progress": False}


def small(package):
    """A problem of the family, and the shapes that its points may have."""
    problem = {
        "group_lasso": lambda: group_lasso.GroupLasso.from_data(**group_lasso.generate(m=8, n=12)),
        "transport": lambda: transport.Transport.from_data(**transport.generate(n=4)),
        "intersection": lambda: intersection.Intersection.from_data(**intersection.generate(n=6, m=2)),
        "two_block": lambda: two_block.TwoBlock.from_data(**two_block.generate(n=2, p=1)),
    }[package]()
    return problem, builtin_registry().family(package.replace("_", "-")).shapes(problem)


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_a_command_accepts_its_flags(line):
    name, *arguments = line.split()
    context = get_command(app).commands[name].make_context(name, list(arguments))
    assert not context.args
    given = [value for value in context.params.values() if value]
    assert len(given) >= len({word for word in arguments if word.startswith("--")})


def test_list_shows_the_suites():
    done = subprocess.run([sys.executable, "-m", "harness", "list"], capture_output=True, text=True)
    assert set(SUITES.split()) <= set(done.stdout.split())


@pytest.mark.parametrize("family", METHODS)
def test_the_methods_keep_their_names(family):
    assert set(METHODS[family].split()) <= set(builtin_registry().methods[family])


@pytest.mark.parametrize(("path", "options"), OPTIONS, ids=[path for path, _ in OPTIONS])
def test_our_method_takes_its_options(path, options):
    package, name = path.split(".")
    problem, shapes = small(package)
    found = getattr(import_module(f"solvers.{path}"), name)(problem, tol=1e-8, max_iterations=20, **options)
    assert isinstance(found, formulations.Solution)
    assert found.x.shape in shapes
    assert found.stop in ("converged", "gave-up")


@pytest.mark.parametrize(("family", "name", "options"), OUTSIDE_OPTIONS)
def test_an_outside_method_takes_its_options(family, name, options):
    method = builtin_registry().methods[family][name]
    for distribution in method.requires:
        pytest.importorskip(distribution.replace("scikit-learn", "sklearn"))
    problem, shapes = small(family.replace("-", "_"))
    if name == "osqp":
        problem = intersection.Intersection.from_data(**intersection.generate(kind="qp", n=6, m=2))
    module, function = method.function.split(":")
    found = getattr(import_module(module), function)(problem, tol=1e-3, **method.options | options)
    assert found.x.shape in shapes


def test_group_lasso_data():
    sizes = {"m": 6, "n": 10, "l": 3, "support": 0.2, "seed": 1}
    data = group_lasso.generate(**sizes, noise=0.1, correlation=0.5)
    problem = group_lasso.GroupLasso.from_data(A=data["A"], b=data["b"], mu=0.5, x0=data["x0"], u=data["u"])
    assert [each.shape for each in (problem.A, problem.b, problem.x0)] == [(6, 10), (6, 3), (10, 3)]
    assert (problem.mu, np.count_nonzero(problem.u.any(axis=1))) == (0.5, 2)
    assert sparse.issparse(group_lasso.generate(**sizes, density=0.5)["A"])
    assert group_lasso.GroupLasso.from_data(A=np.eye(2), b=[4, 1], mu_ratio=0.5).mu == 2


def test_transport_data():
    for kind in ("coulomb", "dense", "planted", "grid"):
        problem = transport.Transport.from_data(**transport.generate(kind=kind, n=5, seed=1, uniform=True))
        assert (problem.R.shape, problem.rho.tolist()) == ((5, 5), [1] * 5)
    by_costs = transport.Transport.from_data(rho=[1, 1], R=[[0, 0.5], [0.5, 0]])
    assert by_costs.R.tolist() == transport.Transport.from_data(rho=[1, 1], r=[0, 2]).R.tolist()


def test_transport_admm_keeps_its_histories():
    from solvers.transport.admm import admm

    series = {"iteration", "objective", "primal_residual", "dual_residual", "lagrangian", "beta"}
    assert series <= set(admm(small("transport")[0], max_iterations=20).history)


def test_intersection_data():
    make, generate = intersection.Intersection.from_data, intersection.generate
    for kind, lam in (("penalty", 100), ("constrained", None)):
        problem = make(**generate(kind=kind, n=6, m=2, N=3, common=True, seed=1))
        assert [getattr(problem, key).shape for key in "HgAb"] == [(2, 6), (2,), (3, 2, 6), (3, 2)]
        assert problem.lam == lam
    assert make(**generate(kind="correlation", n=3)).G.shape == (3, 3)
    data = generate(kind="qp", n=8, m=4, band=2)
    problem = make(
        **{key: data[key] for key in "PqAlu"}, r=1, lam=2, x0=np.ones(8), domain=intersection.Ball()
    )
    assert (problem.r, problem.lam, problem.x0.sum(), problem.domain.radius) == (1, 2, 8, 1)


@pytest.mark.parametrize(
    ("name", "arguments", "point", "nearest"),
    [
        ("Affine", {"A": [[1, 1]], "b": [2]}, [3, 1], [2, 0]),
        ("HalfSpace", {"A": [1, 0], "u": 1}, [3, 1], [1, 1]),
        ("Slab", {"A": [1, 0], "l": 4, "u": 5}, [3, 1], [4, 1]),
        ("Box", {"l": 0, "u": 2}, [3, 1], [2, 1]),
        ("Ball", {"radius": 1, "centre": [0, 1]}, [3, 1], [1, 1]),
        ("L1Ball", {"radius": 1}, [3, 1], [1, 0]),
        ("Simplex", {"total": 2}, [3, 1], [2, 0]),
        ("SecondOrderCone", {}, [1, 3], [2, 2]),
        ("PSDCone", {}, [[1, 0], [0, -1]], [[1, 0], [0, 0]]),
        ("FixedEntries", {"mask": [True, False], "values": 5}, [3, 1], [5, 1]),
        ("Projection", {"function": lambda x: np.minimum(x, 2)}, [3, 1], [2, 1]),
    ],
)
def test_a_set(name, arguments, point, nearest):
    kind = getattr(intersection, name)
    for each in (kind(**arguments), kind(*arguments.values())):
        assert each.project(point) == pytest.approx(np.array(nearest))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("LeastSquares", {"H": None, "g": [3, 1]}),
        ("Quadratic", {"P": np.eye(2), "q": [-3, -1], "r": 5}),
        ("Smooth", {"value": lambda x: x @ (x / 2 - [3, 1]), "gradient": lambda x: x - [3, 1], "shape": 2}),
    ],
)
def test_an_objective(name, arguments):
    from solvers.intersection.tuned import tuned

    kind = getattr(intersection, name)
    for f in (kind(**arguments), kind(*arguments.values())):
        problem = intersection.Intersection.from_data(
            f=f, sets=[intersection.Simplex(), intersection.Ball(2)]
        )
        assert tuned(problem).x == pytest.approx([1, 0], abs=1e-4)


def test_two_block_data():
    make = two_block.TwoBlock.from_data
    for kind in ("nonlinear", "linear"):
        problem = make(**two_block.generate(kind=kind, n=3, p=2, box=True, seed=1))
        assert (len(problem.b), problem.second.upper.tolist()) == (2, [1, 1, 1])
    square = (lambda v: v @ v, lambda v: 2 * v, lambda v: 2 * np.eye(len(v)))
    row = (lambda v: [v @ v], lambda v: [2 * v], lambda v, weights: 2 * weights[0] * np.eye(len(v)))
    optional = {"multiplier": [0], "start": {"a": 1}, "bounds": {"b": [-1, np.inf]}}
    for theta, g in (("a^2 + b**2", ["a^2 + b^2"]), (square, row), (square[:2], row[:2])):
        problem = make(x=["a", "b"], z=1, theta1=theta, theta2="z1", g1=g, g2=["z1"], b=[4], **optional)
        block, v = problem.first, np.array([1.0, 2.0])
        assert isinstance(block, two_block.Block)
        assert (block.theta(v), block.gradient(v).tolist()) == (5, [2, 4])
        assert (block.g(v).tolist(), block.jacobian(v).tolist()) == ([5], [[2, 4]])
        assert block.hessian(v, np.ones(1)) == pytest.approx(4 * np.eye(2))
        assert (block.start.tolist(), block.lower[1], block.upper[1]) == ([1, 0], -1, np.inf)


@pytest.mark.parametrize("stop", ["converged", "gave-up", "time-limit", "diverged", "infeasible", "failed"])
def test_a_solution(stop):
    rest = {"native_status": "ok", "dual": None, "bound": 0.0, "build_seconds": 0.1, "solver_seconds": 0.1}
    found = harness.Solution(None, 3, stop=stop, message="advice", history={"gap": [1]}, **rest)
    assert (found.x, found.iterations, found.stop, found.message) == (None, 3, stop, "advice")


def test_a_run_from_python(tmp_path):
    def closed_form(problem, tol, time_limit, threads, callback=None):
        return harness.Solution(problem.b * np.maximum(1 - problem.mu / np.abs(problem.b), 0), 1)

    def course(x0, A, b, mu, opts):
        return b * np.maximum(1 - mu / np.abs(b), 0), 1, {}

    np.savetxt(tmp_path / "X.csv", np.eye(2), delimiter=",")
    run = harness.compare(
        None,
        family="group-lasso",
        data={"A": str(tmp_path / "X.csv"), "b": np.array([4.0, 1.0])},
        set={"mu_ratio": 0.5},
        full=False,
        methods=["fista", closed_form],
        solver=course,
        tol=1e-6,
        time_limit=30,
        threads=1,
        memory_limit="8GB",
        max_data="1GB",
        jobs=1,
        scheduler=None,
        out=tmp_path / "run",
        **QUICK,
    )
    assert isinstance(run, harness.Run)
    assert list(run.table.status) == ["solved"] * 3
    assert set(COLUMNS.split()) <= set(run.table.columns)
    again = harness.load(run.folder)
    assert again.solution("closed_form").tolist() == [[2], [0]]
    assert again.solution(method="course", instance=run.table.instance[0]).tolist() == [[2], [0]]
    assert run.report().read_text().lower().startswith("<!doctype html")
    run.save_baseline(file=tmp_path / "baseline.toml", times=True)
    harness.assert_no_regression(run, tmp_path / "baseline.toml", excuse="course", timing="fista", slowdown=2)
    with pytest.raises(harness.InputError, match="absent"):
        harness.compare("absent", **QUICK)
    assert harness.InputError is formulations.InputError


def test_a_family_from_a_model(tmp_path):
    def model(c, radius=1.0):
        import cvxpy as cp  # Here, so that the other tests' workers need not import it.

        x = cp.Variable(len(c))
        return cp.Problem(cp.Minimize(c @ x), [cp.abs(x) <= radius])

    family = harness.cvxpy_family(
        model,
        name="corner",
        generate=lambda n=2: {"c": np.ones(n)},
        methods={"signs": lambda problem: -problem.radius * np.sign(problem.c)},
    )
    run = harness.compare(family=family, set={"n": 3, "radius": 2}, methods="signs", out=tmp_path, **QUICK)
    assert (run.table.status[0], run.table.objective[0]) == ("solved", -6)


def test_a_family_with_every_field(tmp_path):
    def check(problem, x, dual):
        value = float(np.sum((x - problem.M) ** 2))
        return harness.Assessment(
            objective=value, floor=1.0, violation=0.0, bound=0.0, stationarity=None, extras={"top": x.max()}
        )

    family = harness.Family(
        name="copy",
        title="A copy",
        statement="minimise ‖X − M‖²",
        formula=r"\min \|X - M\|^2",
        keys={"M": "a matrix"},
        layouts=(("M",),),
        alternatives=(),
        wants_vectors=False,
        build=lambda M: SimpleNamespace(M=np.array(M, dtype=float)),
        generate=lambda n=2: {"M": np.eye(n)},
        describe=lambda problem: f"n = {len(problem.M)}",
        size=lambda problem: len(problem.M),
        picture="plans",
        shapes=lambda problem: [problem.M.shape],
        check=check,
        score=lambda problem, x: (check(problem, x, None).objective, 0.0),
        columns={"top": "largest entry"},
        methods={"exact": lambda problem: problem.M},
        adapter=lambda function: function,
        references=("exact",),
        reference_seconds={"exact": 10},
        yardsticks=("exact",),
        infeasible_advice="It cannot happen.",
        notes=("A note.",),
        suites=None,
    )
    run = harness.compare(family=family, set={"n": 3}, out=tmp_path, repeats=1, progress=False)
    assert (run.table.status[0], run.table.top[0]) == ("solved", 1)
    assert len(list(tmp_path.glob("figures/*-solution.svg"))) == 1
