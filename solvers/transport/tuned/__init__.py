"""The tuned method: annealing and iterated local search, by compiled pivots on a spanning tree."""

from solvers.transport.tuned.method import compile_kernels, tuned

__all__ = ["compile_kernels", "tuned"]
