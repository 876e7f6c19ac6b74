"""The tuned method: accelerated ADMM, and faster routes for QPs, affine sets and correlation matrices."""

from solvers.intersection.tuned.method import tuned

__all__ = ["tuned"]
