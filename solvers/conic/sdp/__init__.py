"""An interior-point method that looks for the reference of a semidefinite programme. It is never timed.

Clarabel factors a matrix with a row for each entry of a PSD block, and SCS converges slowly, so between them
they leave most of SDPLIB without a verified reference. This method's matrix has a row for each variable.
"""

from .method import solve

__all__ = ["solve"]
