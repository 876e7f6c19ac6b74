"""What a method hands back."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

Stop = Literal["converged", "gave-up", "time-limit", "diverged", "infeasible", "unbounded", "failed"]
"""Why a method says that it stopped. `gave-up` is an iteration limit or a stall."""


@dataclass(frozen=True)
class Solution:
    """What a method returns: a point, and the method's own account of how it stopped.

    A method may also return a bare array. Either way, only the harness's check decides whether the
    problem is solved.

    Parameters
    ----------
    x : ndarray or None
        The point, or None if the method stopped without one.
    iterations : int, optional
        The number of iterations that the method took.
    stop : str or None, default "converged"
        Why the method stopped: "converged", "gave-up" (an iteration limit or a stall), "time-limit",
        "diverged", "infeasible", "unbounded" or "failed". "converged" claims success, and the report points
        out a claim that fails the check. None claims nothing.
    message : str, optional
        Advice for the user when the method did not converge.
    native_status : str, optional
        The status that an outside solver reported, in its own words.
    dual : ndarray, optional
        Lagrange multipliers, in the layout that the family's page describes. The check verifies any bound
        that it derives from them.
    ray : ndarray, optional
        A certificate for `stop`: multipliers if that is "infeasible", and a direction if it is "unbounded".
    bound : float, optional
        A global solver's lower bound on the optimum. The harness relies on it only if it comes from one of
        the built-in global solvers.
    build_seconds : float, optional
        The time spent building the solver's model.
    solver_seconds : float, optional
        The solve time that the solver itself reported.
    history : mapping of str to array_like, optional
        Named series, such as the residual at each iteration. They are stored with the point.
    solver_options : mapping of str to number or str, optional
        The options that an outside solver ran with, by its own names for them. They are stored with the row.
    counts : mapping of str to number, optional
        Any measures of the work done, such as `{"matvecs": 12}`. Each becomes a column, here
        `count_matvecs`, and `--cost matvecs` ranks by it.
    """

    x: Array | None
    iterations: int | None = None
    _: KW_ONLY
    stop: Stop | None = "converged"
    message: str = ""
    native_status: str = ""
    dual: Array | None = None
    ray: Array | None = None
    bound: float | None = None
    build_seconds: float | None = None
    solver_seconds: float | None = None
    history: Mapping[str, ArrayLike] = field(default_factory=dict)
    solver_options: Mapping[str, Any] = field(default_factory=dict)
    counts: Mapping[str, float] = field(default_factory=dict)


class Callback(Protocol):
    """Receives iterates for convergence curves. Without `iteration`, each call counts as one.

    The harness's own also takes the multipliers as `dual`, and the work so far as `counts`.
    """

    def __call__(self, x: Array, iteration: int | None = None) -> None: ...
