"""Each method gets the memory layout that it declares, made before its clock starts."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse

import harness
from formulations.core.layout import Layout
from formulations.group_lasso import GroupLasso, generate, peers
from formulations.group_lasso.external import METHODS
from formulations.group_lasso.family import FAMILY
from harness.execution.worker.calling import Caller
from harness.execution.worker.copies import arranged, perturbed
from harness.plugins.conventions import Conventions

DENSE = generate(m=6, n=8)
WIDE = sparse.csc_array(DENSE["A"])
WIDE.indices, WIDE.indptr = WIDE.indices.astype(np.int64), WIDE.indptr.astype(np.int64)
SPARSE = DENSE | {"A": WIDE}
FILE = """
def plain(p): raise RuntimeError(f"F={p.A.flags.f_contiguous} writable={p.A.flags.writeable}")
def columns(p): plain(p)
def typo(p): plain(p)
def course(x0, A, b, mu): raise RuntimeError(f"F={A.flags.f_contiguous} writable={A.flags.writeable}")
columns.layout = course.layout = "F"
typo.layout = "Fortran"
"""


def test_a_function_in_a_file_declares_its_layout(cli, small, rows, tmp_path):
    (tmp_path / "m.py").write_text(FILE)
    solvers = [f"--solver=m.py:{name}" for name in ("plain", "columns", "course", "typo")]
    cli("compare", "--data", small(), "--methods", "user", *solvers, "--out", "run", "--no-report")
    said = {name: row["message"] for name, row in rows("run").items()}
    assert "F=False writable=False" in said["plain"]
    assert "F=True writable=False" in said["columns"]
    assert "F=True writable=True" in said["course"]
    assert """layout is 'Fortran'; write a string of the words "C" or "F",""" in said["typo"]


def test_a_python_function_declares_its_layout(tmp_path):
    def method(problem, extra):
        raise RuntimeError(problem.A.indices.dtype, problem.A.data.flags.writeable)

    method.layout = "int32 writable"
    run = harness.compare(data=SPARSE, methods=[partial(method, extra=1)], out=tmp_path / "run")
    assert "int32'), True" in run.table.message[0]
    for bad in ("C F", ["F"], "f"):
        method.layout = bad
        with pytest.raises(harness.InputError, match="method method: layout is"):
            harness.compare(data=DENSE, methods=[method], out=tmp_path / "bad")


@pytest.mark.parametrize("data", [DENSE, SPARSE, generate(m=6, n=8, l=1)], ids=["dense", "sparse", "vector"])
@pytest.mark.parametrize("name", ["sklearn", "sklearn-path", "skglm"])
def test_the_peers_copy_nothing_in_the_layout_that_they_declare(name, data):
    (method,) = (method for method in METHODS if method.name == name)
    plain = GroupLasso.from_data(**data)
    problem = arranged(plain, Layout.parse(method.layout))
    A, b = peers._arrays(problem)
    assert A is problem.A
    assert np.shares_memory(b, problem.b)
    for A, b in map(peers._arrays, (problem, plain)):
        dense = [A.data, A.indices, A.indptr, b] if sparse.issparse(A) else [A, b]
        assert all(array.flags.f_contiguous and array.flags.writeable for array in dense)
        assert not sparse.issparse(A) or A.indices.dtype == A.indptr.dtype == np.int32
    assert not sparse.issparse(plain.A) or plain.A.indices.dtype == np.int64


def test_a_function_of_the_data_gets_the_arranged_arrays_themselves():
    problem = arranged(GroupLasso.from_data(**DENSE), Layout(writable=True))
    given = Caller(lambda x0, A, b, mu: (x0, A, b), Conventions.of(FAMILY)).bind(problem, {})()
    assert list(map(id, given)) == list(map(id, (problem.x0, problem.A, problem.b)))


def test_a_twin_differs_but_keeps_the_structure():
    M = np.array([[0.0, 1.0], [1.0, -3.0]])
    low = np.array([-np.inf, 1.0, 2.0])
    problem = {"M": M, "deep": [sparse.csc_array(M)], "low": low, "high": low + np.array([0, 0, 1e-6])}
    twin = perturbed(problem | {"index": np.arange(3)}, 0.01)
    assert np.allclose(twin["M"], M, rtol=0.01, atol=0)
    assert np.array_equal(twin["M"] != M, M != 0)
    assert np.array_equal(twin["M"], twin["M"].T)
    assert np.array_equal(twin["deep"][0].toarray(), twin["M"])
    assert list(twin["low"] < twin["high"]) == [False, False, True]
    assert list(twin["index"]) == [0, 1, 2]
