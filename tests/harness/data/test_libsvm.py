from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import harness
from formulations import InputError
from harness.data import read_sources
from harness.data.source import Source
from harness.planning.plan import plan_request
from harness.suites.request import Request

TEXT = "+1 1:0.5 3:-2\n-1\n2.5 2:1e-1 \n"
A, B = [[0.5, 0, -2], [0, 0, 0], [0, 0.1, 0]], [1, -1, 2.5]


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("tiny").write_text(TEXT)


def loaded(*sources, limit=10**9):
    return read_sources(list(map(Source.parse, sources)), [], limit).data


def instances(data, **more):
    request = Request(data=data, **(more or {"set": {"mu": 1}, "methods": ["fista"]}))
    return [each.instance for each in plan_request(request).instances]


@pytest.mark.parametrize("name", ["a1a", "a1a.t", "a1a.txt", "a1a.libsvm", "a1a.binary.scale"])
def test_a_file_is_an_instance_whatever_its_name(name):
    Path(name).write_text(TEXT)
    for data in ([name], [f"A={name}", f"b={name}"], {"A": name, "b": name}):
        (instance,) = instances(data)
        assert sparse.issparse(instance.problem.A)
        assert (instance.problem.A.toarray().tolist(), instance.problem.b.ravel().tolist()) == (A, B)
        assert instance.name.startswith("a1a")


def test_other_keys_pick_their_array():
    import cvxpy as cp

    seen = {}

    def model(X, y):
        seen.update(X=X.toarray().tolist(), y=y.tolist())
        return cp.Problem(cp.Minimize(cp.sum_squares(X @ cp.Variable(3) - y)))

    instances(["X=tiny#A", "y=tiny#b"], family=harness.cvxpy_family(model))
    assert seen == {"X": A, "y": B}
    with pytest.raises(InputError, match=r"it holds A, b\. Pick one with F=FILE#NAME"):
        loaded("F=tiny")


@pytest.mark.parametrize(
    "text",
    [
        "# by hand\n+1 qid:4 1:0.5 3:-2 # 4:7\n\n-1 qid:4\r\n2.5\tqid:5\t2:.1",
        "1 0:0.5 2:-2\n-1\n2.5 1:0.1",
        "1 3:-2 1:0.5\n-1 2:0\n2.5 2:0.1",
    ],
)
def test_comments_queries_and_either_first_index(text):
    Path("a.txt").write_text(text)
    data = loaded("a.txt")
    assert (data["A"].toarray().tolist(), data["b"].tolist()) == (A, B)


def test_features_that_never_occur_can_be_declared():
    assert loaded("tiny#features=5")["A"].toarray().tolist() == [[*row, 0, 0] for row in A]
    with pytest.raises(InputError, match="has 3 features"):
        loaded("tiny#features=2")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 2:3 2:4", "line 4 gives a feature twice"),
        ("1 2:", "line 4: '2:' is not a feature"),
        ("1 2:0,5", "'2:0,5' is not a feature"),
        ("1 2:nan", "'2:nan' is not a feature"),
        ("1 -2:1", "'-2:1' is not a feature"),
        ("1 2 3", "'2' is not a feature"),
        ("1,3 2:1", "begins with '1,3'"),
        ("2:1 3:1", "begins with '2:1'"),
        ("1 99999999999:1", "--max-data"),
    ],
)
def test_a_bad_line_is_named(line, cause):
    Path("a.txt").write_text(TEXT + line)
    with pytest.raises(InputError, match=cause):
        loaded("a.txt")


def test_another_file_without_a_suffix_is_refused():
    Path("notes").write_text("1.5 2\n3 4")
    with pytest.raises(InputError, match="cannot read a file without a suffix, unless the content tells"):
        loaded("A=notes")


def test_a_test_set_takes_files_without_a_suffix():
    Path("other.libsvm").write_text(TEXT)
    assert [instance.name for instance in instances(["."])] == ["other", "tiny"]


@pytest.mark.parametrize("seed", range(10))
def test_whatever_scikit_learn_writes_reads_back(seed):
    datasets = pytest.importorskip("sklearn.datasets")
    random = np.random.default_rng(seed)
    X = random.normal(size=(9, 6)) * (random.random((9, 6)) < 0.4) * 10.0 ** random.integers(-9, 9)
    X[3, [0, -1]], y = 1, random.normal(size=9)
    queries = np.arange(9) if seed % 3 else None
    datasets.dump_svmlight_file(X, y, "a.txt", zero_based=bool(seed % 2), query_id=queries, comment="a, b")
    data = loaded("a.txt")
    np.testing.assert_allclose(data["A"].toarray(), X, rtol=1e-15)
    np.testing.assert_allclose(data["b"], y, rtol=1e-15)


@pytest.mark.parametrize(("name", "shape"), [("a1a", (1605, 119)), ("heart_scale", (270, 13))])
def test_public_files_read_as_in_scikit_learn(test_set, name, shape):
    path = str(test_set(f"libsvm/{name}"))
    X, y = pytest.importorskip("sklearn.datasets").load_svmlight_file(path)
    data = loaded(path)
    assert data["A"].shape == shape
    assert (data["A"] != X).nnz == 0
    assert np.array_equal(data["b"], y)
