"""ADMM that splits the row constraints from the column constraints."""

import math

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError, unknown
from formulations.core.solution import Callback
from formulations.transport import Transport
from formulations.transport.start import start

from .. import tally
from ..driver import Halt, Step, Steps, iterative
from ..stall import CycleDetector
from ._admm_kernels import Options, iterate, values

_STOPPING = ("weighted", "both")
_PERIOD = 256
"""The iterations between two samples for the detection of cycles. A chosen value, not a fitted one."""
_STEP_WORK = 2**30
"""The most multiplications between two looks at the clock. Also a chosen value."""


@iterative
def admm(
    problem: Transport,
    *,
    alpha: float = 1.0,
    beta: float | None = None,
    p: float = 0.5,
    stopping: str = "weighted",
    adaptive: bool = False,
    m: float = 10.0,
    tau_incr: float = 2.0,
    tau_decr: float = 2.0,
    beta_min: float | None = None,
    beta_max: float | None = None,
    seed: int = 0,
    tol: float = 1e-6,
    max_iterations: int = 1_000_000,
    callback: Callback | None = None,
) -> Steps:
    """Minimise 2⟨R, X⟩ + ⟨Z, XR⟩ over X1 = ρ, tr X = 0, Zᵀ1 = ρ, Z ≥ 0 and X = Z (Hu, 2019, Algorithm 2).

        X = the projection of Z − (2R + ZR − Φ)/β on X1 = ρ, tr X = 0
        Z = the projection of X − (XR + Φ)/β on Zᵀ1 = ρ, Z ≥ 0
        Φ ← Φ − αβ(X − Z)
        t = max |X − Z|,  s = max |(Z − Z_old)(βI − R)|

    It stops when E ≤ `tol`, where E is (1 − p)t + ps, or max(t, s) if `stopping` is "both". If `adaptive`,
    β is multiplied by `tau_incr` when t > ms and divided by `tau_decr` when s > mt, within its bounds.

    A given `beta` is absolute, and so are t and s. Without one, β = max(4‖R‖₂, 8n²c)·max(1, 0.01/ρ̄), where
    c is the median of the nonzero |R_ij| and ρ̄ the mean mass; unless adaptive, it is tripled whenever the
    iterates cycle. E and the adaptive rule then take t in units of ρ̄, and s in units of c(1 + ρ̄).

    The factors in that β are chosen values, not fitted ones.

    Departures: Z starts at the plan that all local methods share, and Φ at 0; the Z step needs no QP solver.
    Z is returned, because the small negative entries of X count for much where R is large. The history is
    thinned, and resolves the first iterations only if there is a callback.

    Parameters
    ----------
    problem : Transport
        The masses ρ and the costs R.
    alpha : float
        The relaxation α > 0 of the step on the multipliers Φ.
    beta : float, optional
        The penalty β, or its first value if `adaptive`. By default it follows the data, as stated above.
    p : float
        The weight, between 0 and 1, of the dual residual s in E.
    stopping : str
        "weighted" for E = (1 − p)t + ps, or "both" for E = max(t, s).
    adaptive : bool
        Whether β changes so as to balance t and s.
    m : float
        The ratio of the two residuals, above 1, beyond which the adaptive rule changes β.
    tau_incr : float
        The factor, above 1, by which the adaptive rule raises β.
    tau_decr : float
        The factor, above 1, by which it lowers β.
    beta_min : float, optional
        The least β of the adaptive rule. By default, the smaller of the first β and the default β.
    beta_max : float, optional
        The largest. By default, 1,000 times the largest of the first β, the default β and `beta_min`.
    seed : int
        The seed of the starting plan.
    """
    R, rho, n = problem.R, problem.rho, problem.n
    norm, mass = float(np.abs(np.linalg.eigvalsh(R)).max()), float(rho.mean())
    c = float(np.median(np.abs(R[R != 0]))) if R.any() else 1.0
    # A step moves about R/β of mass, so very small masses need a larger β.
    default, automatic = max(4 * norm, 8 * n**2 * c) * max(1, 0.01 / mass), beta is None
    units = (mass, c * (1 + mass)) if automatic else (1.0, 1.0)
    adaptive = validation.flag("adaptive", adaptive)
    beta, beta_min, beta_max = _penalties(beta, beta_min, beta_max, default, adaptive)
    if stopping not in _STOPPING:
        raise unknown("stopping", str(stopping), _STOPPING)
    if not 0 < (p := validation.scalar("p", p)) < 1:
        raise InputError(f"p must lie strictly between 0 and 1, but it is {p:g}")
    alpha, both = validation.positive("alpha", alpha), stopping == "both"
    m, tau_incr, tau_decr = _factor("m", m), _factor("tau_incr", tau_incr), _factor("tau_decr", tau_decr)
    options = Options(alpha, p, both, m, tau_incr, tau_decr, beta_min, beta_max, *units)

    Z = np.array(start(problem, seed), order="C")
    state, theta = (Z.copy(), Z, np.zeros_like(Z), Z @ R), np.zeros(n)
    tally.matvecs()
    k, recorded, cycles = 0, 0, CycleDetector()
    longest = max(1, _STEP_WORK // n**3)
    while True:
        most = min(_PERIOD - k % _PERIOD, int(max_iterations) - k, 1 + k // 32 if callback else _PERIOD)
        made, E, t, s, beta = iterate(R, rho, state, theta, beta, options, float(tol), min(most, longest))
        tally.matvecs(2 * made)
        f, L = values(R, state, beta)
        size = rho.max() + norm / beta  # What the entries of X can reach in a sound run.
        if not math.isfinite(L) or t > 1e8 * size:
            raise Halt("diverged", f"The iterates blow up. {_advice(beta, options, norm, default)}")
        k += made
        stuck, history = k % _PERIOD == 0 and cycles.cycling(E, L), None
        if k > 1.02 * recorded or stuck or tol >= E or k >= max_iterations:
            recorded = k
            history = {
                "objective": f,
                "primal_residual": t,
                "dual_residual": s,
                "lagrangian": L,
                "beta": beta,
            }
        yield Step(Z.copy(), E, made, history=history)
        if not stuck:
            continue
        if t < 1e-12 * size:
            raise Halt("gave-up", f"Rounding holds the residual near {E:.0e}. Loosen tol.")
        if adaptive or not automatic or beta > 1000 * default:
            raise Halt("diverged", f"The iterates cycle. {_advice(beta, options, norm, default)}")
        beta, cycles = 3 * beta, CycleDetector()
        options = options._replace(beta_min=beta, beta_max=beta)


def compile_kernels(problem: Transport) -> None:
    """Compile the kernels, or load them from numba's cache. The same ones serve every problem."""
    admm(Transport.from_data(np.ones(2), r=np.arange(2)), max_iterations=1)


def _penalties(
    beta: float | None, low: float | None, high: float | None, default: float, adaptive: bool
) -> tuple[float, float, float]:
    """The first β and its bounds. Left alone, the adaptive rule would drive β down until it cycles."""
    first = default if beta is None else validation.positive("beta", beta)
    if not adaptive:
        if low is not None or high is not None:
            raise InputError("beta_min and beta_max bound the adaptive rule, so they need adaptive = true")
        return first, first, first
    low = None if low is None else validation.positive("beta_min", low)
    high = 1000 * max(first, default, low or 0) if high is None else validation.positive("beta_max", high)
    low = low or min(first, default, high)
    if low > high:
        raise InputError(f"beta_min ({low:g}) exceeds beta_max ({high:g})")
    if beta is not None and not low <= first <= high:
        raise InputError(f"beta ({first:g}) must lie between beta_min ({low:g}) and beta_max ({high:g})")
    return min(max(first, low), high), low, high


def _factor(name: str, value: float) -> float:
    if (factor := validation.scalar(name, value)) <= 1:
        raise InputError(f"{name} must exceed 1, but it is {factor:g}")
    return factor


def _advice(beta: float, options: Options, norm: float, default: float) -> str:
    option = "beta" if options.beta_min == options.beta_max else "beta and beta_min"
    relaxation = ", and keep alpha at 1 or below" if options.alpha > 1 else ""
    return (
        f"Raise {option}: β = {beta:.3g} is too small against ‖R‖₂ = {norm:.3g}. "
        f"Try {max(default, 10 * beta):.0e}{relaxation}."
    )
