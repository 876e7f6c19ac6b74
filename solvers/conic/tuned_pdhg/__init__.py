"""The tuned first-order method for LP and QP. `method` states the recurrence.

- `model` reorders the data for the products of `sliced`, and `state` holds the iterates.
- `search` runs the compiled `loop` in batches. That takes the steps of `iteration`, looks at the `residuals`,
  and restarts with new `step_sizes`, which `stretch` may lengthen.
- The kernels work on eight numbers at once through `lanes`, and on several threads through `team`.
- `suspicion` notices that the problem may have no optimum, and `diagnosis` finds out.
"""

from .method import compile_kernels, tuned_pdhg

__all__ = ["compile_kernels", "tuned_pdhg"]
