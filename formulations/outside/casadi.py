"""Ipopt and Uno's filter SQP, through casadi: minimise f(z) subject to l ≤ c(z) ≤ u and bounds.

`Solution.dual` holds one multiplier y_i for each row of c, for the Lagrangian f − ⟨y, c⟩.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import count
from typing import Any, Literal, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from formulations.core.errors import CannotRun
from formulations.core.solution import Array, Callback, Solution, Stop
from formulations.outside import Probe
from formulations.outside.common.run import Outcome, Run, attempt, solution

Solver = Literal["ipopt", "uno"]
_PRESENT = {solver: ca.has_nlpsol(solver) for solver in ("ipopt", "uno")}
"""Asking loads the libraries, which is an import and not part of a solve."""
_MAX_ITERATIONS = 100_000
_PLAIN = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False}
_STOPS: dict[str, Stop] = {
    "Solve_Succeeded": "converged",
    "Maximum_WallTime_Exceeded": "time-limit",
    "Infeasible_Problem_Detected": "infeasible",
    "Diverging_Iterates": "diverged",
    "Invalid_Number_Detected": "failed",
    "Not_Enough_Degrees_Of_Freedom": "failed",
    "Converged with feasible KKT point": "converged",
}


class Form(NamedTuple):
    """Expressions f and c in the column of symbols z, all SX or all MX."""

    z: Any
    f: Any
    c: Any
    start: Array
    c_range: tuple[float | Array, float | Array] = (0.0, 0.0)
    z_range: tuple[float | Array, float | Array] = (-math.inf, math.inf)
    decode: Callable[[Array], Array] = np.array
    """The map from the variables to the problem's point."""
    constant: tuple[Any, Any] | None = None
    """Of a QP: f's Hessian and c's Jacobian, from `matrix`. Ipopt then evaluates each only once."""


def matrix(M: Any) -> Any:
    """A SciPy matrix as casadi's, with the same sparsity. Lists convert six times faster than the matrix."""
    M = sparse.csc_array(M, copy=True)
    M.sum_duplicates()
    m, n = M.shape
    return ca.DM(ca.Sparsity(m, n, M.indptr.tolist(), M.indices.tolist()), M.data.tolist())


def solve(form: Form, run: Run, solver: Solver, callback: Callback | None = None) -> Solution:
    """Only Ipopt reports its iterates."""
    if not _PRESENT[solver]:
        raise CannotRun(f"This casadi comes without {solver}. Run: pip install -U casadi")
    options = _PLAIN | _OPTIONS[solver](run, form)
    if callback and solver == "ipopt":
        options["iteration_callback"] = _watcher(form, callback)
    nlp = ca.nlpsol("nlp", solver, {"x": form.z, "f": form.f, "g": form.c}, options)
    build_seconds = run.elapsed
    (lbg, ubg), (lbx, ubx) = form.c_range, form.z_range
    result = nlp(x0=form.start, lbg=lbg, ubg=ubg, lbx=lbx, ubx=ubx)
    stats = nlp.stats()
    status = stats["return_status"]
    stop = _STOPS.get(status, "time-limit" if run.late else "gave-up")
    calls = {"nfev": "n_call_nlp_f", "njev": "n_call_nlp_grad_f", "nhev": "n_call_nlp_hess_l"}
    counts = {name: stats[key] for name, key in calls.items() if key in stats}
    outcome = Outcome(stop, status, stats.get("iter_count"), run.elapsed - build_seconds, counts)
    x = form.decode(result["x"].full().ravel())
    return replace(solution(outcome, x, build_seconds), dual=-result["lam_g"].full().ravel())


def probe() -> Probe:
    def trial() -> None:
        z = ca.SX.sym("z", 2)
        if (
            solve(Form(z, ca.sumsqr(z), ca.sum1(z) - 1, np.zeros(2)), Run(1e-6, 10, 0), "ipopt").stop
            != "converged"
        ):
            raise CannotRun("Ipopt fails on a trivial problem. Reinstall casadi.")

    return attempt(trial)


