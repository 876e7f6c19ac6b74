import highspy
import numpy as np
import pytest
from scipy import sparse

from formulations.conic import Conic
from formulations.conic.files.mps import read_mps
from formulations.conic.files.mps_writer import write_mps
from formulations.core.errors import CannotRun


def limits(rng, size):
    """Every kind: free, one-sided, two-sided, fixed, and with 0 on either side."""
    pairs = np.sort(rng.normal(size=(size, 2)) * 10.0 ** rng.integers(-4, 5, (size, 2)))
    kinds = [
        [(a, b), (a, a), (-np.inf, b), (a, np.inf), (-np.inf, np.inf), (0, abs(b)), (-abs(a), 0), (0, np.inf)]
        for a, b in pairs
    ]
    return np.reshape([each[rng.integers(8)] for each in kinds], (size, 2)).T


def drawn(seed):
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0, 12), rng.integers(1, 12)
    A, R = (rng.normal(size=(k, n)) * (rng.random((k, n)) < 0.3) for k in (m, n))
    (l, u), (lb, ub) = limits(rng, m), limits(rng, n)
    q, P = rng.normal(size=n) * (rng.random(n) < 0.6), R.T @ R * (seed % 2)
    return Conic.of(q, P=(P + P.T) / 2, r=rng.normal() * (seed % 3), A=A, l=l, u=u, lb=lb, ub=ub)


def by_us(path):
    return Conic.from_data(**read_mps(path))


def by_highs(path):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    model = highs.getModel()
    lp, n = model.lp_, model.lp_.num_col_

    def matrix(M, height):
        return sparse.csc_array((M.value_, M.index_, M.start_), shape=(height, n))

    half = matrix(model.hessian_, n) if model.hessian_.dim_ else sparse.csc_array((n, n))
    rows = {"A": matrix(lp.a_matrix_, lp.num_row_), "l": lp.row_lower_, "u": lp.row_upper_}
    P = half + sparse.tril(half, -1).T
    return Conic.of(lp.col_cost_, P=P, r=lp.offset_, lb=lp.col_lower_, ub=lp.col_upper_, **rows)


@pytest.mark.parametrize("read", [by_us, by_highs])
def test_a_reader_gets_the_same_problem_back(tmp_path, read):
    for problem in map(drawn, range(60)):
        kept = write_mps(problem, tmp_path / "p.mps")
        back = read(tmp_path / "p.mps")
        assert np.isinf(np.delete([problem.l, problem.u], kept, axis=1)).all()
        assert (problem.A[kept] != back.A).nnz == (back.P != problem.P).nnz == 0
        for name in ("q", "r", "lb", "ub"):
            assert np.array_equal(getattr(back, name), getattr(problem, name))
        ranged = np.isfinite(width := (problem.u - problem.l)[kept]) & (width > 0)
        for found, given in ((back.l, problem.l[kept]), (back.u, problem.u[kept])):
            assert np.array_equal(found[~ranged], given[~ranged])
            assert (abs(found[ranged] - given[ranged]) <= np.spacing(abs(given[ranged]))).all()


def test_a_maximisation_is_written_as_the_minimisation(tmp_path):
    write_mps(Conic.from_data(q=[1, 2], r=3, ub=1, maximise=True), tmp_path / "p.mps")
    back = by_highs(tmp_path / "p.mps")
    assert (back.q.tolist(), back.r) == ([-1, -2], -3)


def test_crossed_limits_are_kept_or_declined(tmp_path):
    write_mps(Conic.of([1], lb=0, ub=-1), tmp_path / "p.mps")
    assert by_us(tmp_path / "p.mps").limits_cross
    with pytest.raises(CannotRun, match="lower limit is above"):
        write_mps(Conic.of([1], A=[[1]], l=2, u=1), tmp_path / "p.mps")
