"""What the manual of the second release shows still works. `second_api.txt` has its names and signatures."""

import ast
import inspect
import math
import re
from functools import partial
from operator import attrgetter
from pathlib import Path
from pkgutil import resolve_name
from types import SimpleNamespace

import numpy as np
import pytest
from typer.main import get_command

import harness
from formulations import conic, group_lasso, intersection, transport, two_block
from harness.cli import app
from harness.plugins.builtin import builtin_registry
from harness.suites.files import find_suite

LINES = Path(__file__).with_name("second_api.txt").read_text().splitlines()
SET = "--data sets --include a* --exclude b* --variables 1..9 --nonzeros ..9"
COMMANDS = [
    f"compare {SET} --optima o.csv --criterion pdlp --tol 1e-4,1e-6 --shift 1 --option a=1",
    f"export {SET}",
    "report run --shift 1 --anonymise",
    "paper a b --out c --methods a --instances b --label a=b --columns 2 --width 3in --font sans "
    "--font-size 9 --anonymise",
    "doctor --solve",
    "list conic",
]
METHODS = {
    "conic": "tuned tuned-pdhg pdhg halpern-pdhg admm highs highs-ipm highs-pdlp ortools-pdlp piqp osqp scs "
    "clarabel mosek gurobi copt",
    "group-lasso": "cvxpy-copt copt",
    "intersection": "cvxpy-copt copt scs piqp highs",
}
SUITES = "default speed conic conic-short group-lasso-speed intersection-speed transport-benchmark two-block"
V = np.array([0.5, 0.25])
DATA = {
    "GroupLasso": group_lasso.generate(m=4, n=6),
    "Transport": transport.generate(n=4),
    "Intersection": intersection.generate(n=6, m=2),
    "TwoBlock": two_block.generate(n=2, p=1),
    "Conic": {"q": [1, 2], "A": [[1, 1]], "l": 1, "lb": 0},
}
PACKAGES = dict(zip(DATA, (group_lasso, transport, intersection, two_block, conic), strict=True))
PROBLEMS = {name: getattr(package, name).from_data(**DATA[name]) for name, package in PACKAGES.items()}


def check(problem, x, dual):
    return harness.Assessment(objective=float(x @ x), floor=1.0, bound=0.0)


def model(c=(1.0,)):
    import cvxpy as cp

    return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(1) - c)))


FAMILY = {"name": "norm", "keys": {}, "build": SimpleNamespace, "shapes": lambda _: [(2,)], "check": check}
ARGUMENTS = {
    "Family": FAMILY,
    "cvxpy_family": {"model": model},
    "Assessment": {"objective": 1.0, "floor": 1.0},
    "Picture": {"name": "a", "values": np.add, "caption": "A.", "levels": [1], "legend": "a"},
    "Affine": {"A": [[1, 1]], "b": [1]},
    "HalfSpace": {"A": [1, 1], "u": 1},
    "Slab": {"A": [1, 1], "l": 0, "u": 1},
    "FixedEntries": {"mask": [True, False], "values": 1},
    "Projection": {"function": np.abs},
    "LeastSquares": {"H": np.eye(2), "g": V},
    "Quadratic": {"P": np.eye(2), "q": V},
    "Smooth": {"value": np.sum, "gradient": np.ones_like, "shape": 2},
    "Power": {"alpha": np.array([[0.5, 0.5]])},
    **{f"{name}.from_data": data for name, data in DATA.items()},
}
"""Those that a name needs. Any other required argument is found by its own name, below."""
BY_NAME = dict.fromkeys("xzv", V) | {
    "point": np.tile(V, 2),
    "weights": np.ones(1),
    "y": np.ones(3),
    "shape": (2,),
    "size": 3,
    "s": np.ones((1, 3)),
    "S": np.ones((1, 2, 2)),
}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    """An object of each class, and the arguments that need a run."""
    folder = tmp_path_factory.mktemp("second") / "run"
    request = {"data": DATA["GroupLasso"], "methods": "fista", "repeats": 1, "out": folder, "report": False}
    run = harness.compare(**request)
    objects = PROBLEMS | {
        "Run": run,
        "Family": harness.Family(**FAMILY),
        "ConvexSet": intersection.Ball(),
        "Block": PROBLEMS["TwoBlock"].first,
        "Rows": PROBLEMS["Conic"].rows,
        "Semidefinite": conic.Semidefinite(3),
        **{
            name: getattr(intersection, name)(**ARGUMENTS[name])
            for name in ("LeastSquares", "Quadratic", "Smooth")
        },
    }
    arguments = {
        "compare": request,
        "assert_no_regression": {"run": run, "baseline": folder},
        "load": {"folder": folder},
        "Run": {"folder": folder},
        "Run.solution": {"method": "fista"},
        "Run.save_baseline": {"file": folder / "baseline.toml"},
        "project": {"cones": [conic.SecondOrder(2)], "s": V},
    }
    return objects, ARGUMENTS | arguments


