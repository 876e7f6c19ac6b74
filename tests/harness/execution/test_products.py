"""The harness's count of products is exact, or there is none."""

import copy
import operator
import os
import pickle
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import norm, splu

from harness.execution.worker.products import Lost, ProductCounter

M, N = 8, 6
FULL = np.random.default_rng(0).uniform(1, 2, (M, N))
x, y = np.ones(N), np.ones(M)
KINDS = {"dense": np.array, "csr": sparse.csr_array, "csc": sparse.csc_array}


def counted(work, A, shape=(N,), **more):
    problem, counter = SimpleNamespace(A=A, **more), ProductCounter(shape)
    with suppress(Lost), counter.on(problem, [("A", "G"), ("P",)]):
        work(problem if more else problem.A)
    return counter.total


def in_threads(A):
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda _: A @ x, range(50)))


ANY = [
    (lambda A: A @ x, 1),
    (lambda A: A.T @ (A @ x - y), 2),
    (lambda A: (y @ A, A.dot(x), A.T.dot(y)), 3),
    (lambda A: (0.5 * A.T) @ y, 1),
    (lambda A: (-abs(A) / 2).copy().astype(np.float32) @ x, 1),
    (lambda A: (A * x) @ x, 1),
    (lambda A: A[: M // 2] @ x, 0.5),
    (lambda A: A[:, [0, 2]] @ x[:2], 1 / 3),
    (lambda A: A @ (x / abs(A).sum(axis=0)), 1),
    (lambda A: (A.T @ A) @ x, N + N / M),
    (lambda A: (A @ x, np.eye(M) @ y, sparse.eye_array(M) @ y), 1),
    (in_threads, 50),
]
DENSE = [
    (lambda A: np.dot(A, x) / np.linalg.norm(A, 2), 1),
    (lambda A: (A / np.linalg.norm(A, axis=0)) @ x, 1),
    (lambda A: np.diag(y) @ A @ np.diag(x) @ x, 1),
    (lambda A: np.vstack([A, A]) @ x, 2),
    (lambda A: np.matmul(A, x, out=np.empty(M)), 1),
    (lambda A: np.linalg.eigvalsh(A.T @ A), N),
    (lambda A: A @ x if isinstance(A, np.ndarray) else None, 1),
]
SPARSE = [
    (lambda A: A.T.tocsr() @ y, 1),
    (lambda A: (sparse.diags_array(y) @ A @ sparse.diags_array(x)) @ x, 1),
    (lambda A: A @ (x / abs(A).max(axis=0).toarray().ravel()), 1),
    (lambda A: A @ x / norm(A) / norm(A, axis=1), 1),
    (lambda A: sparse.vstack([A, -A]).tocsc() @ x, 2),
    (lambda A: sparse.block_array([[None, A.T], [A, None]]) @ np.append(x, y), 2),
    (lambda A: (sparse.csr_matrix(A) * x, 2 * sparse.csr_matrix(A) * x), 2),
    (lambda A: A.toarray() @ x, 1),
    (lambda A: (A @ x, copy.deepcopy(A) @ x, pickle.loads(pickle.dumps(A)) @ x), 3),
]


@pytest.mark.parametrize(
    ("kind", "work", "expected"),
    [
        *((kind, *case) for kind in KINDS for case in ANY),
        *(("dense", *case) for case in DENSE),
        *((kind, *case) for kind in ("csr", "csc") for case in SPARSE),
    ],
)
def test_products_are_counted_by_their_multiplications(kind, work, expected):
    assert counted(work, KINDS[kind](FULL)) == pytest.approx(expected)


def forks(_):
    if not (child := os.fork()):
        os._exit(0)
    os.waitpid(child, 0)


UNSEEN = {
    "dense": [
        np.asarray,
        np.ascontiguousarray,
        sparse.csr_array,
        copy.deepcopy,
        lambda A: A[:, 0],
        lambda A: list(A),
        lambda A: A.tolist(),
        lambda A: np.einsum("ij,j", A, x),
        lambda A: np.linalg.solve(A.T @ A, x),
        lambda A: linalg.blas.dgemv(1.0, A, x),
        lambda A: np.multiply(A, 1, out=np.empty((M, N))),
        lambda A: [(A * x).sum(axis=1) for _ in range(60)],
    ],
    "csr": [
        lambda A: A.data,
        lambda A: A.T.tocoo().data,
        lambda A: A.tolil(),
        lambda A: sparse.dok_array(A),
        lambda A: np.asarray(A.toarray()),
        lambda A: sparse.csr_matrix(A).todense(),
        sparse.find,
        lambda A: A.T @ A + np.eye(N),
        lambda A: np.eye(N) - A.T @ A,
        lambda A: operator.iadd(np.ones((M, N)), A),
        lambda A: A.toarray(out=np.empty((M, N))),
        lambda A: A[A.nonzero()],
        lambda A: A[0, 0],
        lambda A: A.maximum(np.ones((M, N))),
        lambda A: splu(sparse.csc_array(A.T @ A)),
        lambda A: [A.multiply(x).sum(axis=1) for _ in range(60)],
        forks,
    ],
}


@pytest.mark.filterwarnings("ignore:.*fork")
@pytest.mark.parametrize(("kind", "escape"), [(kind, each) for kind, own in UNSEEN.items() for each in own])
def test_there_is_no_count_once_the_entries_are_out_of_sight(kind, escape):
    def work(A):
        A @ x
        with suppress(BaseException):  # A method cannot get its count back by handling everything.
            escape(A)

    assert counted(work, KINDS[kind](FULL)) is None


def test_stacked_matrices_are_one_and_another_is_its_own():
    parts = {"G": sparse.csr_array(FULL[2:]), "P": sparse.eye_array(N, format="csr")}
    assert counted(lambda p: (p.A @ x, p.G @ x), sparse.csr_array(FULL[:2]), **parts) == pytest.approx(1)
    assert counted(lambda p: (p.A @ x, p.P @ x), sparse.csr_array(FULL[:2]), **parts) == pytest.approx(1.25)
    assert counted(lambda p: (p.P + p.A.T @ p.A) @ x, sparse.csr_array(FULL[:2]), **parts) is None


@pytest.mark.parametrize("kind", KINDS)
def test_a_point_of_several_columns_is_one_matvec(kind):
    assert counted(lambda A: A.T @ (A @ np.ones((N, 3))), KINDS[kind](FULL), (N, 3)) == pytest.approx(2)


def test_scipy_is_left_as_it_was():
    before = dict(vars(sparse.csr_array))
    counted(lambda A: A.data, A := sparse.csr_array(FULL))
    assert vars(sparse.csr_array) == before
    assert A.data.size == M * N
