"""SeDuMi's data. SeDuMi needs MATLAB, so SciPy writes the files of the round trip."""

import gzip

import numpy as np
import pytest
from scipy import io, sparse

from formulations import InputError
from formulations.conic.files.cbf import read_cbf
from formulations.conic.files.sdpa import read_sdpa
from formulations.conic.files.sedumi import from_sedumi
from formulations.conic.problem import Conic
from formulations.core.validation import DATA_LIMIT
from formulations.outside.clarabel import solve
from harness.data.formats.matlab.mat_files import read_mat
from harness.data.source import Reading

# Minimise t subject to (t, 3, 4) in the second-order cone. The optimum is 5.
A, b, c, K = np.array([[0, 1, 0], [0, 0, 1]]), np.array([3, 4]), np.array([1, 0, 0]), {"q": 3}


def optimum(data):
    problem = Conic.from_data(**data)
    return problem.objective(solve(problem, tol=1e-9).x)


def from_file(path):
    return from_sedumi(**read_mat(Reading(path, 10**9, wanted=frozenset(["A", "At", "b", "c", "K"]))))


@pytest.mark.parametrize(
    ("data", "least"),
    [
        ({"K": {"f": 1, "l": 1}, "A": [[1, -1]], "b": -3, "c": [1, 0]}, -3),
        ({"K": {"r": 4}, "A": np.eye(4)[1:], "b": [2, 3, 4], "c": [1, 0, 0, 0]}, 25 / 4),
        ({"K": {"q": 1, "r": 2, "s": 1}, "A": [[1, 1, 1, 1]], "b": 1, "c": [5, 3, 4, 6]}, 3),
        ({"K": {"l": 2}, "c": [1, 2]}, 0),
        ({"K": {"l": 3}, "A": A, "b": b, "c": 0}, 0),
        ({"K": {"l": 3}, "A": A, "b": 0, "c": [1, -1, -1]}, 0),
        # Only the symmetric part of a row counts: each of these says that X₀₁ = 3, so the trace is ≥ 6.
        *(
            ({"K": {"s": 2}, "A": [[0, below, above, 0]], "b": 6, "c": [1, 7, -7, 1]}, 6)
            for below, above in [(1, 1), (2, 0), (0, 2), (5, -3)]
        ),
    ],
)
def test_optima_worked_out_by_hand(data, least):
    assert optimum(from_sedumi(**data)) == pytest.approx(least, abs=1e-7)


@pytest.mark.parametrize(
    "changes",
    [
        {"A": A.T},
        {"A": None, "At": sparse.csc_array(A.T)},
        {"A": None, "At": A},
        {"At": A.T},
        {"b": sparse.csc_array(b[None].astype("u1")), "c": sparse.csc_array(c[:, None].astype("i2"))},
        {"b": b.astype("u1"), "A": A.astype(bool)},
        {"K": {"f": 0, "l": np.zeros((0, 0)), "q": np.array([[0], [3]], "u1"), "r": [], "scomplex": []}},
    ],
)
def test_other_spellings_of_the_same_problem(changes):
    assert optimum(from_sedumi(**{"A": A, "b": b, "c": c, "K": K} | changes)) == pytest.approx(5)


def test_the_name_decides_the_orientation_of_a_square_matrix():
    data, M = {"b": [1, 1], "c": [1, 1], "K": {"l": 2}}, np.array([[1, 2], [3, 4]])
    assert from_sedumi(A=M, **data)["A"].toarray().tolist() == M.tolist()
    assert from_sedumi(At=M, **data)["A"].toarray().tolist() == M.T.tolist()


def test_an_order_stored_in_one_byte_does_not_overflow():
    data = from_sedumi(c=np.ones(400), K={"s": np.array([[20]], "u1")})
    assert (data["G"] != -sparse.eye_array(210)).nnz == 0


