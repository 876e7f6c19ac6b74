"""Methods for group LASSO: minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂."""

from formulations.method import Method


def _classic(name: str, summary: str) -> Method:
    module = name.replace("-", "_")
    return Method(name, "classic", f"solvers.group_lasso.{module}:{module}", summary)


METHODS: tuple[Method, ...] = (
    Method(
        "tuned",
        "tuned",
        "solvers.group_lasso.tuned:tuned",
        "Working-set method on compiled kernels",
        requires=("numba",),
        setup="solvers.group_lasso.tuned:compile_kernels",
    ),
    _classic("subgradient", "Subgradient steps with BB lengths, backtracking and continuation"),
    _classic("smoothed-gradient", "Gradient descent on the Huber smoothing, with BB steps and continuation"),
    _classic("smoothed-nesterov", "Nesterov's acceleration on the Huber smoothing, with continuation"),
    _classic("proximal-gradient", "Proximal gradient with BB steps and continuation"),
    _classic("fista", "Accelerated proximal gradient with continuation"),
    _classic("dual-alm", "Augmented Lagrangian on the dual, with accelerated inner steps"),
    _classic("dual-admm", "ADMM on the dual, with a balanced penalty"),
    _classic("linearized-admm", "ADMM on the primal, with a linearised x-step of BB length"),
)
