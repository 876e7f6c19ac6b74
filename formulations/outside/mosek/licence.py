"""Checks MOSEK's licence out and in, and says what to do when it refuses."""

import time
from collections.abc import Callable
from typing import Any

import mosek
import numpy as np

from formulations.core.clock import off_the_clock
from formulations.core.errors import CannotRun, SizeLimited, Unlicensed
from formulations.outside.mosek.task import Cones, conic_task

WAIT_SECONDS = 120
"""How long `start` waits for a floating licence."""
_PAUSE_SECONDS = 5

_ADVICE = (
    "Get a licence (trial or academic, at mosek.com/license/request), and save it as ~/mosek/mosek.lic "
    "or set MOSEKLM_LICENSE_FILE to its path."
)
_UNREACHABLE = (
    "MOSEK's licence server does not answer",
    "Check that it is running, that MOSEKLM_LICENSE_FILE or mosek.lic names its host and port, and that "
    "this machine can reach them.",
)
_FLOATING = {
    "err_license_max": (
        "Every token of MOSEK's floating licence is in use",
        "Run again when one is free, or with fewer --jobs: each job takes a token.",
    ),
    "err_license_server": _UNREACHABLE,
    "err_license_cannot_connect": _UNREACHABLE,
}
"""The errors that may pass by themselves, each with its meaning and remedy."""

_waited_in_vain = False
_checked_out: set[bool] = set()
"""The values of `nonlinear` for which this process holds the tokens."""


class _NoToken(Unlicensed):
    """A floating licence is busy or out of reach."""


def start(*, nonlinear: bool = False) -> None:
    """Check out a licence, and wait for a floating one that is busy or out of reach.

    After a wait in vain, later calls try only once, until one of them succeeds.
    """
    global _waited_in_vain
    deadline = time.monotonic() + (0 if _waited_in_vain else WAIT_SECONDS)
    while True:
        try:
            require(nonlinear=nonlinear)
        except _NoToken:
            if time.monotonic() >= deadline:
                _waited_in_vain = True
                raise
            time.sleep(_PAUSE_SECONDS)
        else:
            _waited_in_vain = False
            return


def start_nonlinear() -> None:
    """A task that is not linear also needs the feature PTON, which is licensed apart from the basic PTS."""
    with off_the_clock(may_wait=True):
        start(nonlinear=True)


def require(*, nonlinear: bool = False) -> None:
    """Check out a licence by solving a tiny task. MOSEK keeps it until `release`."""
    if nonlinear in _checked_out:
        return
    F, g, cones = np.eye(2, 1), np.array([0.0, 1.0]), [Cones("quadraticcone", 2)]
    with (
        conic_task(np.ones(1), F, g, cones)
        if nonlinear
        else conic_task(np.zeros(1), F[:0], g[:0], []) as task
    ):
        try:
            optimize(task.optimize)
        except CannotRun:
            release()  # A conic task takes two tokens, and may have got the first.
            raise
    _checked_out.add(nonlinear)


def release() -> None:
    """Check the tokens in, so that others can use them. The next `start` checks them out again."""
    _checked_out.clear()
    # Our tasks and cvxpy's are made with no environment of their own, so the global one holds the tokens.
    mosek.Env(globalenv=True).checkinall()


def optimize(call: Callable[[], Any]) -> Any:
    """Make a call that runs the optimiser, and turn the errors by which MOSEK declines into refusals."""
    try:
        return call()
    except mosek.Error as error:
        if found := refusal(error):
            raise found from None
        if member_name(error.errno) in ("err_obj_q_not_psd", "err_nonconvex"):
            raise CannotRun(
                f"MOSEK finds the objective not convex: {_cause(error)}. Try another method."
            ) from None
        raise


def refusal(error: mosek.Error) -> CannotRun | None:
    """None if the error is not about the licence."""
    name, cause = member_name(error.errno), _cause(error)
    if name in _FLOATING:
        meaning, remedy = _FLOATING[name]
        return _NoToken(f"{meaning}: {cause}. {remedy}")
    if name.startswith("err_size_license"):
        return SizeLimited(f"MOSEK's licence is too small for this model: {cause}. {_ADVICE}")
    if "license" in name or name == "err_flexlm":
        return Unlicensed(f"MOSEK has no valid licence: {cause}. {_ADVICE}")
    return None


def _cause(error: mosek.Error) -> str:
    return f"{' '.join(error.msg.split()).rstrip('.')} (error {int(error.errno)})"


def member_name(member: Any) -> str:
    """The name of a member of one of MOSEK's enumerations."""
    return str(member).rpartition(".")[2]
