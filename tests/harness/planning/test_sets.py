"""Folders and globs as test sets, up to the plan."""

import bz2
import gzip
import shutil

import numpy as np
import pytest

from formulations.core.errors import InputError
from harness.data.optima import Listed, Optima
from harness.planning.plan import plan_request
from harness.suites.request import Request


def lp(variables):
    names = [f"x{j}" for j in range(variables)]
    return f"Minimize\n {' + '.join(names)}\nSubject To\n c: {' + '.join(names)} >= 1\nEnd\n".encode()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (home := tmp_path / "set [1]").mkdir()
    (home / "one.lp").write_bytes(lp(1))
    (home / "Two.LP.GZ").write_bytes(gzip.compress(lp(2)))
    (home / "three.v2.lp.bz2").write_bytes(bz2.compress(lp(3)))
    (home / "LICENSE").write_text("Not a problem.")
    (home / ".hidden.lp").write_text("Nor is this.")
    return home


def plan(**request):
    return plan_request(Request(**{"methods": "highs"} | request))


def names(**request):
    return [each.instance.name for each in plan(**request).instances]


def test_a_folder_is_a_set_whose_problems_are_read_when_needed(folder):
    found = plan(data=folder)
    instances = [each.instance for each in found.instances]
    assert [(each.name, each.problem) for each in instances] == [
        ("one", None),
        ("three", None),
        ("Two", None),
    ]
    assert [len(each.loaded().problem.q) for each in instances] == [1, 3, 2]
    assert "left out LICENSE" in found.notes[0]
    (folder / "one.lp").write_bytes(lp(5))
    with pytest.raises(InputError, match="has changed during the run"):
        instances[0].loaded()


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"data": "set [1]/t*"}, ["three"]),
        ({"data": "**/*.lp"}, ["one"]),
        ({"include": "T*"}, ["three", "Two"]),
        ({"include": "one,two", "exclude": "two"}, ["one"]),
        ({"variables": 2}, ["one", "Two"]),
        ({"variables": "2..", "nonzeros": "..2"}, ["Two"]),
    ],
)
def test_filters(given, expected, folder):
    assert names(**{"data": folder} | given) == expected


def test_a_suite_names_a_set_beside_itself(folder):
    (folder / "suite.toml").write_text('[[instances]]\ndata = "*.lp*"\nexclude = "one"\nvariables = 3')
    assert names(suite=folder / "suite.toml") == ["three"]


def test_names_grow_only_until_they_differ(folder):
    (folder / "three.v3.lp").write_bytes(lp(3))
    (other := folder.with_name("other")).mkdir()
    shutil.copy(folder / "one.lp", other)
    assert names(data=[folder, other]) == ["set [1]/one", "three.v2", "three.v3", "Two", "other/one"]
    assert names(data=folder / "three.v2.lp.bz2") == ["three"]


def test_a_bad_file_stops_a_run_only_outside_a_set(folder):
    (folder / "cut.lp.gz").write_bytes(gzip.compress(lp(9))[:-9])
    (folder / "bomb.mps.gz").write_bytes(gzip.compress(b"*\n" * 10**6))
    np.savez(folder / "saddle.npz", P=-np.eye(1), q=[1], A=[[2]], l=[0], u=[1])
    refused = {name: cause for _, name, cause in plan(data=folder, max_data="1MB").refused}
    assert list(refused) == ["bomb", "cut", "saddle"]
    assert "--max-data" in refused["bomb"]
    assert "damaged" in refused["cut"]
    assert refused["saddle"] == "P has the eigenvalue -1, so the objective is not convex"
    with pytest.raises(InputError, match="not convex"):
        plan(data=folder / "saddle.npz")
    with pytest.raises(InputError, match=r"no file of the test set can be used\. saddle: P has"):
        plan(data=folder, include="saddle")


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"data": "."}, r"For the files in its folders, give '\*\*/\*'"),
        ({"data": "*.mps"}, "no file of a known format"),
        ({"include": "four"}, "passes the filters"),
        ({"variables": "9..1"}, "not a range"),
        ({"data": "set [1]/one.lp", "include": "one"}, "filters a test set"),
        ({"optima": "absent.csv"}, "absent.csv: No such file"),
        ({"criterion": "relative"}, "'strict', 'pdlp', 'absolute' or 'dimacs'"),
        ({"data": None, "family": "transport", "criterion": "pdlp"}, "only the strict criterion"),
        ({"suite": "set [1]/one.lp"}, "a glob needs quotes"),
    ],
)
def test_bad_input(given, cause, folder):
    with pytest.raises(InputError, match=cause):
        plan(**{"data": folder} | given)


def test_arrays_stay_with_the_family_that_they_had(folder):
    arrays = {"P": [[1]], "q": [1], "A": [[2]], "l": [0], "u": [1]}
    np.savez("plain.npz", **arrays, c=[7])
    np.savez("bounded.npz", **arrays, lb=[0.25])
    found = plan(data=["plain.npz", "bounded.npz"])
    assert [each.instance.family.name for each in found.instances] == ["intersection", "conic"]
    assert "ignored c" in found.notes[0]
    np.savez("plain.npz", **arrays)
    assert plan(data="plain.npz", family="conic").instances[0].instance.family.name == "conic"


def table(tmp_path, text):
    (tmp_path / "optima.csv").write_text(text)
    return Optima(tmp_path / "optima.csv")


def test_optima_are_found_by_the_longest_end_of_the_path(tmp_path):
    optima = table(
        tmp_path,
        "file,rows,Objective\na/x.mps.gz,3,1.50\nb/x.mps,3,-2D+2\nAFIRO,27,infeasible\nc/y.lp,1,7\nz,1,",
    )
    assert optima.of(tmp_path / "a/x.mps") == Listed(1.5, 0.01)
    assert optima.of(tmp_path / "b/x.mps.bz2") == Listed(-200, 100)
    assert optima.of(tmp_path / "c/x.mps") is None
    assert optima.of(tmp_path / "c/afiro.mps.gz") == Listed(claim="infeasible")
    assert optima.of(tmp_path / "moved/y.lp") == Listed(7, 1)
    assert optima.of(tmp_path / "z.lp") == Listed()
    assert table(tmp_path, "x;2.5\n").of(tmp_path / "x.lp") == Listed(2.5, 0.1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no row"),
        ("name,rows,best\nx,1,2", "no column is headed"),
        ("x,27,32,-464.75", "no column is headed"),
        ("name,best\nx,1,5", "line 2 has 3 cells"),
        ("name;best\nx;1,5", "line 2: '1,5' is not a number"),
        ("x,1\nX,2", "line 2 gives 'X' a second optimum"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        table(tmp_path, text)