def test_a_field_that_sedumi_does_not_read_is_mentioned():
    assert from_sedumi(A=A, b=b, c=c, K=K | {"rank": 1}).notes == ["ignored K.rank"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"K": np.array([3])}, "K must be a struct"),
        ({"K": {"q": 4}}, "K describes 4 variables, but c has 3 entries"),
        ({"K": {"ep": 1}}, "K describes 0 variables, .* no support for K.ep"),
        ({"K": {"q": [4, -1]}}, "a size in K.q must be a whole number"),
        ({"K": {"l": 1.5, "f": 1.5}}, "a size in K.l must be a whole number"),
        ({"K": {"l": 2, "r": 1}}, "a size in K.r must be a whole number of at least 2"),
        *(({"K": K | {key: 1}}, f"K.{key} asks for complex") for key in ("xcomplex", "scomplex", "ycomplex")),
        ({"A": A * 1j}, "A must hold real numbers"),
        ({"A": np.ones((2, 2))}, "A is 2×2, but K describes 3 variables"),
        ({"At": 2 * A.T}, "A and At are both given"),
        ({"A": None}, "b is given, but there is no A"),
        ({"b": None}, "b is missing"),
        ({"b": 3}, "b has 1 entries, but it must have 2"),
        ({"c": [1, np.nan, 0]}, r"c\[1\] is NaN"),
        ({"c": 0, "K": {"s": 1e12}}, "variables of K would take .*--max-data"),
    ],
)
def test_a_fault_is_refused_by_name(changes, message):
    token = DATA_LIMIT.set(10**9)
    try:
        with pytest.raises(InputError, match=message):
            from_sedumi(**{"A": A, "b": b, "c": c, "K": K} | changes)
    finally:
        DATA_LIMIT.reset(token)


@pytest.mark.parametrize("seed", range(4))
def test_a_planted_optimum_survives_a_mat_file(tmp_path, seed):
    """x and z lie in the cones and are orthogonal, so x is optimal for b = Ax and c = Aᵀy + z."""
    random, K = np.random.default_rng(seed), {"s": [3, 2, 3], "r": [4], "q": [3, 4, 3], "l": 2, "f": 2}
    pairs = [(random.normal(size=2), [0, 0]), ([1, 0], [0, 1])]
    for v in (random.normal(size=size - 1) for size in K["q"]):
        pairs.append(([np.linalg.norm(v), *v], [np.linalg.norm(v), *-v]))
    v = random.normal(size=2)
    pairs.append(([1, v @ v / 2, *v], [v @ v / 2, 1, *-v]))
    for Q in (np.linalg.qr(random.normal(size=(order, order)))[0] for order in K["s"]):
        pairs.append(((Q[:, :1] @ Q[:, :1].T).ravel(), (Q[:, 1:] @ Q[:, 1:].T).ravel()))
    x, z = (np.concatenate(parts) for parts in zip(*pairs, strict=True))
    A = random.normal(size=(12, len(x)))
    c = A.T @ random.normal(size=12) + z
    matrix = {"At": sparse.csc_array(A.T)} if seed % 2 else {"A": A}
    io.savemat(tmp_path / "a.mat", matrix | {"b": A @ x, "c": c, "K": K}, do_compression=seed > 1)
    assert optimum(from_file(tmp_path / "a.mat")) == pytest.approx(c @ x, abs=1e-6)
    loaded = {key: value for key, value in io.loadmat(tmp_path / "a.mat").items() if key[0] != "_"}
    assert optimum(from_sedumi(**loaded)) == pytest.approx(c @ x, abs=1e-6)


@pytest.fixture
def unpacked(test_set, tmp_path):
    def call(file):
        (tmp_path / "a").write_bytes(gzip.decompress(test_set(file).read_bytes()))
        return tmp_path / "a"

    return call


@pytest.mark.parametrize(("name", "known"), [("copo14", 0), ("qssp30", -6.4966749)])
def test_the_published_optima(unpacked, name, known):
    assert optimum(from_file(unpacked(f"dimacs/{name}.mat.gz"))) == pytest.approx(known, rel=1e-5, abs=1e-6)


def test_nql30_has_the_optimum_of_its_cbf_copy(unpacked):
    ours = optimum(from_file(unpacked("dimacs/nql30.mat.gz")))
    assert ours == pytest.approx(optimum(read_cbf(unpacked("cblib/nql30.cbf.gz"))), rel=1e-5)


def test_truss5_is_the_dual_of_its_sdpa_copy(unpacked):
    dual, primal = from_file(unpacked("dimacs/truss5.mat.gz")), read_sdpa(unpacked("sdplib/truss5.dat-s.gz"))
    # Its last block has order 1, and so is a row of A in the SDPA copy.
    np.testing.assert_allclose(dual["A"].toarray(), sparse.vstack([primal["G"], -primal["A"]]).T.toarray())
    np.testing.assert_allclose(dual["q"], np.append(primal["h"], -primal["l"]))
    np.testing.assert_allclose(dual["l"], -primal["q"])
