"""Our methods' own counts, against matrices and kernels that count for themselves."""

import json
import os
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse import linalg as sparse_linalg

from formulations import conic, group_lasso, intersection
from solvers.conic.methods import METHODS as CONIC
from solvers.group_lasso.methods import METHODS as GROUP_LASSO
from solvers.intersection.methods import METHODS as INTERSECTION


def classic(methods):
    return [pytest.param(resolve_name(m.function), id=m.name) for m in methods if m.role == "classic"]


@pytest.fixture
def seen(monkeypatch):
    """Counts the factorisations, by the functions of SciPy's that make them."""
    counts = Counter()
    for module, name in (
        (linalg, "cho_factor"),
        (linalg, "svd"),
        (sparse_linalg._dsolve.linsolve._superlu, "gstrf"),
    ):

        def factorise(*arguments, original=getattr(module, name), **keywords):  # noqa: B008
            counts["factorisations"] += 1
            return original(*arguments, **keywords)

        monkeypatch.setattr(module, name, factorise)
    return counts


def counting(A, counts, columns=1):
    """A matrix that adds up the multiplications of its products, in units of one with so many columns."""

    class Counting(np.ndarray):
        def __array_ufunc__(self, ufunc, method, *inputs, **keywords):
            left, right = plain = [np.asarray(each) for each in (*inputs, 0)][:2]
            if ufunc is np.matmul:
                counts["matvecs"] += left.size * right.size / left.shape[-1] / (A.size * columns)
            return getattr(ufunc, method)(*plain[: len(inputs)], **keywords)

    return A.view(Counting)


@pytest.mark.parametrize("shape", [(40, 60), (30, 10)], ids=["wide", "tall"])
@pytest.mark.parametrize("method", classic(GROUP_LASSO))
def test_group_lasso(method, shape, seen):
    data = group_lasso.generate(m=shape[0], n=shape[1], l=3, noise=0.1)
    problem = group_lasso.GroupLasso.from_data(data["A"], data["b"], mu_ratio=0.1)
    found = method(replace(problem, A=counting(problem.A, seen, 3)), max_iterations=60)
    assert found.counts == {
        "matvecs": np.ceil(seen["matvecs"] - 1e-9),
        "factorisations": seen["factorisations"],
    }
    assert seen["matvecs"] >= 2 * found.iterations


@pytest.mark.parametrize("kind", ["lp", "portfolio", "robust"])
@pytest.mark.parametrize("method", classic(CONIC))
def test_conic(method, kind, seen, monkeypatch):
    problem, product = conic.Conic.from_data(**conic.generate(kind=kind, n=20)), sparse.csr_array.__matmul__

    def counted(M, v):
        is_scaling = sys._getframe(1).f_code.co_name == "sum"
        seen["matvecs"] += M.nnz > 0 and not is_scaling
        return product(M, v)

    seen.clear()  # Building a QP tests P by a factorisation.
    monkeypatch.setattr(sparse.csr_array, "__matmul__", counted)
    found = method(problem, max_iterations=300)
    assert found.counts == {name: seen[name] for name in ("matvecs", "factorisations")}
    assert seen["matvecs"]


@pytest.mark.parametrize("method", classic(INTERSECTION))
def test_intersection(method, seen, monkeypatch):
    problem = intersection.Intersection.from_data(**intersection.generate(n=12, m=3, N=3))
    problem.f.H, factor = counting(problem.f.H, seen), intersection.Affine.factor

    def factored(each, shape):
        seen["factorisations"] += 1
        block = factor(each, shape)
        return block._replace(K=counting(block.K, seen, columns=len(problem.sets)))

    monkeypatch.setattr(intersection.Affine, "factor", factored)
    found = method(problem, max_iterations=60)
    assert found.counts == {
        "matvecs": np.ceil(seen["matvecs"] - 1e-9),
        "factorisations": seen["factorisations"],
    }


def test_a_callback_gets_multipliers_and_counts_only_if_it_names_them():
    problem, method = (
        conic.Conic.from_data(**conic.generate(kind="lp", n=10)),
        resolve_name(CONIC[2].function),
    )
    plain, full = [], []
    method(problem, callback=lambda *given: plain.append(given), max_iterations=9)
    found = method(problem, callback=lambda x, k, dual, counts: full.append((dual, counts)), max_iterations=9)
    assert {len(given) for given in plain} == {2}
    assert (full[-1][0] == found.dual).all()
    assert full[0][1]["matvecs"] < full[-1][1]["matvecs"] == found.counts["matvecs"]


@pytest.mark.slow
@pytest.mark.parametrize("part", ["interpreted", "pdhg"])
def test_compiled_methods(part, tmp_path):
    settings = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": str(int(part == "interpreted"))}
    command = [sys.executable, Path(__file__).with_name("counting_kernels.py"), part]
    root = {"PYTHONPATH": str(Path(__file__).parents[2])}
    cases = json.loads(subprocess.check_output(command, env=os.environ | settings | root))
    assert cases
    for name, (reported, seen) in cases.items():
        assert seen > 0, name
        assert reported == pytest.approx(seen, abs=1, rel=0.01), name
