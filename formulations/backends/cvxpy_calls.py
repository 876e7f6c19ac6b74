"""How each solver is called on the data that cvxpy has compiled for it.

Each function gives the raw result for cvxpy to invert, or None if that holds no point, and the solver's own
account of the run. A back end is imported only when it is called, so that the others run without it.
"""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.cone2cone.affine2direct import FREE, NONNEG
from scipy import sparse

from formulations.backends._run import Outcome, Run
from formulations.errors import CannotRun
from formulations.solution import Stop

_Call = Callable[..., Any]
"""Runs the solver on the data, with its options as keywords, and returns its raw result."""
_OF_DUAL: dict[Stop | None, Stop] = {"infeasible": "unbounded", "unbounded": "infeasible"}


def _mosek(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    from formulations.backends import mosek

    if any(sizes for kind, sizes in data.get("K_dir", {}).items() if kind not in (FREE, NONNEG)):
        mosek.start_nonlinear()
    raw = mosek.optimize(lambda: call(mosek_params=mosek.parameters(run), accept_unknown=True))
    if "task" not in raw:  # cvxpy settles a problem with no constraints by itself.
        return raw, Outcome("converged" if raw["sol"].status == cp.OPTIMAL else "failed", "not run", 0, 0.0)
    outcome = mosek.outcome(raw["task"], dualised=True)
    return raw if mosek.has_point(raw["task"]) else None, outcome


def _gurobi(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    from formulations.backends import gurobi

    gurobi.require(data[cp.settings.PARAM_PROB].x.size, quadratic=bool(data[cp.settings.DIMS].soc))
    # cvxpy would ask for the cones' multipliers, which cost a further factorisation.
    raw = call(env=gurobi.environment(), reoptimize=True, **gurobi.parameters(run, QCPDual=0))
    if gurobi.status(raw["model"]) == "LOADED":
        gurobi.optimize(raw["model"])  # cvxpy swallowed an error. This raises it again.
    return raw if raw["model"].SolCount else None, gurobi.outcome(raw["model"])


def _copt(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    import coptpy

    from formulations.backends import copt

    if data[cp.settings.DIMS].psd and data[cp.settings.DIMS].exp:
        raise CannotRun("cvxpy gives COPT a wrong model if it has both semidefinite and exponential cones.")
    # cvxpy takes no environment. It would start one in each solve, with a noisy search for a licence.
    environment, own = copt.environment(), coptpy.Envr
    coptpy.Envr = lambda *_: environment
    try:
        raw = call(**copt.parameters(run))
    finally:
        coptpy.Envr = own
    if copt.status(raw["model"]) == "UNSTARTED":
        copt.optimize(raw["model"])  # cvxpy swallowed an error. This raises it again.
    outcome = copt.outcome(raw["model"])
    if data[cp.settings.DIMS].psd:  # COPT was given the dual.
        outcome = outcome._replace(stop=_OF_DUAL.get(outcome.stop, outcome.stop))
    if cp.settings.PRIMAL not in raw or outcome.stop in _OF_DUAL:
        return None, outcome
    # cvxpy passes a last iterate on only under this status.
    return raw | {cp.settings.STATUS: cp.OPTIMAL_INACCURATE}, outcome


def _clarabel(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    from formulations.backends import clarabel

    raw = call(**clarabel.settings(run))
    outcome = clarabel.outcome(raw)
    if outcome.stop == "gave-up":
        # The last iterate is often good, but cvxpy passes it on only under this status.
        kept = {name: getattr(raw, name) for name in ("x", "z", "s", "obj_val", "iterations", "solve_time")}
        raw = SimpleNamespace(status="AlmostSolved", **kept)
    return raw, outcome


def _scs(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    from formulations.backends import scs

    if not len(data["b"]):  # SCS needs a row, so it gets 0 ≤ 1.
        data["A"], data["b"], data[cp.settings.DIMS].nonneg = (
            sparse.csc_array((1, len(data["c"]))),
            np.ones(1),
            1,
        )
    nonzeros = sum(data[name].nnz for name in "AP" if data.get(name) is not None)
    raw = call(**scs.settings(run, nonzeros, bool(data[cp.settings.DIMS].psd)))
    return raw, scs.outcome(raw["info"])


def _osqp(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    from formulations.backends import osqp

    raw = call(**osqp.settings(run))
    return raw, osqp.outcome(raw.info, run)


def _highs(run: Run, data: Any, call: _Call) -> tuple[Any, Outcome]:
    from formulations.backends import highs

    raw = call(**highs.settings(run))
    return raw, highs.outcome(raw["model_status"], raw["info"], raw["run_time"])


CALLS = {
    "MOSEK": _mosek,
    "GUROBI": _gurobi,
    "COPT": _copt,
    "CLARABEL": _clarabel,
    "SCS": _scs,
    "OSQP": _osqp,
    "HIGHS": _highs,
}
