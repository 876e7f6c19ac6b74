"""What a method can declare around its solves: set-up, tear-down, files, a version and licences."""

import json
import os
import re
from collections import Counter
from dataclasses import replace

import pytest

import harness
from formulations.core.method import Method
from formulations.outside import gurobi, mosek

ENGINE = """
import time
from pathlib import Path

def note(word):
    with Path(__file__).with_name("calls.txt").open("a") as calls:
        print(word, file=calls)

def start(problem):
    time.sleep(1.2)
    note("start")

def solve(problem):
    note("solve")
    return problem.b - problem.mu

def stop(problem):
    note("stop")

def broken(problem):
    raise OSError("the engine is gone")
"""


@pytest.fixture
def engine(tmp_path):
    (file := tmp_path / "engine.py").write_text(ENGINE)
    return Method("engine", "external", f"{file}:solve", setup=f"{file}:start", teardown=f"{file}:stop")


@pytest.fixture
def run(tmp_path):
    """Gives the run, and the method's calls in it."""

    def compare(method):
        (calls := tmp_path / "calls.txt").write_text("")
        data, quick = {"A": [[1]], "b": [3], "mu": 1}, {"repeats": 1, "time_limit": 1, "report": False}
        done = harness.compare(data=data, methods="engine", solver=[method], out=tmp_path / "run", **quick)
        return done, calls.read_text().split()

    return compare


def test_set_up_and_tear_down_surround_the_solves_outside_the_time_limit(engine, run):
    done, calls = run(engine)
    assert calls == ["start", "solve", "solve", "stop"]
    assert list(done.table.status) == ["solved"]


def test_a_failed_tear_down_costs_no_result_and_is_told(engine, run):
    done, _ = run(replace(engine, setup=None, teardown=engine.teardown.replace(":stop", ":broken")))
    assert list(done.table.status) == ["solved"]
    assert "tear-down failed: OSError: the engine is gone" in done.table.message[0]


def test_a_changed_file_or_version_makes_the_cell_stale(engine, run, tmp_path):
    (binary := tmp_path / "engine.bin").write_bytes(b"1")
    method = replace(engine, setup=None, files=(binary,), version=lambda: "engine 1.0")
    assert [bool(run(method)[1]) for _ in range(2)] == [True, False]
    binary.write_bytes(b"2")
    assert run(method)[1]
    done, calls = run(replace(method, version=lambda: "engine 2.0"))
    assert calls
    assert (
        json.loads((done.folder / "run.json").read_text())["provenance"]["version of engine"] == "engine 2.0"
    )

    binary.unlink()
    with pytest.raises(harness.InputError, match=r"engine\.bin"):
        run(method)


# Each worker imports this at its start. The real back ends still run, and say what they are asked.
SPIES = """
import sys
if "harness.execution.worker.main" in sys.orig_argv:
    from formulations.outside import gurobi, mosek

    def spy(module, name):
        real = getattr(module, name)

        def noted(*arguments):
            with open({calls!r}, "a") as calls:
                print(module.__name__.rpartition(".")[2], name, file=calls)
            return real(*arguments)

        setattr(module, name, noted)

    for module in (gurobi, mosek):
        spy(module, "start")
        spy(module, "release")
    spy(gurobi, "solve")
"""
FAILING = """
def solve(problem):
    raise OSError("the engine is gone")
"""


def test_licences_are_given_back_after_each_cell_and_checked_out_for_the_next(tmp_path, monkeypatch):
    """Also after a refusal at the check-out (MOSEK's), a refusal by size, and a failure."""
    if (gurobi.probe().state, mosek.probe().state) != ("size-limited", "unlicensed"):
        pytest.skip("needs the licences that pip installs")
    (tmp_path / "sitecustomize.py").write_text(SPIES.format(calls=str(calls := tmp_path / "calls.txt")))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    (tmp_path / "failing.py").write_text(FAILING)
    failing = Method("failing", "external", f"{tmp_path / 'failing.py'}:solve", requires=("gurobipy",))
    (suite := tmp_path / "suite.toml").write_text(
        """
        methods = ["gurobi", { name = "gurobi", label = "again" }, "mosek", "failing"]
        instances = [{ family = "group-lasso", set = { m = 4 }, grid = { n = [4, 100] } }]
        """
    )
    done = harness.compare(suite, solver=[failing], out=tmp_path / "run", repeats=1, report=False)
    assert Counter(done.table.status) == {"solved": 2, "size-limited": 2, "unlicensed": 2, "error": 2}
    cells = re.findall(r"(\w+) start\n((?:gurobi solve\n)*)\1 release\n", text := calls.read_text())
    assert len(cells) == text.count("start") == text.count("release") == 8
    assert sum(solves.count("solve") for _, solves in cells) == text.count("solve") > 0
