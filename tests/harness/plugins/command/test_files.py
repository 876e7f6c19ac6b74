"""Problem files as other programs read them, and solution files as they write them."""

import re

import highspy
import numpy as np
import pytest
from scipy import io, sparse

from formulations.conic import Conic, generate
from formulations.conic.family import FAMILY as CONIC
from formulations.core.errors import CannotRun, InputError
from formulations.intersection.family import FAMILY as INTERSECTION
from harness.plugins.command import array_files, mps_files
from harness.plugins.command.solution_files import read_solution

LP = Conic.from_data(q=[1, 2, 3], A=[[1, 0, 0], [1, 1, 1]], l=[-np.inf, 1], u=[np.inf, 1], lb=0)
"""Its first row has no limit, and is not in the file."""


@pytest.fixture
def read(tmp_path):
    reader = mps_files.write_problem(LP, (), tmp_path / "lp.mps")

    def of(content):
        (tmp_path / "solution").write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader(tmp_path / "solution")

    return of


@pytest.mark.parametrize(
    "text",
    [
        "0.5 0 -2",
        "\ufeff# a comment\r\n5e-1\r\n0\r\n-2 # the last\r\n",
        "0.5, 0,\n-2",
        "x 0.5 0 -2",
        "# Objective value = 3\nC3 -2\nC2 0\nC1 0.5\n",
        "=obj= 3\nC1 0.5\nC3 -2\n",
        "solution status: optimal solution found\nobjective value:  3\nC1  0.5 \t(obj:1)\nC3  -2 \t(obj:3)\n",
        "Optimal - objective value 3.0\n      0 C1    0.5    0\n**    2 C3    -2    7\n",
    ],
)
def test_the_ways_to_write_a_point(read, text):
    found = read(text)
    assert (found.x.tolist(), found.stop, found.dual) == ([0.5, 0, -2], None, None)


def test_a_list_of_no_nonzeros_is_the_origin(read):
    assert read("objective value:     0\n").x.tolist() == [0, 0, 0]


