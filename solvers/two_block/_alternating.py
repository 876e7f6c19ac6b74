"""What the classic methods share: the step on one block, their options and their stopping rules."""

import math
from collections import deque

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError, unknown
from formulations.core.solution import Array
from formulations.two_block import Block, TwoBlock

from .. import tally
from ..driver import Halt, Steps
from ..stall import Progress, stalled_at
from ._newton import descend
from ._point import Joint, Point

_GOLDEN = (1 + math.sqrt(5)) / 2
_PATIENCE = 300
"""The iterations in which the residual must fall by a tenth. A chosen value, not a fitted one."""
_ADVICE = "Raise alpha and beta, lower gamma, or use `tuned`, which also tells if no feasible point is near."


def block_step(block: Block, v0: Array, rest: Array, y: Array, weight: float, linear: bool = False) -> Array:
    """The v in the block's box that minimises θ(v) − ⟨y, G⟩ + ½‖G‖² + ½ weight ‖v − v0‖², G = g(v) + rest.

    If `linear`, ½‖G‖² gives way to its tangent at v0.
    """
    tangent = (block.g(v0) + rest) @ block.jacobian(v0) if linear else np.zeros_like(v0)
    tally.add("njev", 0.5 * linear)
    proximal = weight * np.eye(block.size)

    def value(v: Array) -> float:
        tally.add("nfev", 0.5)  # One block is half of the problem.
        G, d = block.g(v) + rest, v - v0
        return float(block.theta(v) - y @ G + (tangent @ d if linear else G @ G / 2) + weight * (d @ d) / 2)

    def derivatives(v: Array) -> tuple[Array, Array]:
        tally.add("njev", 0.5)
        tally.add("nhev", 0.5)
        J, weights = block.jacobian(v), -y if linear else block.g(v) + rest - y
        gradient = block.gradient(v) + weights @ J + tangent + weight * (v - v0)
        return gradient, block.hessian(v, weights) + (proximal if linear else proximal + J.T @ J)

    least = np.full(block.size, min(np.abs(block.start).max() or 1.0, 1.0))
    return [v0, *descend(value, derivatives, v0, (block.lower, block.upper), least)][-1]


def parameters(alpha: float, beta: float, gamma: float) -> tuple[float, float, float]:
    gamma = validation.positive("gamma", gamma)
    if gamma >= _GOLDEN:
        raise InputError(f"gamma must be below (1 + √5)/2 = {_GOLDEN:.4f}, but it is {gamma:g}")
    return validation.positive("alpha", alpha), validation.positive("beta", beta), gamma


class Monitor:
    """Turns each M = (x, z, y) into a step for the driver, and ends a run that is going nowhere."""

    def __init__(self, problem: TwoBlock, stopping: str, epsilon: float) -> None:
        if stopping not in ("kkt", "printed"):
            raise unknown("stopping rule", str(stopping), ("kkt", "printed"))
        self.printed, self.epsilon = stopping == "printed", validation.positive("epsilon", epsilon)
        self.joint = Joint(problem)
        self.recent = deque([np.concatenate((problem.start, problem.multiplier))], maxlen=_PATIENCE)
        self.far = 1e12 * (1 + np.abs(self.recent[0]).max())
        self.progress = Progress()

    def __call__(self, x: Array, z: Array, y: Array) -> Steps:
        M, point = np.concatenate((x, z, y)), Point(self.joint, np.concatenate((x, z)))
        if not (point.defined and point.differentiate()):
            raise Halt("failed", "A function or its slope is undefined here. Move the start, or use `tuned`.")
        point.measure(y)
        change = np.linalg.norm(M - self.recent[-1])
        self.recent.append(M)
        if self.printed:
            yield point.step(0.0 if change < self.epsilon else math.inf)
        else:
            yield point.step(point.residual)
        if not np.abs(M).max() < self.far:
            raise Halt("diverged", f"The iterates blew up. {_ADVICE}")
        self.progress.note(point.residual)
        if self.progress.idle >= (20 if point.residual < 1e-12 else _PATIENCE):
            raise self._stall(point.residual)

    def _stall(self, residual: float) -> Halt:
        if residual < 1e-10:
            return Halt("gave-up", f"Rounding holds the residual near {residual:.0e}. Loosen the tolerance.")
        path = np.linalg.norm(np.diff(np.array(self.recent), axis=0), axis=1).sum()
        if np.linalg.norm(self.recent[-1] - self.recent[0]) < 0.1 * path:
            return Halt("diverged", f"The iterates cycle. {_ADVICE}")
        return Halt("gave-up", stalled_at(residual, "Rescale the problem, or use `tuned`."))
