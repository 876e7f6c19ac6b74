"""The tuned method: annealing and iterated local search, by compiled pivots on a spanning tree.

Each module builds on those after it: `method` (budget and clock), `multistart`, `current_plan`, `blocks`
(subtrees as small problems), `iterated_search`, `local_search`, `pivot` and `tree`. `face` serves costs with
negative entries, whose minima need not be vertices.
"""

from .method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
