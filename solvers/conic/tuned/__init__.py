"""The interior-point method for linear and quadratic programmes.

- `method` leads a run, and `diagnosis` finds the cause when there is no solution. Each starts a `search`.
- `reduction` makes the `programme` that is solved, with `presolve` and `scaling`.
- `predictor_corrector` is the compiled iteration. It moves the `iterate` by the steps of `newton`.
- `ldl` factors their matrix, in the `ordering` that `minimum_degree` completes, and within its `pattern`.

The thresholds in these modules are chosen values, not fitted ones.
"""

from .method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
