"""The endless search. It knows neither budget nor clock, so a longer run extends a shorter one."""

import itertools
import math
from collections.abc import Generator, Iterator

import numpy as np

from formulations.solution import Array
from solvers.transport.tuned.face import minimise_on_face
from solvers.transport.tuned.hop import hop
from solvers.transport.tuned.tree import PRICE, Nodes, plan, replant, staircase
from solvers.transport.tuned.walk import Rule, walk

_ANNEALING, _HOPPING = (0.8, 0.03), (0.1, 0.003)
"""The first and last temperatures, as shares of the cost of an average row."""
_PATIENCE = 3
"""So many fruitless runs of kicks in a row lead to a restart."""
_ROUGH = 1e-5
"""The Frank–Wolfe gap, relative to the objective, at which plans are compared."""
_LONGEST_DESCENT = 10_000
"""In sweeps. Only a slow approach to a minimum that is not a vertex takes so many."""


class Search:
    """The masses are positive, falling, multiples of the spacing of ρ_0, and ρ_0 < Σρ/2."""

    def __init__(self, R: Array, rho: Array, tol: float, random: np.random.Generator) -> None:
        self._R, self._rho, self._n, self._tol, self._random = R, rho, len(rho), tol, random
        self._tree = staircase(R, rho, random)
        self._rows = np.arange(self._n, dtype=np.uint32)
        self._noise = random.gumbel(size=4096 + self._n)
        self._rule = Rule(1.0, 0.0, 0.05 * float(rho.mean()), 0.0, self._noise)
        self._floor = float(rho.mean() * (np.median(np.abs(R[R != 0])) if R.any() else 1.0))
        """Stands in for an objective near 0: the cost of one average mass at a typical price."""
        self.sweeps = 0.0
        """The work so far. A sweep visits n rows."""
        self.descents = 0
        self.value = self.gap = math.inf
        """The objective of `best`, and a bound on its relative Frank–Wolfe gap."""
        self._best: Array | None = None

    @property
    def best(self) -> Array:
        return plan(self._tree) if self._best is None else self._best

    def run(self) -> Iterator[None]:
        """Pauses after each short piece of work. Ends only if a plan meets the lower bound."""
        R, rho = self._R, self._rho
        yield from self._descend(0.0, 0.0)
        # Row i has mass ρ_i, so ⟨X, XR⟩ ≥ min(R)·Σρ_i².
        bound = 2 * np.vdot(R, plan(self._tree)) + R.min() * (rho @ rho)
        for _ in self._explore():
            if self.value <= bound + 1e-14 * abs(bound):
                self.gap = 0.0
                return
            yield

    def _explore(self) -> Iterator[None]:
        """Chains of kicks, each from a longer annealing than the last. Kicks need a vertex, so R ≥ 0."""
        yield from self._settle()
        yield
        X, size = self.best, np.abs(self._R)
        cost = float(np.vdot(X, 2 * size + X @ size)) / self._n
        for restart in itertools.count(1):
            # On a large problem a short annealing is no better than the first descent.
            if restart > 1 or self._n <= 100:
                yield from self._anneal(cost, 200 * restart)
            lowest, failures = (yield from self._settle()), 0
            while failures < _PATIENCE and not len(self._tree.loose):
                yield
                self._hop(cost)
                value = yield from self._settle()
                failures = 0 if value < lowest * (1 - _ROUGH) else failures + 1
                lowest = min(lowest, value)

    def _walk(self, rule: Rule, rows: Nodes) -> int:
        self.sweeps += len(rows) / self._n
        # The diagonal never enters, so lures that point to it do nothing.
        return walk(self._tree, rule, rows, len(rows), self._rows, 0.0)[0]

    def _anneal(self, cost: float, sweeps: int) -> Iterator[None]:
        n, random = self._n, self._random
        stages = max(10, sweeps * n * n // 500_000)
        for T in cost * np.geomspace(*_ANNEALING, stages):
            yield
            rule = self._rule._replace(T=T, noise=self._noise[random.integers(2048) :])
            self._walk(rule, random.integers(n, size=sweeps * n // stages, dtype=np.uint32))

    def _hop(self, cost: float) -> None:
        """Heavy rows are kicked most often, each with a row that is near it in the order of mass."""
        n, rho, random = self._n, self._rho, self._random
        kicks = min(max(15 * n, 200), 500_000 // n + 1)
        a = random.choice(n, kicks, p=rho / rho.sum())
        b = a + np.round(random.laplace(scale=0.2 * n, size=kicks))
        pairs = np.column_stack([a, b])[(b >= 0) & (b < n) & (b != a)].astype(np.uint32)
        allowances = random.exponential(cost * np.geomspace(*_HOPPING, len(pairs)))
        price = cost / rho.mean()
        rule = self._rule._replace(slack=1e-7 * price)
        self.sweeps += hop(self._tree, rule, pairs, 100 * price, allowances) / n

    def _settle(self) -> Generator[None, None, float]:
        """Descend to a local minimum, and keep it if it is the best. Returns its objective."""
        yield from self._descend(1.0, _ROUGH)
        value = self._objective()
        if value < self.value:
            gap = yield from self._descend(1.0, min(self._tol / 2, _ROUGH))
            value = self._objective()
            if value < self.value:
                self._best, self.value, self.gap = plan(self._tree), value, gap
        self.descents += 1
        return value

    def _objective(self) -> float:
        X = plan(self._tree)
        return float(np.vdot(X, 2 * self._R + X @ self._R))

    def _descend(self, w: float, accuracy: float) -> Generator[None, None, float]:
        """Sweep until nothing moves, which proves that the Frank–Wolfe gap is at most 8·slack·Σρ.

        Returns that bound as a share of the objective. It is `accuracy`, if rounding allows.
        """
        rule, mass, moves = self._rule._replace(w=w, slack=math.inf), self._rho.sum(), 0
        self._walk(rule, self._rows)  # This only computes the prices.
        for sweep in range(_LONGEST_DESCENT):
            if sweep % 64 == 63 and self._tree.loose.any():
                X = plan(self._tree)
                yield from minimise_on_face(self._R, X, rule.slack)
                replant(self._tree, X, self._random)
                self._walk(rule._replace(slack=math.inf), self._rows)
                self.sweeps += 200  # It takes about as long as so many.
            # The slack depends on the plan, so a quiet sweep counts only if the slack is fresh.
            fresh = not moves or sweep % 16 == 0
            if fresh:
                size = max(abs(self._objective()), self._floor) if accuracy else self._floor
                rounding = 2e-15 * np.abs(self._tree.arcs[:, PRICE]).max()
                rule = rule._replace(slack=float(max(accuracy * size / (8 * mass), rounding)))
            moves = self._walk(rule, self._rows)
            if fresh and not moves:
                return 8 * rule.slack * mass / size
            yield
        return math.inf
