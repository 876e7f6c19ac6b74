"""The tuned method: joint Newton steps, safeguarded by a proximal augmented Lagrangian."""

from solvers.two_block.tuned.method import tuned

__all__ = ["tuned"]
