"""`--solver` with files, folders and globs. `homework` holds solvers in the styles that people write."""

import shutil
from pathlib import Path

import pytest

import harness
from formulations.core.errors import InputError
from formulations.group_lasso.family import FAMILY
from formulations.outside import gurobi
from harness.execution.worker.calling import Caller
from harness.planning.plan import plan_request
from harness.plugins.conventions import Conventions, Parameter
from harness.suites.request import Request

HOMEWORK = Path(__file__).with_name("homework")
PYTHON = ["alice/src/gl_prox", "value_first", "bob/solvers/gl_prox", "admm"]
SMALL = {"m": 30, "n": 8, "mu_ratio": 0.1}


def planned(solver, **more):
    return plan_request(
        Request(**{"family": "group-lasso", "set": SMALL, "methods": "user"} | more, solver=solver)
    )


def labels(solver, **more):
    return [cell.label for cell in planned(solver, **more).instances[0].cells]


def test_a_folder_runs_by_one_flag_to_a_report_with_curves(cli, rows):
    sizes = [f"--set={key}={value}" for key, value in SMALL.items()]
    given = "--family group-lasso --methods user --repeats 1 --out run --option maxit=320"
    code, _, errors = cli("compare", *given.split(), *sizes, "--solver", HOMEWORK)
    table, octave = rows("run"), ["by_struct", "carol/gl_prox"]
    assert (code, list(table)) == (0, [*PYTHON, *octave])
    assert "inner (a helper of" in errors
    assert "needs_a_step (it needs --option for step)" in errors
    ran = [*PYTHON, *octave] if shutil.which("octave-cli") else PYTHON
    assert {table[name]["status"] for name in ran} == {"solved"}
    assert [table[name]["iterations"] for name in PYTHON] == ["320", "320", "", "300"]
    assert "takes no option maxit" in table["admm"]["message"]
    report = Path("run/report.html").read_text()
    assert [name for name in ran if f"{name} (self-reported)" not in report] == ["admm"]


def test_globs_files_and_options_choose_among_them():
    assert labels(HOMEWORK / "alice/**/*.py") == ["gl_prox", "value_first"]
    assert labels(HOMEWORK / "bob", option={"step": 1}) == ["gl_prox", "admm", "needs_a_step"]
    assert labels([HOMEWORK / "bob", f"{HOMEWORK}/bob/solvers/gl_prox.py:admm"]) == ["gl_prox", "admm"]
    assert labels(f"{HOMEWORK}/alice/src/gl_prox.py:inner") == ["inner"]


def test_only_a_name_of_the_same_family_is_prefixed_and_the_long_name_still_selects(tmp_path):
    (file := tmp_path / "mine.py").write_text("def fista(problem): ...\ndef admm(problem): ...")
    assert labels(file) == ["mine.fista", "admm"]
    assert labels(f"{file}:admm", methods="mine.admm,fista") == ["mine.admm", "fista"]


def test_a_baseline_knows_a_method_by_its_long_name(tmp_path):
    def admm(problem):
        return problem.x0

    run = harness.compare(family="group-lasso", set=SMALL, methods=[admm], out=tmp_path / "run", report=False)
    run.save_baseline(baseline := tmp_path / "baseline.toml")
    baseline.write_text(baseline.read_text().replace('"admm"', '"mine.admm"'))
    harness.assert_no_regression(run, baseline)
    assert run.solution("mine.admm").shape == (8, 2)


def test_what_holds_no_method_is_explained(tmp_path):
    with pytest.raises(InputError, match=r"there is no \.py or \.m file"):
        planned(tmp_path)
    (tmp_path / "old.py").write_text("print 'hello'")
    with pytest.raises(InputError, match=r"old\.py: line 1"):
        planned(tmp_path / "old.py")
    shutil.copy(HOMEWORK / "alice/steps.py", tmp_path)
    with pytest.raises(
        InputError, match=r"such as f\(problem, tol\) or f\(x0, A, b, mu, opts\)\. Left out old"
    ):
        planned(tmp_path)
    with pytest.raises(InputError, match="--option is for your own methods"):
        planned([], methods="fista", option={"rho": 3})


