"""Methods for group LASSO: minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂.

The safeguards in the classic methods, such as 1e-4 in Armijo's test, are chosen values, not fitted ones.
"""

from ..registration import describer

_method = describer(__package__)

METHODS = (
    _method("tuned", "Working-set method on compiled kernels", compile_seconds=10),
    _method("subgradient", "Subgradient steps with BB lengths, backtracking and continuation"),
    _method("smoothed-gradient", "Gradient descent on the Huber smoothing, with BB steps and continuation"),
    _method("smoothed-nesterov", "Nesterov's acceleration on the Huber smoothing, with continuation"),
    _method("proximal-gradient", "Proximal gradient with BB steps and continuation"),
    _method("fista", "Accelerated proximal gradient (Beck and Teboulle, 2009) with continuation"),
    _method("dual-alm", "Augmented Lagrangian on the dual, with accelerated inner steps"),
    _method("dual-admm", "ADMM on the dual, with a balanced penalty"),
    _method("linearized-admm", "ADMM on the primal, with a linearised x-step of BB length"),
)
