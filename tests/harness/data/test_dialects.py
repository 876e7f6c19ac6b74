"""Files as modelling tools write them. Each folder of `dialects/` gives a command and its result."""

import bz2
import gzip
import lzma
import shlex
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from formulations import InputError
from formulations.conic import Conic
from formulations.conic.family import FAMILY
from formulations.outside import clarabel
from harness.data import read_sources
from harness.data.source import Source
from harness.planning.plan import plan_request
from harness.suites.request import Request

CASES = Path(__file__).parent / "dialects"
FILES = {
    "cone-in-lp/model.lp": 3,
    "cone-in-mps-csection/model.mps": 3,
    "cbf-rank-one-variable/model.cbf": 3,
    "qpsolvers-npz-none/qp.npz": -11,
}
SDPA = '"A title\n1\n1\n2\n1.0\n0 1 1 2 3.0\n1 1 1 1 1.0\n1 1 2 2 1.0\n'
QP = {"P": 2 * np.eye(2), "q": [-4, -4], "G": [[1, 0]], "h": [0.5], "A": [[1, 1]], "b": [2], "lb": [0, 0]}


def problems(*data, **more):
    plan = plan_request(Request(data=[str(each) for each in data], **{"methods": ["clarabel"]} | more))
    return [each.instance.loaded().problem for each in plan.instances]


def optimum(problem):
    return problem.objective(clarabel.solve(problem, tol=1e-9).x) * (-1) ** problem.maximise


@pytest.mark.parametrize("folder", sorted(CASES.iterdir()), ids=lambda folder: folder.name)
def test_a_case_gives_its_optimum_or_is_refused_with_its_line(folder, monkeypatch):
    monkeypatch.chdir(folder)
    expected = tomllib.loads(Path("expected.toml").read_text(encoding="utf-8"))
    words = shlex.split(expected["command"])
    data = [words[k + 1] for k, word in enumerate(words) if word == "--data"]
    if "line" in expected:
        with pytest.raises(InputError, match=f"line {expected['line']}.*########"):
            problems(*data, methods=["fista"], set={"mu": 0.1})
    else:
        assert [*map(optimum, problems(*data))] == pytest.approx([expected["optimum"]])


@pytest.mark.parametrize("name", ["model", "model.gz", "model.bz2", "model.xz", "model.txt", "model.v2"])
@pytest.mark.parametrize("file", [*FILES, "sdpa"])
def test_the_content_tells_the_format_alone_and_in_a_folder(file, name, tmp_path):
    content = SDPA.encode() if file == "sdpa" else (CASES / file).read_bytes()
    pack = {".gz": gzip.compress, ".bz2": bz2.compress, ".xz": lzma.compress}.get(Path(name).suffix, bytes)
    if name.endswith(".txt") and file.endswith(".npz"):
        name = "model.npz"
    (tmp_path / name).write_bytes(pack(content))
    (tmp_path / "README").write_text("Minimize your effort, and read this first.\n")
    for data in (tmp_path / name, tmp_path):
        assert [*map(optimum, problems(data))] == pytest.approx([FILES.get(file, 3)])


def test_a_cut_xz_file_is_refused(tmp_path):
    packed = lzma.compress((CASES / "cone-in-lp/model.lp").read_bytes())
    (tmp_path / "model.lp.xz").write_bytes(packed[:-20])
    with pytest.raises(InputError, match=r"damaged|cut"):
        problems(tmp_path / "model.lp.xz")


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dat-s", "1\n1\n2\n{1}\n{ {0, 3}, {3, 0} }\n{ {1, 0}, {0, 1} }\n", "dense"),
        ("a.dat", "1\n1\n2\n{1}\n{ {0, 3}, {3, 0} }\n{ {1, 0}, {0, 1} }\n", "dense"),
        ("a.sif", "NAME          HS1\n\nVARIABLES\n    X1\nGROUPS\n N  G1\nENDATA\n", "CUTEst's SIF"),
        ("a", "NAME          HS1\n IE N                   2\nVARIABLES\nENDATA\n", "CUTEst's SIF"),
    ],
)
def test_formats_that_are_not_read_are_named(name, text, message, tmp_path):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        problems(tmp_path / name)


def test_the_keys_of_qpsolvers_come_from_files_and_from_python(tmp_path):
    np.savez(tmp_path / "qp.npz", **QP, ub=None)
    savemat(tmp_path / "qp.mat", QP | {"ub": np.zeros((0, 0))})
    found = [Conic.from_data(**QP), *problems(tmp_path / "qp.npz"), *problems(tmp_path / "qp.mat")]
    assert [*map(optimum, found)] == pytest.approx([-5.5] * 3)


def test_any_other_pickled_object_is_refused(tmp_path):
    np.savez(tmp_path / "qp.npz", **QP, ub={"a": 1})
    with pytest.raises(InputError, match="pickle"):
        problems(tmp_path / "qp.npz")


def test_a_model_may_call_the_arrays_of_a_libsvm_file_x_and_y(tmp_path):
    (tmp_path / "tiny").write_text("3 1:1\n4 2:2\n")
    (tmp_path / "fit.py").write_text(
        "import cvxpy as cp\n"
        "def model(X, y):\n"
        "    assert X.toarray().tolist() == [[1, 0], [0, 2]] and y.tolist() == [3, 4]\n"
        "    return cp.Problem(cp.Minimize(cp.sum_squares(X @ cp.Variable(2) - y)))\n"
    )
    assert len(problems(tmp_path / "tiny", family=str(tmp_path / "fit.py"), methods=["cvxpy-clarabel"])) == 1


def test_a_mat_file_gives_one_quadratic_constraint_and_never_drops_several(tmp_path):
    data, ball = {"q": [3, 4], "lb": [-9, -9], "P": np.zeros((2, 2))}, {"Q": np.eye(2), "b": 1}
    savemat(tmp_path / "one.mat", data | {"quadratic": ball})
    assert [*map(optimum, problems(tmp_path / "one.mat"))] == pytest.approx([-5])
    savemat(tmp_path / "two.mat", data | {"quadratic": [ball, ball]})
    with pytest.raises(InputError, match="quadratic cannot be read"):
        problems(tmp_path / "two.mat")


def table(file, text):
    file.write_text(text)
    return read_sources([Source("A", file)], [FAMILY], 10**9).data["A"].tolist()


@pytest.mark.parametrize(
    "title", ["Minimum and maximum at the end of each day", "min max end", "Max load st. by st. in tons"]
)
def test_a_table_is_not_taken_for_an_lp_file(title, tmp_path):
    assert table(tmp_path / "a.txt", f"{title}\n1.5 2 3\n4 5.5 7\n") == [[1.5, 2, 3], [4, 5.5, 7]]


@pytest.mark.parametrize("text", ["y\n1.5\n########\n2.5\n", "1.5 2\n7 3\n######## 3\n4 5\n"])
def test_excels_hashes_are_bad_data_without_a_delimiter_too(text, tmp_path):
    with pytest.raises(InputError, match=r"line 3.*########"):
        table(tmp_path / "a.csv", text)


def test_a_rule_of_hashes_is_still_a_comment(tmp_path):
    assert table(tmp_path / "a.csv", "########\n1.5,2\n########\n4,7\n") == [[1.5, 2], [4, 7]]
