"""A project with its own `solvers/` and `reports/` uses the installed wheel, which hides none of it."""

import os
import subprocess
import sys
import sysconfig
import venv
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

ROOT = Path(__file__).parents[2]
# Each but the first has the name of a module or folder of ours.
THEIRS = [
    "solvers/admm",
    "solvers/driver",
    "solvers/transport/admm",
    "reports/results",
    "reports/tables/table",
]
IMPORTS = "".join(f"import {name}; assert {name}.THEIRS\n" for name in (n.replace("/", ".") for n in THEIRS))
METHOD = f"""{IMPORTS}
import numpy as np

def solve(problem):
    return np.kron(np.eye(2), [[0, 1], [1, 0]])
"""
MODEL = f"""{IMPORTS}
import cvxpy as cp

def model(a=2.0):
    return cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(1) - a)))
"""
SUITE = """
repeats = 1
reference_time = 0
solvers = ["experiments/mine.py:solve"]
methods = ["solve", { name = "admm", options = { alpha = 1.0 } }]

[[instances]]
family = "transport"
inline = { rho = [1, 1, 1, 1], R = [[0, 0, 1, 1], [0, 0, 1, 1], [1, 1, 0, 0], [1, 1, 0, 0]] }
"""
# The harness is used before the project's modules are imported, and then again with one of them.
SCRIPT = f"""
import harness
run = harness.compare("suite.toml", out="api")
assert list(run.table.status) == ["solved"] * 2, run
{IMPORTS}
from solvers.method import solve
data = {{"rho": [1] * 4, "R": [[0, 0, 1, 1]] * 2 + [[1, 1, 0, 0]] * 2}}
run = harness.compare(data=data, methods=[solve], reference_time=0, repeats=1, out="again", report=False)
assert run.table.status[0] == "solved" and "solve" in repr(run)
"""
TEST = f"""{IMPORTS}
import harness

def test_accuracy():
    harness.assert_no_regression(harness.compare("suite.toml", report=False), "baseline.toml")
"""


@pytest.fixture(scope="module")
def python(tmp_path_factory):
    """Of a new environment that holds the wheel. It takes only the dependencies from this one."""
    folder = tmp_path_factory.mktemp("installed")
    venv.create(folder, symlinks=True)
    site = Path(sysconfig.get_path("purelib", vars={"base": folder}))
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(folder), versions=["standard"])
    zipfile.ZipFile(wheel).extractall(site)
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return folder / "bin/python"


def run(python, *arguments, cwd):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment["NUMBA_DISABLE_JIT"] = "1"  # The wheel has no compiled kernels, and these problems are tiny.
    done = subprocess.run([python, *arguments], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def project(folder, *, regular):
    files = {f"{name}.py": "THEIRS = True\n" for name in THEIRS}
    files |= {f"{Path(name).parent}/__init__.py": "" for name in THEIRS if regular}
    files |= {"experiments/mine.py": METHOD, "solvers/method.py": METHOD, "model.py": MODEL}
    for name, text in (files | {"suite.toml": SUITE, "script.py": SCRIPT, "test_it.py": TEST}).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.mark.parametrize("regular", [True, False], ids=["with __init__.py", "without"])
def test_all_three_routes(python, regular, tmp_path):
    project(tmp_path, regular=regular)
    run(python, "script.py", cwd=tmp_path)
    assert (tmp_path / "api/report.pdf").is_file()

    run(python, "-m", "harness", "compare", "suite.toml", "--no-report", "--out", "cli", cwd=tmp_path)
    assert "Not correct" not in run(python, "-m", "harness", "baseline", "cli", cwd=tmp_path)
    own_family = ["--family", "model.py", "--methods", "cvxpy-clarabel", "--setting", "1e-8", "--no-report"]
    run(python, "-m", "harness", "compare", *own_family, cwd=tmp_path)

    assert "1 passed" in run(python, "-m", "pytest", "-p", "no:cacheprovider", "test_it.py", cwd=tmp_path)


def test_our_methods_stay_a_library_beside_folders_without_an_init(python, tmp_path):
    for name in ("solvers/mine.py", "solvers/conic/mine.py", "formulations/mine.py"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    code = "import solvers.mine, solvers.conic.mine, formulations.mine, solvers.conic.pdhg as ours"
    code += "; print(ours.__file__)"
    assert run(python, "-c", code, cwd=tmp_path).startswith(str(python.parents[1]))


# As setuptools installs a project with --editable: Python asks this only after it has searched the path.
FINDER = """
import importlib.machinery, sys
class Finder:
    def find_spec(name, path=None, target=None):
        return None if path else importlib.machinery.PathFinder.find_spec(name, ["project"])
sys.meta_path.append(Finder)
"""


@pytest.mark.parametrize(
    ("install", "regular"),
    [(FINDER, True), *(("import sys; sys.path.append('project')\n", r) for r in (True, False))],
    ids=["finder", "last on the path", "last on the path, without __init__.py"],
)
def test_an_editable_install_is_not_hidden(python, install, regular, tmp_path):
    project(tmp_path / "project", regular=regular)
    own = "import solvers; print(solvers.__file__, *solvers.__path__)"
    assert "project/solvers" in run(python, "-c", install + IMPORTS + own, cwd=tmp_path)


def test_a_project_hides_no_installed_package_and_keeps_its_own_formulations(python, tmp_path):
    project(tmp_path / "project", regular=False)
    (tmp_path / "project/clarabel.py").touch()
    own_family = [
        "--family",
        "project/model.py",
        "--methods",
        "cvxpy-clarabel",
        "--setting",
        "1e-8",
        "--no-report",
    ]
    run(python, "-m", "harness", "compare", *own_family, "--reference-time", "5", cwd=tmp_path)

    (tmp_path / "formulations").mkdir()
    (tmp_path / "formulations/mine.py").write_text("def solve(problem):\n    return [1.0]\n")
    code = "import harness, formulations.mine as m; data = dict(q=[1], lb=1)\n"
    code += (
        "print(harness.compare(family='conic', data=data, methods=[m.solve], report=False).table.status[0])"
    )
    assert run(python, "-c", code, cwd=tmp_path).strip() == "solved"


def test_a_run_claims_neither_name():
    code = "import sys, harness.api, harness.paper, harness.plugins.builtin as b; b.builtin_registry()"
    code += "; print({'solvers', 'reports'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
