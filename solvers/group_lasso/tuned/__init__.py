"""The tuned method: coordinate descent on working sets, and semismooth Newton where that is slow."""

from solvers.group_lasso.tuned.kernels import compile_kernels
from solvers.group_lasso.tuned.method import tuned

__all__ = ["compile_kernels", "tuned"]
