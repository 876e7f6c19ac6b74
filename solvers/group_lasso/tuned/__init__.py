"""The tuned method: coordinate descent on working sets, and semismooth Newton where that is slow.

`method` runs the rounds. Each takes a pass over A (`passes`), updates the duality gap (`certificate`), picks
a weight (`continuation`) and columns (`working_set`), and descends (`descent`, `sweep`, `anderson`).
`newton` and `newton_system` finish the hard cases.

The thresholds and cost models in these modules are chosen values, not fitted ones. Costs are counted in the
multiplications that BLAS would do in the same time.
"""

from solvers.group_lasso.tuned.method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
