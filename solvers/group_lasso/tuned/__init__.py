"""The tuned method: coordinate descent on working sets, and semismooth Newton where that is slow.

`method` chooses the route, and `rounds` is the usual one. Each round takes a pass over A (`passes`), updates
the duality gap (`certificate`), picks a weight (`continuation`) and columns (`working_set`), and descends
(`descent`, `sweep`, `anderson`). `newton` and `newton_system` finish the hard cases.

If b has one column and those of A are correlated, `lasso` runs an active-set method (`pivots`) instead.
`tall` solves a problem from AᵀA, which `bits` finds quickly if A holds only zeros and ones. With one
column in b, it runs the active-set method from a `warm_start`.

The thresholds and cost models in these modules are chosen values, not fitted ones. Costs are counted in the
multiplications that BLAS would do in the same time.
"""

from .method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
