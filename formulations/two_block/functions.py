"""The functions and constants that a formula may use."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np


class Rule(NamedTuple):
    """A function of u, and its first two derivatives."""

    value: Callable[[Any], Any]
    first: Callable[[Any], Any]
    second: Callable[[Any], Any]


def _logarithm(value: Callable[[Any], Any], base: float) -> Rule:
    k = 1 / math.log(base)
    return Rule(value, lambda u: np.where(u < 0, np.nan, k / u), lambda u: -k / u**2)


CONSTANTS = {"pi": math.pi, "e": math.e}
FUNCTIONS = {
    "sqrt": Rule(np.sqrt, lambda u: 0.5 / np.sqrt(u), lambda u: -0.25 * u**-1.5),
    "exp": Rule(np.exp, np.exp, np.exp),
    "log": _logarithm(np.log, math.e),
    "log2": _logarithm(np.log2, 2),
    "log10": _logarithm(np.log10, 10),
    "sin": Rule(np.sin, np.cos, lambda u: -np.sin(u)),
    "cos": Rule(np.cos, lambda u: -np.sin(u), lambda u: -np.cos(u)),
    "tan": Rule(np.tan, lambda u: np.cos(u) ** -2, lambda u: 2 * np.tan(u) / np.cos(u) ** 2),
    "asin": Rule(np.arcsin, lambda u: (1 - u**2) ** -0.5, lambda u: u * (1 - u**2) ** -1.5),
    "acos": Rule(np.arccos, lambda u: -((1 - u**2) ** -0.5), lambda u: -u * (1 - u**2) ** -1.5),
    "atan": Rule(np.arctan, lambda u: 1 / (1 + u**2), lambda u: -2 * u / (1 + u**2) ** 2),
    "sinh": Rule(np.sinh, np.cosh, np.sinh),
    "cosh": Rule(np.cosh, np.sinh, np.cosh),
    "tanh": Rule(np.tanh, lambda u: np.cosh(u) ** -2, lambda u: -2 * np.tanh(u) / np.cosh(u) ** 2),
    "abs": Rule(np.abs, np.sign, np.zeros_like),
}