@pytest.mark.parametrize(
    ("signature", "kinds"),
    [
        ("p tol", "problem named"),
        ("problem opts", "problem options"),
        ("problem tol opts=", "problem named named"),
        ("problem A b mu", "problem named named named"),
        ("x M y weight cfg", "x0 A b mu options"),
        ("x0 A b mu steps=", "x0 A b mu named"),
        ("x0 A b mu tol opts", "x0 A b mu named options"),
        ("b A mu x0", "b A mu x0"),
        ("A b mu tol", "A b mu named"),
    ],
)
def test_what_each_parameter_gets(signature, kinds):
    parameters = [Parameter(w.rstrip("="), "value" if "=" in w else "required") for w in signature.split()]
    found = Conventions.of(FAMILY).arguments(parameters)
    assert [name if kind == "data" else kind for kind, name in found] == kinds.split()


def test_failures_say_what_to_do_and_the_output_ends_with_them(cli, rows, tmp_path):
    (tmp_path / "failing.py").write_text(
        "import cvxpy as cp\n"
        "def unset(x0, A, b, mu, opts): return x0, opts['maxit'], {}\n"
        "def licensed(x0, A, b, mu, opts):\n"
        "    x = cp.Variable(3000)\n"
        "    cp.Problem(cp.Minimize(cp.sum_squares(x - 1))).solve(cp.GUROBI)\n"
    )
    given = "--family group-lasso --set n=8 --methods fista --solver failing.py --no-report --out run"
    _, output, _ = cli("compare", *given.split())
    assert "give --option maxit=VALUE" in rows("run")["unset"]["message"]
    assert output.splitlines()[-1].startswith(
        "None of your methods returned a point: unset (error) and licensed ("
    )
    assert rows("run")["licensed"]["status"] == "size-limited" or gurobi.probe().state == "ready"


def test_options_may_be_an_object_of_the_users_class():
    class Options:
        def __init__(self):
            self.maxit, self.step = 10, 1.0

    def annotated(x0, A, b, mu, opts: Options):
        return vars(opts)

    def with_defaults(x0, A, b, mu, opts={"maxit": 10, "step": 1.0}):  # noqa: B006
        return opts

    problem = FAMILY.build(**FAMILY.generate(m=3, n=4))
    for function in (annotated, with_defaults):
        call = Caller(function, Conventions.of(FAMILY)).bind(problem, {"step": 2})
        assert call() == {"maxit": 10, "step": 2}


def test_a_function_that_compares_solvers_does_not_hide_them(tmp_path):
    solvers = "".join(f"def {name}(x0, A, b, mu, opts): loss(x0, A, b, mu)\n" for name in "fgh")
    others = "def loss(x0, A, b, mu): ...\ndef compare(x0, A, b, mu): return f, g, h"
    (tmp_path / "all.py").write_text(solvers + others)
    assert labels(tmp_path) == ["f", "g", "h", "compare"]


def test_a_solver_is_not_taken_for_the_helper_of_another_author_or_of_a_test(tmp_path):
    head = "function x = {}(x0, A, b, mu, opts)\n  x = {};\nend\n"
    for file, body in [("alice/admm", "x0"), ("bob/alm", "admm(x0)"), ("bob/test_alm", "alm(x0)")]:
        (tmp_path / file).parent.mkdir(exist_ok=True)
        (tmp_path / f"{file}.m").write_text(head.format(Path(file).name, body))
    cells = planned(tmp_path).instances[0].cells
    assert {cell.label: cell.method.remark for cell in cells} == {
        "admm": "",
        "alm": "It may call ../alice/admm.m, from outside its own folder.",
    }


def test_a_mistyped_option_of_one_method_is_an_error(tmp_path):
    def mine(A, b, mu, step=1): ...

    methods = [{"name": mine, "options": {"stpe": 2}}]
    run = harness.compare(
        family="group-lasso", set=SMALL, methods=methods, out=tmp_path / "run", report=False
    )
    assert run.table[["status", "message"]].values.tolist() == [["error", "It takes no option stpe."]]
