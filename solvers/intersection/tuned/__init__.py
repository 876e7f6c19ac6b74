"""The tuned method: accelerated ADMM, with Newton's method for QPs and for correlation matrices."""

from solvers.intersection.tuned.method import tuned

__all__ = ["tuned"]
