"""Each file is read back by its solver's own reader and solved, and the family checks the decoded point."""

import json
from pathlib import Path

import gurobipy as gp
import mosek
import numpy as np
import pytest

from formulations.outside import gurobi
from formulations.outside.common.steps import Decoder
from harness.planning.plan import plan_request
from harness.suites.request import Request
from tests.mosek_readback import values_by_name

OWN = Path(__file__).parents[3] / "examples/own_family/nonnegative_lasso.py"
ATTRIBUTES = """
import cvxpy as cp
import numpy as np

from harness import cvxpy_family


def model(shift=3.0):
    X, y = cp.Variable((2, 3), bounds=[-2, -1]), cp.Variable(2, nonpos=True)
    S = cp.Variable((2, 2), symmetric=True)
    loss = cp.sum_squares(X + np.arange(6).reshape(2, 3) / 2) + cp.norm(y - [1, -shift])
    return cp.Problem(cp.Maximize(7 - loss - cp.sum_squares(S - np.array([[1, 2], [4, 5]]))))


family = cvxpy_family(model)
"""
INFINITE = """
import cvxpy as cp
import numpy as np

from harness import cvxpy_family


def model(shift=3.0):
    x = cp.Variable(3, bounds=[np.array([-np.inf, 0, -np.inf]), np.inf])
    limits = [x <= np.array([1, np.inf, np.inf]), x >= -np.inf]
    return cp.Problem(cp.Minimize(cp.norm(x - [shift, -1, 4])), limits)


family = cvxpy_family(model)
"""
RNG = np.random.default_rng(0)
R = RNG.uniform(50, 90, (5, 5))
CONVEX = ["cvxpy-gurobi", "cvxpy-mosek", "gurobi", "mosek"]
# The data are far from 1, so that a lost factor shows.
CASES = {
    "group-lasso": (
        "group-lasso",
        {"A": 40 * RNG.normal(size=(6, 9)), "b": RNG.normal(size=(6, 2)) / 9, "mu": 2.0},
        [*CONVEX, "gurobi-epigraph", "gurobi-gram"],
    ),
    "transport": (
        "transport",
        {"R": (R + R.T) * (1 - np.eye(5)), "rho": np.array([3.0, 0, 4, 5, 4])},
        ["cvxpy-mosek-lp", "gurobi", "gurobi-xy", "mosek-lp"],
    ),
    "intersection": ("intersection", {"n": 6, "m": 4, "N": 3}, CONVEX),
    "correlation": ("intersection", {"kind": "correlation", "n": 7}, ["cvxpy-mosek", "mosek"]),
    "two-block": ("two-block", {"n": 2, "p": 1, "box": True}, ["gurobi"]),
    "own": (str(OWN), {"m": 8, "n": 4}, CONVEX[:2]),
    "attributes": ("attributes.py", {"shift": 2.0}, CONVEX[:2]),
    "infinite limits": ("infinite.py", {"shift": 2.0}, CONVEX[:2]),
    "portfolio": ("conic", {"kind": "portfolio", "n": 6}, ["gurobi", "mosek"]),
    "max-cut": ("conic", {"kind": "max-cut", "n": 5}, ["mosek"]),
}


def keys(folder="models"):
    return [json.loads(file.read_text()) for file in sorted(Path(folder).glob("*.json"))]


def solved(key):
    """The point and objective, from the two files alone."""
    point, file = key["point"], f"models/{key['model']}"
    if file.endswith((".ptf", ".opf")):
        values, value = values_by_name(file, point["read"])
    else:
        with gp.read(file, env=gurobi.environment()) as model:
            for name, setting in {"MIPGap": 1e-7, "BarQCPConvTol": 1e-8, **key["parameters"]}.items():
                model.setParam(name, setting)
            model.optimize()
            values, value = {v.VarName: v.X for v in model.getVars()}, model.ObjVal
    x = np.multiply(point["factors"], [values[name] if name else 0 for name in point["names"]])
    return x.reshape(point["shape"]), key["objective"]["factor"] * value ** key["objective"]["power"]


