"""What a problem is: its data, the check of an answer, and its forms for outside solvers."""

from formulations.errors import InputError
from formulations.solution import Solution

__all__ = ["InputError", "Solution"]
