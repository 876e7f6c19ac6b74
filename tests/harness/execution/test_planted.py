"""A row says when its method read the planted solution."""

import pytest

METHODS = """
import copy, dataclasses, pickle
from formulations.group_lasso import GroupLasso, generate
from solvers.group_lasso.fista import fista

def _solve(p): return fista(p, tol=1e-9).x

def attribute(p): return _solve(p) if p.u is None else _solve(p) + 0 * p.u
def by_vars(p): return _solve(p) + 0 * vars(p)["u"]
def by_unpacking(p): return _solve(p) + 0 * {**vars(p)}["u"]
def from_a_copy(p): return attribute(pickle.loads(pickle.dumps(dataclasses.replace(p, mu=p.mu))))
def then_raises(p): raise ValueError(p.u.shape)

def untouched(p, callback=None):
    assert type(p) is GroupLasso and "u" in vars(p) and vars(p)["A"] is p.A
    assert b"harness" not in pickle.dumps(p)
    assert GroupLasso.from_data(**generate(m=12, n=20, seed=2)).u.any()
    return fista(copy.copy(copy.deepcopy(dataclasses.replace(p, mu=p.mu))), tol=1e-9, callback=callback)
untouched.layout = "F"

def course(x0, A, b, mu): return _solve(GroupLasso.from_data(A, b, mu)), 1, {}
"""
NOTE = "It read the planted solution, problem.u."


@pytest.fixture
def run(cli, rows, tmp_path):
    def compare(data, *names):
        (tmp_path / "m.py").write_text(METHODS)
        flags = ["--methods=user", "--repeats=1", "--out=run", "--no-report"]
        cli("compare", "--data", data, *flags, *(f"--solver=m.py:{name}" for name in names))
        return {name: (row["status"], row["message"]) for name, row in rows("run").items()}

    return compare


def test_every_way_of_reading_it_is_noted(run, small):
    names = ["attribute", "by_vars", "by_unpacking", "from_a_copy"]
    table = run(small(), *names, "then_raises")
    assert table.pop("then_raises")[1].endswith(NOTE)
    assert table == dict.fromkeys(names, ("solved", NOTE))


def test_copying_the_problem_and_the_harnesss_own_reads_are_not(run, small):
    assert run(small(), "untouched", "course") == dict.fromkeys(["untouched", "course"], ("solved", ""))


def test_there_is_no_note_without_a_planted_solution(run, small):
    assert run(small(u=None), "attribute") == {"attribute": ("solved", "")}
