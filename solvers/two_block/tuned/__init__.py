"""The tuned method: joint Newton steps, safeguarded by a proximal augmented Lagrangian.

`method` chooses between `sqp`, `lagrangian` and `curvature`, which share the quadratic `model`. Their
thresholds are chosen values, not fitted ones.
"""

from .method import tuned

__all__ = ["tuned"]