def test_the_further_parts(read):
    found = read("iterations 12\nstop gave-up\nx\nC1 1\ndual\nR1 1\nhistory 3 2 1")
    assert (found.x.tolist(), found.iterations, found.stop) == ([1, 0, 0], 12, "gave-up")
    assert (found.dual.tolist(), found.history["history"].tolist()) == ([0, -1], [3, 2, 1])
    claim = read("stop infeasible\nray 2")
    assert (claim.x, claim.ray.tolist()) == (None, [0, -2])
    assert read("stop unbounded\nray 1 2 3").ray.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "is empty"),
        ("1 2", "2 numbers, for 3 columns"),
        ("0,5 1,5 2,5", "6 numbers, for 3 columns"),
        ("=obj= 3\ny1 1\ny2 2", "neither plain numbers nor"),
        ("C0 1\nC1 1\nC2 1", "names C0"),
        ("C1 1\nC1 2", "two values for C1"),
        ("0 C1 BS 1.0", "'BS' is not a number"),
        ("1 2 3\nx 1 2 3", "gives x twice"),
        ("1 2 3\nstop optimal", "use one of converged"),
        ("1 2 3\niterations 2.5", "one whole number"),
        ("1 2 3\ndual 1 2", "one for each of the 1 rows"),
        ("stop converged", "gives no x"),
        (np.ones(3).tobytes(), "is not text"),
        (b"\x93NUMPY\1\0", "damaged or cut short"),
        (b"PK\3\4 and no more", "damaged or cut short"),
        (b"MATLAB 5.0 and no more", "damaged or cut short"),
        (b"MATLAB 7.3 MAT-file", "version 7 or earlier"),
    ],
)
def test_a_wrong_file_gets_one_message(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize("save", [lambda file, held: np.savez(file, **held), io.savemat])
def test_binary_files_are_told_by_their_content(tmp_path, save):
    x, path = np.arange(6.0).reshape(3, 2), tmp_path / "solution.txt"
    for held, more in [
        ({"anything": x}, {}),
        ({"x": x, "iterations": 7.0, "stop": "gave-up"}, {"iterations": 7, "stop": "gave-up"}),
    ]:
        with path.open("wb") as file:
            save(file, held)
        found = read_solution(path)
        assert (found.pop("x").tolist(), found) == (x.tolist(), more)


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}]))
    np.savez(tmp_path / "a.npz", x=np.array([{}]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="never loaded"):
            read_solution(tmp_path / name)


@pytest.mark.parametrize("shape", [(1,), (5,), (4, 3)])
def test_text_keeps_every_bit_and_the_shape(tmp_path, shape):
    rng = np.random.default_rng(0)
    x = rng.normal(size=shape) * 10.0 ** rng.integers(-300, 300, shape)
    np.savetxt(tmp_path / "x", x)
    assert np.array_equal(read_solution(tmp_path / "x")["x"], x)


@pytest.mark.parametrize(("family", "kind"), [(CONIC, "lp"), (CONIC, "portfolio"), (INTERSECTION, "qp")])
def test_the_point_and_multipliers_that_highs_writes_pass_the_check(tmp_path, family, kind):
    problem = family.build(**family.generate(kind=kind, n=12))
    reader = mps_files.write_problem(problem, (), tmp_path / "p.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "p.mps"))
    highs.run()
    highs.writeSolution(str(tmp_path / "p.sol"), 0)
    found = reader(tmp_path / "p.sol")
    checked = family.check(problem, found.x, found.dual)
    assert checked.objective == pytest.approx(highs.getObjectiveValue())
    assert checked.violation < 1e-6
    if family is CONIC:
        y, w = np.split(found.dual, [len(problem.l)])
        assert problem.P @ found.x + problem.q + problem.A.T @ y + w == pytest.approx(0, abs=1e-5)
    else:
        y = found.dual / np.linalg.norm(sparse.csr_array(problem.A).toarray(), axis=1)
        assert problem.P @ found.x + problem.f.q + problem.A.T @ y == pytest.approx(0, abs=1e-5)


def test_sparse_matrices_and_cones_reach_npz_and_mat(tmp_path):
    problem = Conic.from_data(**generate(kind="robust", n=6))
    for name in ("p.npz", "p.mat"):
        array_files.write_problem(problem, CONIC.keys, tmp_path / name)
    with np.load(tmp_path / "p.npz", allow_pickle=False) as archive:
        npz = dict(archive)
    G = sparse.csc_array((npz["G.data"], npz["G.indices"], npz["G.indptr"]), shape=npz["G.shape"])
    mat = io.loadmat(tmp_path / "p.mat")
    assert (G != problem.G).nnz == (sparse.csr_array(mat["G"]) != problem.G).nnz == 0
    assert npz["q"].tolist() == mat["q"][:, 0].tolist() == problem.q.tolist()
    assert npz["cones.size"].sum() == mat["cones"]["size"].item().sum() == len(problem.h)
    assert set(npz["cones.kind"].item()) == {"q"}


def test_lists_and_any_names_reach_npz_and_mat(tmp_path):
    data = {"file": 2.0, "blocks": [np.eye(2), np.ones(3)]}
    for name in ("p.npz", "p.mat"):
        array_files.write_problem(data, data, tmp_path / name)
    with np.load(tmp_path / "p.npz") as npz:
        assert {key: value.shape for key, value in npz.items()} == {
            "file": (),
            "blocks.0": (2, 2),
            "blocks.1": (3,),
        }
    assert [cell.shape for cell in io.loadmat(tmp_path / "p.mat")["blocks"].ravel()] == [(2, 2), (3, 1)]


def test_mat_declines_a_name_that_it_would_lose(tmp_path):
    with pytest.raises(CannotRun, match="cannot hold the name '2nd'"):
        array_files.write_problem({"parts": {"2nd": 1.0}}, ["parts"], tmp_path / "p.mat")
