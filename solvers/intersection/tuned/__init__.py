"""The tuned method. `method` chooses one of four routes:

- `correlation`, for the nearest correlation matrix, stands alone.
- `interior`, for QPs, hands their standard form to the interior-point method of `solvers.conic.tuned`.
- `conjugate`, for affine sets that lie apart, and `splitting`, with its `model` and `anderson`, for the rest.
  Both see the sets through `stack` and `affine_sets`. `separation` tells when the sets have no common point.

The thresholds in these modules are chosen values, not fitted ones.
"""

from .method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
