import copy

import numpy as np
import pytest

from formulations.transport.check import objective
from formulations.transport.generator import generate
from formulations.transport.problem import Transport
from solvers.transport.tuned.blocks import cut, improve
from solvers.transport.tuned.iterated_search import Perturbation
from solvers.transport.tuned.iterated_search import objective as from_prices
from solvers.transport.tuned.local_search import Rule, sweep
from solvers.transport.tuned.tree import north_west_corner, plan

N = 60


@pytest.fixture(params=range(3))
def start(request):
    """A problem, a tree of it that random moves have stirred, and a rule for descent."""
    random = np.random.default_rng(request.param)
    problem = Transport.from_data(np.sort(random.integers(1, 64, N))[::-1] / 64, r=generate(n=N)["r"])
    tree = north_west_corner(problem.R.copy(), problem.rho, random)
    rule, rows = Rule(1.0, 1e-9, 0.02, 0.0, random.gumbel(size=4096)), np.arange(N, dtype=np.uint32)
    sweep(tree, rule._replace(slack=np.inf), rows)
    sweep(tree, rule._replace(T=1.0), rows)
    return problem, tree, rule


@pytest.mark.parametrize("size", [1, 7, N])
def test_blocks_share_out_the_rows_with_all_their_entries(start, size):
    _, tree, _ = start
    X, blocks = plan(tree), cut(tree, 5, size)
    assert np.array_equal(plan(tree), X)
    assert sorted(np.concatenate([block.rows for block in blocks])) == list(range(N))
    assert sorted(np.concatenate([[5], *(block.columns for block in blocks)])) == list(range(N))
    assert all(len(block.rows) >= size for block in blocks[1:])
    for top, columns, rows in blocks:
        assert not np.delete(X[rows], [top, *columns], axis=1).any()


@pytest.mark.parametrize("sweeps", [0, 3])
@pytest.mark.parametrize("size", [4, 15, N])
def test_blocks_improved_in_any_order_join_into_one_better_tree(start, size, sweeps):
    problem, tree, rule = start
    before, other, costs = objective(problem, plan(tree)), copy.deepcopy(tree), tree.C.copy()
    draws = np.random.default_rng(0).random((30, 3))
    for whole, direction in (tree, 1), (other, -1):
        for block in cut(whole, 5, size)[::direction]:
            improve(whole, block, rule, sweeps, Perturbation(3.0, np.inf, 0.3), draws)
    X = plan(tree)
    assert np.array_equal(X, plan(other))
    assert np.array_equal(tree.C, costs)
    assert X.min() == np.trace(X) == 0
    assert np.array_equal([X.sum(axis=0), X.sum(axis=1)], [problem.rho] * 2)
    assert from_prices(tree) == pytest.approx(objective(problem, X), rel=1e-9)
    assert objective(problem, X) < before
    place = np.argsort(tree.order)
    assert (place[tree.parent[tree.parent[tree.order[1:]]]] < np.arange(1, N)).all()
