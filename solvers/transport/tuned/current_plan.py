"""The plan that the search is at, and the three ways to change it: descend, anneal and perturb.

Each is a generator that pauses after a short piece of work, so that the caller can read the clock.
_HOT and _SMALL_MOVE were tuned on generated instances, with an earlier form of this search. The other
constants are chosen values, not fitted ones.
"""

import math
from collections.abc import Generator, Iterator
from concurrent.futures import Executor

import numpy as np

from formulations.core.solution import Array

from ...compilation import Unsigned
from .blocks import cut, improve
from .face import minimise_on_face
from .iterated_search import Perturbation, objective
from .local_search import VISIT_COST, Rule, sweep
from .tree import PRICE, north_west_corner, plan, rebuild

_PERTURBATIONS, _PERTURBED_BLOCK = 9, (26, 52)
"""The perturbations for each row in a round, and the range of the sizes at which its blocks are cut."""
_RUN_WORK, _RUN_ROWS = 0.5, 1000
"""A run of perturbations does the work _RUN_WORK·n³, with n at most _RUN_ROWS. That is several times the work
of the descent that follows, which takes up to n/15 sweeps."""
_COARSE, _FINE = (math.inf, 0.2), (0.4, 0.06)
"""`Perturbation.cap`, in mean masses, and the first temperature at the mean mass, in average row costs."""
_HOT, _COLD, _HOT_ROWS = 0.8, 0.04, 60
"""Annealing's first and last temperatures. Small problems need a hotter start: at least _HOT_ROWS / n."""
_STAGE_WORK = 500_000
"""The work that annealing does at one temperature, unless that leaves fewer than five."""
_SMALL_MOVE = 0.05
"""`Rule.small`, as a share of the mean mass."""
_FACE_SWEEPS = 200
"""The work that a minimisation on a face is charged, in sweeps."""
_SWEEPS, _SWEPT_BLOCKS = 15, (60, 200)
"""Between two sweeps of the whole tree, a descent makes up to so many in blocks of each of these sizes."""
_LONGEST_DESCENT = 10_000
"""In sweeps. Only a slow approach to a minimum that is not a vertex takes so many."""
_ROWS_PER_THREAD = 80
"""The fewest rows that pay for a thread."""


class CurrentPlan:
    """The masses must be positive multiples of `np.spacing(ρ_0)`, in falling order, with ρ_0 < Σρ/2."""

    def __init__(
        self, R: Array, rho: Array, random: np.random.Generator, pool: Executor, threads: int
    ) -> None:
        n = self._n = len(rho)
        self._random, self._pool, self._helpers = random, pool, min(threads, n // _ROWS_PER_THREAD) - 1
        self._tree, self._rows = north_west_corner(R, rho, random), np.arange(n, dtype=np.uint32)
        self._mass = float(rho.mean())
        self._rule = Rule(1.0, 0.0, _SMALL_MOVE * self._mass, 0.0, random.gumbel(size=4096 + 2 * n))
        self.signed = len(self._tree.off_tree) > 0
        """Whether R has negative entries."""
        self.floor = self._mass * float(np.median(np.abs(R[R != 0])) if R.any() else 1.0)
        """Stands in for an objective near 0: the cost of one average mass at a typical price."""
        self.work = 0
        """The work so far, counted in cycles priced."""

    def plan(self) -> Array:
        return plan(self._tree)

    def objective(self) -> float:
        """The objective. It is exact after `reprice` or a descent with w = 1."""
        if not self.signed:
            return objective(self._tree)
        X, R = self.plan(), self._tree.R
        return float(np.vdot(X, 2 * R + X @ R))

    def reprice(self, w: float) -> None:
        """Recompute all prices for the weight w, by a sweep that makes no move."""
        self._sweep(self._rule._replace(w=w, slack=math.inf), self._rows)

    def descend(self, w: float, accuracy: float) -> Generator[None, None, float]:
        """Sweep until nothing moves, which proves that the Frank–Wolfe gap is at most 8·slack·Σρ.

        Returns that bound as a share of the objective. It is `accuracy`, if rounding allows.
        """
        n, rule, moves = self._n, self._rule._replace(w=w), 0
        self.reprice(w)
        for k in range(_LONGEST_DESCENT):
            if k % 64 == 63 and self._tree.off_tree.any():
                X = self.plan()
                yield from minimise_on_face(self._tree.R, X, rule.slack)
                rebuild(self._tree, X, self._random)
                self.reprice(w)
                self.work += _FACE_SWEEPS * n * n
            # The slack depends on the plan, so a sweep with no move proves the gap only after an update.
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
                    self._in_blocks(rows, rule, _SWEEPS, Perturbation(0.0, 0.0, 0.0), 0)
        return math.inf

    def anneal(self, cost: float, sweeps: int) -> Iterator[None]:
        """Simulated annealing. Its temperatures are in units of `cost`, the cost of an average row."""
        n, random = self._n, self._random
        hot, stages = max(_HOT, _HOT_ROWS / n), max(5, sweeps * n * n // _STAGE_WORK)
        for k in range(stages):
            yield
            T = cost * hot * (_COLD / hot) ** (k / (stages - 1))
            rule = self._rule._replace(T=T, noise=self._rule.noise[random.integers(2048) :])
            self._sweep(rule, random.integers(n, size=sweeps * n // stages, dtype=np.uint32))

    def perturb(self, cost: float, fine: bool) -> Iterator[None]:
        """A run of iterated local search, in rounds. A `fine` run is colder, and picks more light entries."""
        n, random, mass = self._n, self._random, self._mass
        end = self.work + _RUN_WORK * min(n, _RUN_ROWS) ** 3
        cap, temperature = _FINE if fine else _COARSE
        perturbation = Perturbation(cost / mass, cap * mass, temperature * cost / math.sqrt(mass))
        rule = self._rule._replace(slack=1e-7 * perturbation.price)
        while True:
            yield
            self._in_blocks(int(random.integers(*_PERTURBED_BLOCK)), rule, 0, perturbation, _PERTURBATIONS)
            if self.work >= end:
                return
            # Long cycles rewire the tree, so that the next blocks hold other rows.
            self._sweep(rule, random.integers(n, size=20 + n // 6, dtype=np.uint32))

    def _sweep(self, rule: Rule, rows: Unsigned) -> int:
        self.work += len(rows) * (self._n + VISIT_COST)
        return sweep(self._tree, rule, rows)

    def _in_blocks(self, size: int, rule: Rule, sweeps: int, perturb: Perturbation, per_row: int) -> None:
        """Improve each block. Random numbers are drawn first, so the result does not depend on threads."""
        blocks = cut(self._tree, int(self._random.integers(self._n)), size)
        blocks.sort(key=lambda block: -len(block.rows))
        queue = iter([(block, self._random.random((per_row * len(block.rows), 3))) for block in blocks])

        def drain() -> int:
            return sum(improve(self._tree, block, rule, sweeps, perturb, draws) for block, draws in queue)

        helpers = [self._pool.submit(drain) for _ in range(self._helpers)]
        self.work += drain() + sum(helper.result() for helper in helpers)
