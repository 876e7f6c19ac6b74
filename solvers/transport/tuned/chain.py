"""One plan, and the three ways to change it. Each is a generator that pauses after a short piece of work."""

import math
from collections.abc import Generator, Iterator
from concurrent.futures import Executor

import numpy as np

from formulations.solution import Array
from solvers.compilation import Unsigned
from solvers.transport.tuned.blocks import cut, improve
from solvers.transport.tuned.face import minimise_on_face
from solvers.transport.tuned.hop import Kicks, objective
from solvers.transport.tuned.tree import PRICE, plan, replant, staircase
from solvers.transport.tuned.walk import OVERHEAD, Rule, sweep

_KICKS, _KICKED_BLOCK = 9, (26, 52)
"""The kicks for each row in a round, and the range of the sizes at which its blocks are cut."""
_SWEEPS, _SWEPT_BLOCKS = 15, (60, 200)
"""Between two sweeps of the whole tree, a descent makes up to so many in blocks of each of these sizes."""
_LONGEST_DESCENT = 10_000
"""In sweeps. Only a slow approach to a minimum that is not a vertex takes so many."""
_SHARE = 80
"""The fewest rows that pay for a thread."""


class Chain:
    """The masses are positive, falling, multiples of the spacing of ρ_0, and ρ_0 < Σρ/2."""

    def __init__(
        self, R: Array, rho: Array, random: np.random.Generator, pool: Executor, threads: int
    ) -> None:
        n = self._n = len(rho)
        self._random, self._pool, self._helpers = random, pool, min(threads, n // _SHARE) - 1
        self._tree, self._rows = staircase(R, rho, random), np.arange(n, dtype=np.uint32)
        self._mass = float(rho.mean())
        self._rule = Rule(1.0, 0.0, 0.05 * self._mass, 0.0, random.gumbel(size=4096 + 2 * n))
        self.signed = len(self._tree.loose) > 0
        self.floor = self._mass * float(np.median(np.abs(R[R != 0])) if R.any() else 1.0)
        """Stands in for an objective near 0: the cost of one average mass at a typical price."""
        self.work = 0
        """So far, in cycles priced."""

    def plan(self) -> Array:
        return plan(self._tree)

    def objective(self) -> float:
        """It is exact after `reprice` or a descent with w = 1."""
        if not self.signed:
            return objective(self._tree)
        X, R = self.plan(), self._tree.R
        return float(np.vdot(X, 2 * R + X @ R))

    def reprice(self, w: float) -> None:
        self._sweep(self._rule._replace(w=w, slack=math.inf), self._rows)

    def descend(self, w: float, accuracy: float) -> Generator[None, None, float]:
        """Sweep until nothing moves, which proves that the Frank–Wolfe gap is at most 8·slack·Σρ.

        Returns that bound as a share of the objective. It is `accuracy`, if rounding allows.
        """
        n, rule, moves = self._n, self._rule._replace(w=w), 0
        self.reprice(w)
        for k in range(_LONGEST_DESCENT):
            if k % 64 == 63 and self._tree.loose.any():
                X = self.plan()
                yield from minimise_on_face(self._tree.R, X, rule.slack)
                replant(self._tree, X, self._random)
                self.reprice(w)
                self.work += 200 * n * n  # It takes about as long as 200 sweeps.
            # The slack depends on the plan, so a quiet sweep counts only if the slack is fresh.
            fresh = not moves or k % 16 == 0
            if fresh:
                size = max(abs(self.objective()), self.floor) if accuracy else self.floor
                rounding = 2e-15 * np.abs(self._tree.arcs[:, PRICE]).max()
                rule = rule._replace(slack=float(max(accuracy * size / (8 * n * self._mass), rounding)))
            moves = self._sweep(rule, self._rows)
            if fresh and not moves:
                return 8 * rule.slack * n * self._mass / size
            yield
            for rows in _SWEPT_BLOCKS:
                if moves and 2 * rows < n and not self.signed:
                    self._in_blocks(rows, rule, _SWEEPS, Kicks(0.0, 0.0, 0.0), 0)
        return math.inf

    def anneal(self, cost: float, sweeps: int) -> Iterator[None]:
        """Temperatures are shares of `cost`, that of an average row."""
        n, random = self._n, self._random
        # A small problem needs more heat to forget its last plan.
        hot, cold = max(0.8, 60 / n), 0.04
        stages = max(5, sweeps * n * n // 500_000)
        for k in range(stages):
            yield
            T = cost * hot * (cold / hot) ** (k / (stages - 1))
            rule = self._rule._replace(T=T, noise=self._rule.noise[random.integers(2048) :])
            self._sweep(rule, random.integers(n, size=sweeps * n // stages, dtype=np.uint32))

    def kick(self, cost: float, fine: bool) -> Iterator[None]:
        """A run of kicks, in rounds. Fine ones are colder, and reach more light entries."""
        n, random, mass = self._n, self._random, self._mass
        # The descent that follows takes up to n/15 sweeps' work, so a run is several times as long.
        end = self.work + min(n, 1000) ** 3 / 2
        cap, heat = (0.4, 0.06) if fine else (math.inf, 0.2)
        kicks = Kicks(cost / mass, cap * mass, heat * cost / math.sqrt(mass))
        rule = self._rule._replace(slack=1e-7 * kicks.price)
        while True:
            yield
            self._in_blocks(int(random.integers(*_KICKED_BLOCK)), rule, 0, kicks, _KICKS)
            if self.work >= end:
                return
            # Long cycles rewire the tree, so that the next blocks hold other rows.
            self._sweep(rule, random.integers(n, size=20 + n // 6, dtype=np.uint32))

    def _sweep(self, rule: Rule, rows: Unsigned) -> int:
        self.work += len(rows) * (self._n + OVERHEAD)
        return sweep(self._tree, rule, rows)

    def _in_blocks(self, size: int, rule: Rule, sweeps: int, kicks: Kicks, per_row: int) -> None:
        """All is drawn beforehand, so it does not matter which thread takes a block."""
        blocks = cut(self._tree, int(self._random.integers(self._n)), size)
        blocks.sort(key=lambda block: -len(block.rows))
        queue = iter([(block, self._random.random((per_row * len(block.rows), 3))) for block in blocks])

        def drain() -> int:
            return sum(improve(self._tree, block, rule, sweeps, kicks, draws) for block, draws in queue)

        helpers = [self._pool.submit(drain) for _ in range(self._helpers)]
        self.work += drain() + sum(helper.result() for helper in helpers)
