"""A run of the iteration on one problem."""

from collections.abc import Iterator

import numpy as np

from formulations.conic.problem import Conic
from formulations.core.solution import Array

from ... import tally
from ...driver import Step
from .iterate import Iterate
from .ldl import Factors
from .newton import Newton
from .pattern import pattern_of
from .predictor_corrector import Status, advance
from .reduction import Reduced

_BATCH = 1e9
"""Python looks at the clock after about this many multiplications of a factorisation, or some 50 ms."""
_PER_ENTRY = 200
"""The rest of an iteration costs as much as so many multiplications for each node and each entry of L."""


class Search:
    """`best` is the step with the least residual, over all starts."""

    def __init__(self, problem: Conic) -> None:
        self._reduced = Reduced(problem)
        programme = self._reduced.programme
        self._pattern = pattern_of(programme.K)
        self._factors, self._newton = Factors.of(self._pattern), Newton.of(programme)
        self._best = np.zeros(len(programme.q)), np.zeros(len(programme.h))
        self.status = Status()
        self._products = 2 * (problem.A.nnz > 0) + (problem.P.nnz > 0)

    def steps(self, margin: float, tol: float, most: int) -> Iterator[Step]:
        """From a start `margin` inside, until it stalls. After `most` iterations, each step holds one."""
        programme = self._reduced.programme
        self._iterate = iterate = Iterate.start(programme)
        self.status = Status(lowest=self.status.lowest)
        state = programme, self._pattern, self._factors, iterate, self._newton, *self._best
        lengths = (self._pattern.tops[1:] - self._pattern.tops[:-1]).astype(float)
        work = lengths @ lengths / 2 + _PER_ENTRY * (1 + len(self._factors.L) + len(lengths))
        batch = 1 + int(_BATCH / work)
        while not self.status.stalled:
            before = self.status.iterations
            self.status = advance(*state, self.status, margin, tol, min(before + batch, most))
            made = self.status.iterations - before
            tally.factorisation(made)
            tally.matvecs((made + 1) * self._products)  # It also measures the iterate that it starts from.
            if self.status.residual < np.inf:
                yield self._step(iterate.u, iterate.z, self.status.residual, made)
            else:  # It has overflowed.
                yield self.best._replace(iterations=made)

    @property
    def best(self) -> Step:
        return self._step(*self._best, self.status.lowest, 0)

    @property
    def rough_ray(self) -> Array:
        return self._reduced.rough_ray(self._iterate.u)

    def _step(self, u: Array, z: Array, residual: float, iterations: int) -> Step:
        x, dual = self._reduced.solution(u, z)
        return Step(x, residual, iterations, dual)