def _ipopt(run: Run, form: Form) -> dict[str, Any]:
    constant = "yes" if form.constant else "no"
    tuned = {
        **dict.fromkeys(("tol", "constr_viol_tol", "compl_inf_tol"), run.tol),
        "acceptable_tol": max(run.tol, 1e-10),
        # By default Ipopt widens each bound by 1e-8, and a large cost turns that into a false gain.
        "bound_relax_factor": 0.0,
    }
    always = {
        **dict.fromkeys(("hessian_constant", "jac_c_constant", "jac_d_constant"), constant),
        # METIS. With the ordering that MUMPS picks by itself, a step on a transport QP is 40 times slower.
        "mumps_pivot_order": 5,
        "max_iter": _MAX_ITERATIONS,
    }
    settings = {
        "max_wall_time": min(run.remaining, 1e20),
        "option_file_name": "",  # An ipopt.opt in the working folder would override all of this.
        "print_level": 0,
        "sb": "yes",
        **run.options(tuned, always),
    }
    # Ipopt needs no gradient of the Lagrangian. Uno does, and corrupts memory without it.
    return {"ipopt": settings, "no_nlp_grad": True, **_derivatives(form)}


def _uno(run: Run, form: Form) -> dict[str, Any]:
    """Each step solves a QP by BQPD (Fletcher, 2000), an active-set method for indefinite Hessians."""
    always: dict[str, Any] = {"preset": "filtersqp"}
    if form.constant:  # A QP needs no trust region, and is then solved by the first step.
        always["TR_radius"] = 1e6
    options = run.options(dict.fromkeys(("primal_tolerance", "dual_tolerance"), run.tol), always)
    return {"uno": {"time_limit": min(run.remaining, 1e20), "logger": "SILENT", **options}}


_OPTIONS = {"ipopt": _ipopt, "uno": _uno}


def _derivatives(form: Form) -> dict[str, Any]:
    """Colouring a QP's Hessian in order to differentiate it can take longer than the solve."""
    if form.constant is None:
        return {}
    (H, A), symbol = form.constant, type(form.z).sym
    p, sigma, y = symbol("p", 0), symbol("sigma"), symbol("y", A.size1())
    return {
        "cache": {
            "nlp_hess_l": ca.Function("nlp_hess_l", [form.z, p, sigma, y], [sigma * ca.triu(H)]),
            "nlp_jac_g": ca.Function("nlp_jac_g", [form.z, p], [form.c, A]),
        }
    }


def _watcher(form: Form, callback: Callback) -> Any:
    """Passes Ipopt's iterates on. casadi offers it all of a solver's outputs, of which the first is z."""
    iterations = count()

    def watch(z: Array, *_: Array) -> list[Array]:
        callback(form.decode(z), next(iterations))
        return [np.zeros(1)]

    return PythonFunction([(len(form.start), 1), *[(0, 0)] * (ca.nlpsol_n_out() - 1)], [(1, 1)], watch)


class PythonFunction(ca.Callback):
    """A Python function of vectors, with the callbacks that are its derivatives."""

    def __init__(
        self,
        inputs: list[tuple[int, int]],
        outputs: list[tuple[int, int]],
        function: Callable[..., list[Array]],
        jacobian: Any = None,
        reverse: Any = None,
    ) -> None:
        super().__init__()
        self._inputs, self._outputs, self._function = inputs, outputs, function
        self._jacobian, self._reverse = jacobian, reverse
        self.construct("python", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, i: int) -> Any:
        return ca.Sparsity.dense(*self._inputs[i])

    def get_sparsity_out(self, i: int) -> Any:
        return ca.Sparsity.dense(*self._outputs[i])

    def eval(self, args: Any) -> list[Array]:
        return self._function(*(arg.full().ravel() for arg in args))

    def has_jacobian(self) -> bool:
        return self._jacobian is not None

    def get_jacobian(self, *naming: Any) -> Any:
        return _named(self._jacobian, *naming)

    def has_reverse(self, directions: int) -> bool:
        return self._reverse is not None and directions == 1

    def get_reverse(self, directions: int, *naming: Any) -> Any:
        return _named(self._reverse, *naming)


def _named(function: Any, name: str, inputs: list[str], outputs: list[str], options: Any) -> Any:
    args = function.mx_in()
    return ca.Function(name, args, function.call(args), inputs, outputs, options)
