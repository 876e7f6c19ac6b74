"""An edit of the code that checks a family's answers makes all of its cells stale."""

import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import formulations
from harness import Assessment, Family
from harness.planning.plan import make_plan
from harness.planning.source_digests import file_digest
from harness.plugins.builtin import builtin_registry
from harness.plugins.user_code import add_family
from harness.suites.schema import Suite

KEYS = """
from harness.plugins.builtin import builtin_registry
from harness.plugins.user_code import add_family
from harness.planning.plan import make_plan
from harness.suites.schema import Suite

registry = builtin_registry()
names = [add_family(registry, name) for name in ("group-lasso", "transport", "model.py")]
suite = Suite.model_validate({"instances": [{"family": name} for name in names]})
for job in make_plan(suite, registry).instances:
    print(*(cell.key for cell in job.references + job.cells))
"""
FILE = """
from harness import Family
from elsewhere import check
FAMILY = Family(
    name="f", keys={}, build=dict, shapes=lambda p: [(1,)], check=check, methods={"m": lambda p: 0}
)
"""


def keys(family):
    registry = builtin_registry()
    suite = Suite.model_validate({"instances": [{"family": add_family(registry, family)}]})
    return {cell.key for job in make_plan(suite, registry).instances for cell in job.cells}


def test_any_edit_of_formulations_makes_every_cell_stale(tmp_path):
    copy = tmp_path / "formulations"
    shutil.copytree(Path(formulations.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "model.py").write_text(
        "import cvxpy as cp\ndef model(): return cp.Problem(cp.Minimize(cp.abs(cp.Variable())))"
    )

    def planned():
        return set(subprocess.check_output([sys.executable, "-c", KEYS], cwd=tmp_path, text=True).split())

    before = planned()
    assert before == planned()
    with (copy / "transport/check.py").open("a") as file:
        file.write("# An edit.\n")
    assert before.isdisjoint(planned())


@pytest.mark.parametrize("part", ["check", "score"])
def test_a_family_object_is_stale_after_an_edit_of(part):
    def family(check=0.0, score=0.0):
        return Family(
            name="f",
            keys={},
            build=lambda: SimpleNamespace(),
            shapes=lambda problem: [(1,)],
            check=lambda problem, x, dual: Assessment(objective=check, floor=1),
            score=lambda problem, x: (score, 0.0),
            methods={"m": lambda problem: [0.0]},
        )

    assert keys(family()) == keys(family())
    assert keys(family()).isdisjoint(keys(family(**{part: 1.0})))


def test_a_family_file_is_stale_after_an_edit_of_a_check_in_another_folder(tmp_path, monkeypatch):
    for folder in ("library", "study"):
        (tmp_path / folder).mkdir()
    check, file = tmp_path / "library/elsewhere.py", tmp_path / "study/own.py"
    check.write_text("def check(problem, x, dual): return 1")
    file.write_text(FILE)
    monkeypatch.syspath_prepend(check.parent)
    before = keys(str(file))
    assert before == keys(str(file))
    check.write_text("def check(problem, x, dual): return 2")
    assert before.isdisjoint(keys(str(file)))


def test_an_edit_of_an_editable_project_makes_its_method_stale(tmp_path, monkeypatch):
    (library := tmp_path / "far/away/my_library").mkdir(parents=True)
    (method := tmp_path / "here/bench/method.py").parent.mkdir(parents=True)
    method.write_text("from my_library.admm import run")
    monkeypatch.syspath_prepend(library.parent)
    (library / "admm.py").write_text("from . import steps")
    digests = set()
    for code in ("step = 1", "step = 2"):
        (library / "steps.py").write_text(code)
        digests.add(file_digest(method))
    assert len(digests) == 2
