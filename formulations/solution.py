"""What a method hands back."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

Stop = Literal["converged", "gave-up", "time-limit", "diverged", "infeasible", "unbounded", "failed"]
"""Why a method says that it stopped. `gave-up` is an iteration limit or a stall."""


@dataclass(frozen=True)
class Solution:
    """A point, and the method's own account of it. Only the check decides whether it is solved."""

    x: Array | None
    """None when the method stopped without a point."""
    iterations: int | None = None
    _: KW_ONLY
    stop: Stop | None = "converged"
    """None if the method makes no claim."""
    message: str = ""
    """What the user can do, when the method did not converge."""
    native_status: str = ""
    """An outside solver's status, in its own words."""
    dual: Array | None = None
    """Multipliers, laid out as the family says. The check verifies whatever it builds from them."""
    ray: Array | None = None
    """The proof of a claim: multipliers if `stop` is `infeasible`, and a direction if it is `unbounded`."""
    bound: float | None = None
    """A global solver's lower bound. It counts only if the method is registered with `proves_bound`."""
    build_seconds: float | None = None
    """Time spent building the solver's model."""
    solver_seconds: float | None = None
    """The solver's own clock."""
    history: Mapping[str, ArrayLike] = field(default_factory=dict)
    """Named series, such as residuals, stored beside the point."""


class Callback(Protocol):
    """Receives iterates for convergence curves. Without `iteration`, each call counts as one."""

    def __call__(self, x: Array, iteration: int | None = None) -> None: ...
