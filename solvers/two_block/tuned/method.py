"""Which kind of step comes next, and when to stop."""

import math
from collections.abc import Generator

import numpy as np

from formulations.core.solution import Stop
from formulations.two_block import TwoBlock

from ...driver import Halt, Step, Steps, iterative
from ...stall import Progress, stalled_at
from .._point import Joint, Point
from .curvature import escape
from .lagrangian import nearest_feasible, rounds
from .model import multipliers, sizes
from .sqp import sqp_steps

_PATIENCE = 30
"""SQP steps that may pass with no fall of the residual, or of the objective at a nearly feasible point."""
_MOST_ROUNDS = 30
"""Of the augmented Lagrangian, from one start."""
_MOST_STEPS = 1_000
_FEASIBLE = 1e-7
"""The relative violation up to which a point counts as feasible."""


@iterative
def tuned(problem: TwoBlock, *, tol: float = 1e-6) -> Steps:
    """Find a local minimum of θ₁(x) + θ₂(z) subject to g₁(x) + g₂(z) = b, x ∈ X, z ∈ Z.

    1. Take Newton steps on (x, z, y) together, with a proximal term only where the model is not convex.
    2. If they fail, run a proximal augmented Lagrangian from the start, and retry 1 after each round.
    3. If that stays infeasible, minimise the violation alone; go on from a feasible point, or report none.
    4. Leave any stationary point at which the Lagrangian curves downwards along the constraints.

    All parameters follow the sizes of the functions at the current point. `tol` limits the relative KKT
    residual. The multipliers start from least squares, so `problem.multiplier` is not used.

    Parameters
    ----------
    problem : TwoBlock
        The two blocks, the right side b, and the start (x, z).
    """
    run = _Run(Point(Joint(problem), problem.start.copy()), tol)
    point = run.best
    if point.residual <= tol:
        point = yield from run.visit(point)
    for _ in range(2):
        yield from run.newton(point)
        yield from run.safeguard(point)
        point = nearest_feasible(run.closest, run.least)
        if point.violation > _FEASIBLE:
            advice = "Check b and the bounds, or try another start: the search is local."
            yield from _end(point, "infeasible", f"The violation stays at {point.violation:.0e}. {advice}")
        point = yield from run.visit(point)
    advice = "The constraints may be degenerate or a function not smooth there. Loosen tol or move the start."
    yield from _end(run.best, "gave-up", stalled_at(run.best.residual, advice))


class _Run:
    """The best points of a run. Its generators yield steps until the driver has one within `tol`."""

    def __init__(self, start: Point, tol: float) -> None:
        start.differentiate()
        self.tol, self.least = tol, sizes(start)
        start.measure(multipliers(start, self.least))
        self.start = self.best = self.closest = start
        self.steps = 0

    def visit(self, point: Point) -> Generator[Step, None, Point]:
        """Report a point, and return the one to go on from: a lower one, if it is a saddle."""
        if point.residual <= max(self.tol, 1e-9) and (lower := escape(point, self.least)) is not None:
            yield point.step(math.inf)
            point = self.best = lower
            yield point.step(math.inf)
        else:
            trusted = math.isfinite(point.residual) and not self.near_singularity(point)
            yield point.step(point.residual if trusted else math.inf)
        self.steps += 1
        self.best = min(self.best, point, key=_rank)
        self.closest = point if point.violation < self.closest.violation else self.closest
        if self.steps >= _MOST_STEPS:
            self.check_growth(point, 1e6)
            advice = "Progress is too slow. Rescale, or start closer to a minimum."
            yield from _end(self.best, "gave-up", advice)
        return point

    def newton(self, point: Point) -> Steps:
        """SQP steps, for as long as they lower the residual, or the objective at nearly feasible points."""
        steps, progress, objective = sqp_steps(point, self.least), Progress(point.residual), math.inf
        while progress.idle < (3 if progress.lowest < 1e-11 else _PATIENCE) and (new := next(steps, None)):
            point = yield from self.visit(new)
            if self.diverging(point, 1e20):
                break
            if point is not new:
                steps, progress.lowest = sqp_steps(point, self.least), math.inf
            progress.note(point.residual)
            lower = point.violation < 1e-2 and point.f + 1e-6 * abs(point.f) < objective
            if lower and progress.lowest > 1e-9:
                objective, progress.idle = point.f, 0
        self.check_growth(point, 1e9)
        if self.best.residual < 1e-10:
            message = f"Rounding holds the residual near {self.best.residual:.0e}. Loosen tol."
            yield from _end(self.best, "gave-up", message)

    def safeguard(self, start: Point) -> Steps:
        """Rounds of the augmented Lagrangian, until three in a row leave the violation as it was."""
        violations: list[float] = []
        for new, ends_round in rounds(start, self.least):
            point = yield from self.visit(new)
            if ends_round or point is not new:
                yield from self.newton(point)
                violations.append(new.violation)
                stuck = len(violations) > 3 and violations[-1] > 0.7 * violations[-4] > _FEASIBLE
                if stuck or len(violations) >= _MOST_ROUNDS:
                    return

    def near_singularity(self, point: Point) -> bool:
        """Whether f plunges as log v does near 0, where huge curvature makes the residual small."""
        joint, start = point.joint, self.start
        if point.residual > max(self.tol, 1e-9) or point.f >= start.f:
            return False
        size = np.maximum(np.abs(point.w), self.least)
        slope = np.minimum(np.abs(point.slope), np.abs(point.gradient))
        usual = abs(point.f) + abs(start.f) + (np.abs(start.gradient) + np.abs(start.H) @ size) @ size
        room = np.minimum(size, np.minimum(point.w - joint.lower, joint.upper - point.w))
        steepest = (slope * size).max(initial=0, where=slope * room > 1e-3 * usual)
        if steepest > 1e9 * usual:
            raise Halt("diverged", "The objective falls without limit towards a singularity. Add bounds.")
        return bool(steepest > 10 * usual)

    def diverging(self, point: Point, growth: float) -> bool:
        if point.f < -1e100 * (1 + abs(self.start.f)):
            return True
        return point.f < self.start.f and bool((np.abs(point.w) > growth * point.joint.most).any())

    def check_growth(self, point: Point, growth: float) -> None:
        """End the run if the iterates have run away, and there are feasible points out there too."""
        if not self.diverging(point, growth):
            return
        point = nearest_feasible(point, self.least)
        if point.violation <= _FEASIBLE and self.diverging(point, growth / 100):
            raise Halt("diverged", "The objective keeps falling as the iterates run away. Add bounds.")


def _rank(point: Point) -> tuple[bool, float]:
    return point.violation > _FEASIBLE, point.residual


def _end(point: Point, stop: Stop, advice: str) -> Steps:
    """End the run, with `point` as its answer."""
    yield point.step(math.inf)._replace(iterations=0, history=None)
    raise Halt(stop, advice)
