"""Both blocks as one vector w = (x, z), and the residual that every method stops on."""

import math

import numpy as np

from formulations.core.solution import Array
from formulations.two_block import TwoBlock

from .. import tally
from ..driver import Step

TINY = 1e-300


class Joint:
    """The problem in w: its box, and the sizes that the start suggests for the variables."""

    def __init__(self, problem: TwoBlock) -> None:
        first, second = problem.first, problem.second
        self.first, self.second, self.b = first, second, problem.b
        self.x, self.z = slice(first.size), slice(first.size, None)
        self.lower = np.concatenate((first.lower, second.lower))
        self.upper = np.concatenate((first.upper, second.upper))
        self.bounded = bool((np.isfinite(self.lower) | np.isfinite(self.upper)).any())
        size, width = np.abs(problem.start), self.upper - self.lower
        guess = np.minimum(size.max() or 1.0, np.where(width > 0, width, np.inf))
        self.typical = np.where(size > 0, size, guess)
        # A far start must not loosen the residual, nor may iterates that run away.
        self.least, self.most = np.minimum(self.typical, 1.0), np.maximum(self.typical, 1.0)

    def clip(self, w: Array) -> Array:
        return np.minimum(np.maximum(w, self.lower), self.upper) if self.bounded else w


class Point:
    """f = θ₁ + θ₂ and G at w. `differentiate` adds their derivatives, and `measure` the residual."""

    gradient: Array
    J: Array
    y: Array
    H: Array
    """The Hessian of the Lagrangian."""
    slope: Array
    """The gradient of the Lagrangian."""
    violation: float
    residual: float

    def __init__(self, joint: Joint, w: Array) -> None:
        x, z = w[joint.x], w[joint.z]
        self.joint, self.w = joint, w
        tally.add("nfev")
        self.f = float(joint.first.theta(x) + joint.second.theta(z))
        self.g1, self.g2 = joint.first.g(x), joint.second.g(z)
        self.G = self.g1 + self.g2 - joint.b
        self.defined = math.isfinite(self.f + self.G.sum())

    def differentiate(self) -> bool:
        """Whether the first derivatives are finite."""
        joint = self.joint
        x, z = self.w[joint.x], self.w[joint.z]
        tally.add("njev")
        self.gradient = np.concatenate((joint.first.gradient(x), joint.second.gradient(z)))
        self.J = np.concatenate((joint.first.jacobian(x), joint.second.jacobian(z)), axis=1)
        return math.isfinite(self.gradient.sum() + self.J.sum())

    def hessian(self, y: Array) -> Array:
        """∇²(f − ⟨y, G⟩). Curvature that is not finite, as that of v^1.5 at 0, counts as none."""
        joint, w = self.joint, self.w
        tally.add("nhev")
        H = np.zeros((w.size, w.size))
        H[joint.x, joint.x] = joint.first.hessian(w[joint.x], -y)
        H[joint.z, joint.z] = joint.second.hessian(w[joint.z], -y)
        return H if math.isfinite(H.sum()) else np.where(np.isfinite(H), H, 0.0)

    def measure(self, y: Array) -> None:
        """The relative KKT residual with multipliers y: the larger of violation and stationarity.

        Each G_k, and each entry of the Lagrangian's gradient, is divided by the size of its own terms.
        Curvature counts among those terms, since at a free minimum of f all the others vanish.
        """
        joint, w = self.joint, self.w
        self.y, self.H, self.slope = y, self.hessian(y), self.gradient - y @ self.J
        size, J = np.maximum(np.abs(w), joint.least), np.abs(self.J)
        terms = np.abs(self.g1) + np.abs(self.g2) + J @ size
        self.violation = float((np.abs(self.G) / (terms + np.abs(joint.b) + TINY)).max())
        curvature = np.abs(self.H) @ np.minimum(size, joint.most)
        terms = (np.abs(self.gradient) + np.abs(y) @ J + curvature) * size
        move = self.slope * size / (terms + (0.01 * terms.max() + TINY))
        if joint.bounded:
            move = np.minimum(np.maximum(move, (w - joint.upper) / size), (w - joint.lower) / size)
        self.residual = max(float(np.abs(move).max()), self.violation)

    def step(self, residual: float) -> Step:
        history = {"objective": self.f, "constraint_norm": math.sqrt(self.G @ self.G)}
        return Step(self.w, residual, dual=self.y, history=history)
