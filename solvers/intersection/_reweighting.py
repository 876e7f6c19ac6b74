"""The outer loop of IRWA and AIRWA, and its two rules for shrinking ε and stopping."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.linalg import norm

from formulations.core import validation
from formulations.core.errors import InputError, unknown
from formulations.core.solution import Array

from ..driver import Halt, Step, Steps
from ._infeasibility import InfeasibilityTest
from ._model import Model
from ._optimality import Optimality, measure

_RULES = ("residual", "printed")
_ROUNDING = 1e-14
_SLACK_WEIGHT = 100.0
"""The error of smoothing is held to a limit this much tighter, since it is the cheaper one to reduce."""


class ResidualRule:
    """Shrinks ε only when the smoothed problem is solved as accurately as it stands for the real one."""

    def __init__(self, model: Model, tol: float, epsilon: float | None, eta: float | None) -> None:
        self.lam, self._constrained = model.lam or model.g_scale, model.lam is None
        self.epsilon, self._eta = epsilon or model.length * max(1, self.lam / model.g_scale), eta or 0.5
        self._tol, self._far = tol, 2 * max(self.epsilon, model.length)
        self._most = 1e12 * self.lam

    def update(self, errors: Optimality, d: Array, moved: float) -> Steps:
        yield errors.step(errors.error(_SLACK_WEIGHT))
        if errors.stationarity <= math.sqrt(_ROUNDING) and errors.slack <= _ROUNDING:
            raise Halt("gave-up", "No further progress is possible in double precision.")
        target = self._tol * errors.f_size
        enough, goal = math.sqrt(max(target, _ROUNDING)), max(target / _SLACK_WEIGHT, _ROUNDING)
        smoothing = errors.slack
        if not self._constrained and errors.x.any():  # A huge λ magnifies the slack, but not the shift of x.
            smoothing = min(smoothing, d.max() / norm(errors.x))
        # Steps shorten with ε, so once ε is small, stationarity can be kept but no longer improved.
        # So each cut of ε asks for a little more than the next, lest rounding tip x over the limit for good.
        last = smoothing <= 0.5 * enough
        room = (goal / max(errors.slack, goal)) ** 0.02
        settled = errors.stationarity <= (room * enough if last else 0.3 * smoothing)
        # Beyond ε a set's multiplier is nearly λ. If x stays there, or moves far away, λ is too small.
        if self._constrained and d.max() > (self.epsilon if settled else self._far):
            self.lam, self._far = min(2 * self.lam, self._most), max(self._far, 2 * d.max())
        elif settled and errors.slack > goal:
            self.epsilon *= self._eta


class PrintedRule:
    """The rule and settings of Gao (2022, section 5.4), in the units of the data."""

    def __init__(
        self, model: Model, epsilon: float | None, eta: float | None, gamma: float, M: float
    ) -> None:
        self.lam, self.epsilon, self._eta = model.lam or 100.0, epsilon or 1.0, eta or 0.02
        self._gamma, self._M, self._k = gamma, M, 0

    def update(self, errors: Optimality, d: Array, moved: float) -> Steps:
        done = moved <= 1e-4 and self.epsilon * math.sqrt(len(d)) <= 1e-5
        yield Step(errors.x, 0.0 if done else math.inf, dual=errors.dual)
        self._k += 1
        if self._k >= 5_000:
            raise Halt("gave-up", 'The printed rule allows 5,000 iterations. Try stopping="residual".')
        if moved < self._M * np.hypot(d.min(), self.epsilon) ** (1 + self._gamma):
            self.epsilon = max(self._eta * self.epsilon, 1e-100)


def choose_rule(
    model: Model, stopping: str, tol: float, epsilon: Any, eta: Any, gamma: Any, M: Any
) -> ResidualRule | PrintedRule:
    if stopping not in _RULES:
        raise unknown("stopping rule", str(stopping), _RULES)
    epsilon, eta = optional("epsilon", epsilon), optional("eta", eta)
    gamma, M = validation.positive("gamma", gamma), validation.positive("M", M)
    if eta is not None and eta >= 1:
        raise InputError(f"eta must be less than 1, but it is {eta:g}")
    if stopping == "printed":
        return PrintedRule(model, epsilon, eta, gamma, M)
    return ResidualRule(model, tol, epsilon, eta)


def optional(name: str, value: Any) -> float | None:
    """A positive number, or None for the method's own choice."""
    return None if value is None else validation.positive(name, value)


def reweight(
    model: Model, rule: ResidualRule | PrintedRule, solve: Callable[[Array, float, Array], Array]
) -> Steps:
    """Σ w_i‖x − P_i‖² is W‖x − v‖² plus a constant, so `solve` is given v, W = Σ w_i and the last x."""
    sets, infeasibility = model.sets, InfeasibilityTest(model)
    x, r = model.x0, sets.offsets(model.x0)
    d = sets.lengths(r)
    while True:
        w = 1 / np.hypot(d, rule.epsilon)
        v = x - sets.adjoint(sets.scaled(w / w.sum(), r))
        x, old = solve(v, w.sum(), x), x
        if not np.isfinite(x @ x):
            raise Halt("diverged", "The iterates overflowed. Try a smaller step or rescaled data.")
        r = sets.offsets(x)
        d = sets.lengths(r)
        y = sets.scaled(rule.lam / np.hypot(d, rule.epsilon), r)
        yield from rule.update(measure(model, x, y, d, float(y @ r)), d, float(norm(x - old)))
        infeasibility.advance()
