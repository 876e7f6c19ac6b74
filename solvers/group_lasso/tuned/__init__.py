"""The tuned method: coordinate descent on working sets, and semismooth Newton where that is slow."""

from solvers.group_lasso.tuned.method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
