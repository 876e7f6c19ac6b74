"""Our sparse LDLᵀ and ordering against QDLDL (with AMD) and SciPy's SuperLU, on the KKT systems of QPs.

    OPENBLAS_NUM_THREADS=1 python -m benchmarks.factorisation FOLDER [NAME ...]

FOLDER holds the .mat files of Maros and Mészáros (1999). Each system is [P + W, Aᵀ; A, −D], with
random diagonal W and D. Times are the least process times of several runs, in milliseconds.

- order: the ordering and the symbolic analysis. The libraries do not offer these alone, so theirs is the
  first factorisation less a refactorisation. SuperLU cannot refactor, and orders the matrix every time.
- fill: the entries of L below the diagonal.
- run: a first factorisation, 19 more and 60 solves, which is typical of an interior-point run.
- error: the relative residual of one solve, with no refinement.
"""

import sys
import time
import timeit
from pathlib import Path

import numpy as np
import qdldl
from scipy import sparse
from scipy.io import loadmat
from scipy.sparse.linalg import splu

from formulations.conic import Conic
from tests.families.conic.factoring import Factoring, entries_of

NAMES = ["QAFIRO", "CVXQP1_S", "QSCFXM3", "QPILOTNO", "CONT-050", "AUG3DCQP", "STCQP1", "LISWET1", "AUG2DCQP"]


def kkt_matrix(file):
    data = loadmat(file)
    problem = Conic.from_data(**{key: data[key] for key in "PqAlu"})
    random, (m, n) = np.random.default_rng(0), problem.A.shape
    W, D = (sparse.diags_array(10 ** random.uniform(-3, 3, size)) for size in (n, m))
    return sparse.block_array([[problem.P + W, problem.A.T], [problem.A, -D]], format="csc")


def milliseconds(work):
    timer = timeit.Timer(work, timer=time.process_time)
    number = max(1, int(0.01 / max(timer.timeit(1), 1e-5)))
    return 1000 * min(timer.repeat(7, number)) / number


def ours(M):
    """The fill, and functions that factor for the first time, factor again, and solve. Likewise below."""
    entries, diagonal = entries_of(M), M.diagonal()
    factors = Factoring(entries, len(diagonal))
    factors.factor(diagonal)
    return (
        factors.fill,
        lambda: Factoring(entries, len(diagonal)).factor(diagonal),
        lambda: factors.factor(diagonal),
        factors.solve,
    )


def with_qdldl(M):
    upper = sparse.csc_matrix(sparse.triu(M))
    factors = qdldl.Solver(upper, upper=True)
    fill = factors.factors()[0].nnz
    return (
        fill,
        lambda: qdldl.Solver(upper, upper=True),
        lambda: factors.update(upper, upper=True),
        factors.solve,
    )


def with_superlu(M):
    def factor():
        return splu(M, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True})

    factors = factor()
    return factors.L.nnz - M.shape[0], factor, factor, factors.solve


def compare(file):
    M = kkt_matrix(file)
    r = np.random.default_rng(0).normal(size=M.shape[0])
    print(f"{file.stem}: order {M.shape[0]:,}, {M.nnz:,} entries")
    for name, prepare in {"ours": ours, "qdldl": with_qdldl, "splu": with_superlu}.items():
        fill, factor, refactor, solve = prepare(M)
        error = np.linalg.norm(M @ solve(r) - r) / np.linalg.norm(r)
        first, solving = milliseconds(factor), milliseconds(lambda solve=solve: solve(r))
        again = first if refactor is factor else milliseconds(refactor)
        order = "" if refactor is factor else f"{first - again:.3f}"
        times = "".join(
            f"{each:10.3f}" for each in (first, again, solving, first + 19 * again + 60 * solving)
        )
        print(f"  {name:6}{fill:10,}{order:>10}{times}{error:10.0e}", flush=True)


if __name__ == "__main__":
    folder, *names = sys.argv[1:]
    columns = ("fill", "order", "first", "again", "solve", "run", "error")
    print(" " * 8 + "".join(f"{column:>10}" for column in columns))
    for name in names or NAMES:
        compare(Path(folder, f"{name}.mat"))
