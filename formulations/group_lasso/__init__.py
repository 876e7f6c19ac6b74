"""Group LASSO: minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂."""

from formulations.group_lasso.generator import generate
from formulations.group_lasso.problem import GroupLasso

__all__ = ["GroupLasso", "generate"]
