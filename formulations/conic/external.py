"""The outside solvers of conic programmes. Each is called directly, in its own form."""

from formulations.outside.catalogue import CONIC_METHODS

METHODS = tuple(CONIC_METHODS.values())
