"""A run of the compiled loop on one problem, in batches. Python gets control only between them."""

import math
import sys
from concurrent.futures import Executor

import numpy as np

from formulations.conic.problem import Conic
from formulations.core.solution import Array

from ... import tally
from ...stall import Progress
from . import state
from .loop import advance
from .model import model_of
from .state import Point
from .team import Member, team_for, together

_BATCH = 8_000_000
"""A batch holds about this many multiplications, which take a few milliseconds."""
_LONGEST_BATCH = 1_000
"""In iterations, so that a small problem is soon searched for rays and for a stall."""
_LEAST_PATIENCE = 2_000
"""The fewest iterations without progress that count as a stall. A chosen value."""


class Search:
    """`x` and `multipliers` are the best point that it has seen, whose residual is in `status`."""

    def __init__(self, problem: Conic, pool: Executor, threads: int) -> None:
        self.problem, self.model, self._pool = problem, model_of(problem), pool
        self._team = team_for(self.model, threads)
        self.primal, self.dual, self._statuses = state.start(self.model, len(self._team))
        m, n = problem.A.shape
        x, multipliers = np.zeros(len(self.model.q)), np.zeros(m + len(self.model.q))
        self._best = Point(x, multipliers, multipliers[m:])
        self.x, self.multipliers = x[:n], multipliers[: m + n]
        self.status, self.iterations = self._statuses[0], 0
        self._progress, self._last_progress, self._met_rounding = Progress(), 0, False

    def run(self, most: int, tol: float = -math.inf, *, short: bool = False) -> int:
        """Make a batch of up to `most` iterations, which ends early at `tol`. Returns their number.

        A `short` batch lengthens the run by only about a tenth, so that a curve has enough points.
        """
        model, before = self.model, self.iterations
        work = len(model.A.values) + len(model.K.values) + len(model.l) + len(model.q)
        enough = before + min(_BATCH // work, _LONGEST_BATCH, before // 10 if short else _LONGEST_BATCH)
        limit = min(before + most, sys.maxsize)

        def task(member: Member) -> None:
            status = self._statuses[member.rank]
            advance(model, self.primal, self.dual, status, member, self._best, enough, limit, float(tol))

        together(self._team, self._pool, task)
        self.count_products(int(self.status.with_A), int(self.status.with_K))
        self.status.with_A = self.status.with_K = 0
        self.iterations, only_rounding = int(self.status.iterations), bool(self.status.only_rounding)
        self._progress.note(self.status.residual)
        # Reaching rounding counts as progress once, since other step sizes may lower that level.
        if not self._progress.idle or (only_rounding and not self._met_rounding):
            self._last_progress = self.iterations
        self._met_rounding |= only_rounding
        return self.iterations - before

    def count_products(self, with_A: int, with_K: int) -> None:
        """One with K holds one with Aᵀ and one with P."""
        tally.matvecs((with_A + with_K) * (self.problem.A.nnz > 0) + with_K * (self.problem.P.nnz > 0))

    @property
    def stalled(self) -> bool:
        """Whether the steps are down to rounding, and the second half of the run has brought no progress."""
        idle = self.iterations - self._last_progress
        return idle > max(_LEAST_PATIENCE, self._last_progress) and bool(self.status.only_rounding)

    def by_variable(self, vector: np.ndarray) -> Array:
        """A vector of the model, in the problem's order."""
        return _reordered(vector, self.model.columns, len(self.problem.q))

    def by_row(self, vector: np.ndarray) -> Array:
        return _reordered(vector, self.model.rows, len(self.problem.l))


def _reordered(vector: np.ndarray, order: np.ndarray, length: int) -> Array:
    reordered = np.empty(length)
    reordered[order[:length]] = vector[:length]
    return reordered