def released_parameters(signature):
    """The names that may be given by position; and each name's default, or `...` if it has none."""
    found = ast.parse(f"def f{signature}: ...").body[0].args
    defaults = [*[None] * (len(found.args) - len(found.defaults)), *found.defaults, *found.kw_defaults]
    values = [... if each is None else _literal(ast.unparse(each)) for each in defaults]
    names = [each.arg for each in (*found.args, *found.kwonlyargs)]
    return names[: len(found.args)], dict(zip(names, values, strict=True))


def _literal(text):
    return {"inf": math.inf, "-inf": -math.inf}.get(text) or ast.literal_eval(text)


@pytest.mark.parametrize("line", LINES, ids=lambda line: line.partition("(")[0])
def test_a_name_can_be_called_with_all_its_released_arguments(line, world):
    (objects, arguments), (module, name, signature) = (
        world,
        re.fullmatch(r"(.*?):([\w.]+)(.*)", line).groups(),
    )
    thing, (owner, _, member) = resolve_name(f"{module}:{name}"), name.partition(".")
    if not signature:  # A property; or a class that takes no arguments, or that only the project makes.
        made = attrgetter(member)(objects[owner]) if member else objects.get(name) or thing()
        assert made is not None if member else isinstance(made, thing)
        return
    positional, defaults = released_parameters(signature)
    function = getattr(objects[owner], member) if member else thing
    now = inspect.signature(function).parameters
    assert list(now)[: len(positional)] == positional
    given = {key: BY_NAME.get(key) if value is ... else value for key, value in defaults.items()}
    given |= arguments.get(name, {})
    if "problem" in given:
        given["problem"] = next(p for p in PROBLEMS.values() if module.split(".")[1] in type(p).__module__)
        function = partial(function, max_iterations=20)
        del given["max_iterations"]
    in_order = [given.pop(key) for key in positional]
    result = function(*in_order, **given)
    assert (result is None) == (name in ("assert_no_regression", "Run.save_baseline"))


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line.split()[0])
def test_a_command_accepts_its_flags(line):
    name, *arguments = line.split()
    context = get_command(app).commands[name].make_context(name, list(arguments))
    given = [value for value in context.params.values() if value]
    assert not context.args
    assert len(given) >= len({word for word in arguments if word.startswith("--")})


def test_the_methods_and_suites_keep_their_names():
    registry = builtin_registry()
    for family, names in METHODS.items():
        assert set(names.split()) <= set(registry.methods[family])
    assert all(find_suite(name, registry).instances for name in SUITES.split())


def test_the_classes_that_the_architecture_page_named():
    from formulations.family import Family
    from formulations.method import Method

    assert Family is harness.Family is resolve_name("formulations.family.Family")
    assert Method("a", "user", check, layout="F").layout == "F"