@pytest.mark.parametrize(
    ("case", "form"),
    [
        (case, form)
        for case in CASES
        for form in ("lp", "mps")
        if form == "lp" or "gurobi" in str(CASES[case][2])
    ],
)
def test_a_written_model_gives_the_answer_back(cli, case, form):
    family, values, methods = CASES[case]
    Path("attributes.py").write_text(ATTRIBUTES)
    Path("infinite.py").write_text(INFINITE)
    if any(isinstance(value, np.ndarray) for value in values.values()):
        np.savez("data.npz", **values)
        flags, request = ["--data=data.npz"], Request(family=family, data=["data.npz"])
    else:
        flags, request = (
            [f"--set={k}={v}" for k, v in values.items()],
            Request(family=family, set=values),
        )
    code, output, _ = cli(
        "export", "--family", family, *flags, "--methods", ",".join(methods), "--format", form
    )
    assert (code, sorted(key["method"] for key in keys())) == (0, sorted(methods)), output

    instance = plan_request(request).instances[0].instance
    objectives = []
    for key in keys():
        x, objective = solved(key)
        assert x.shape in instance.shapes
        found = instance.family.check(instance.problem, x, None)
        assert found.violation < 1e-5, key["method"]
        if key["method"].endswith("-lp"):
            assert objective == pytest.approx(2 * np.vdot(values["R"], x), rel=1e-5)
            continue
        assert objective == pytest.approx(found.objective, rel=1e-5), key["method"]
        assert (found.stationarity or 0) < 1e-2
        objectives.append(found.objective)
    assert objectives == pytest.approx([objectives[0]] * len(objectives), rel=1e-5)


def test_the_key_is_the_decoder_that_a_solve_uses(tmp_path):
    def build(problem):
        model = gp.Model(env=gurobi.environment())
        x = model.addMVar(2, lb=[1, 2], obj=1, name=["no good", "no good"])
        return gurobi.Form(model, x, decoder=Decoder(index=np.array([1, 0]), factors=-3))

    method = gurobi.method(build)
    key = method.export(None, tmp_path / "new", "lp")
    assert (key["objective"], key["point"]["factors"], list(method(None).x)) == (None, [-3, -3], [-6, -3])
    with gp.read(str(tmp_path / "new.lp"), env=gurobi.environment()) as model:
        assert key["point"]["names"] == [v.VarName for v in model.getVars()][::-1]


def test_large_models_need_no_licence(cli, monkeypatch):
    monkeypatch.delattr(mosek.Task, "optimize")
    monkeypatch.delattr(gurobi, "optimize")
    assert cli("export", "--family=group-lasso", "--set=m=8", "--set=n=1100")[0] == 0
    assert [key["point"]["shape"][0] for key in keys()] == [1100] * 6


def test_names_stay_text(cli):
    names = ["../a b", "../A/B", "模型\n\x1b[31m"]
    entry = '[[instances]]\nname = {}\nfamily = "group-lasso"\nset = {{ m = 3, n = 4 }}\n'
    Path("suite.toml").write_text("".join(entry.format(json.dumps(name)) for name in names))
    code, output, _ = cli("export", "suite.toml", "--methods=gurobi,mosek", "--out=modèles v1.2")
    assert (code, "\x1b" in output) == (0, False)
    assert [key["instance"] for key in keys("modèles v1.2")[::2]] == names
    assert len(list(Path("modèles v1.2").iterdir())) == 12
    assert len(list(Path().iterdir())) == 2


@pytest.mark.parametrize(
    ("flag", "cause"),
    [
        ("--out=.", "not an empty folder"),
        ("--out=mine.txt", "not an empty folder"),
        ("--out=mine.txt/models", "cannot be written"),
        ("--format=ptf", "unknown format"),
        ("--methods=tuned", "no MOSEK or Gurobi method"),
    ],
)
def test_bad_input_is_one_message_and_touches_nothing(cli, flag, cause):
    Path("mine.txt").write_text("mine")
    code, _, errors = cli("export", "--family=transport", "--set=n=4", flag)
    assert (code, cause in errors, errors.count("\n")) == (2, True, 1)
    assert [file.read_text() for file in Path().iterdir()] == ["mine"]


def test_a_model_that_cannot_be_expressed_says_why(cli):
    code, output, _ = cli("export", "--family=intersection", "--set=kind=correlation", "--methods=gurobi")
    assert (code, "Skipped gurobi" in output, "semidefinite" in output) == (1, True, True)
