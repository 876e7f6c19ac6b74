"""Functions given in Python, behind the same three methods as a tape."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import shape_text

_STEP = np.finfo(float).eps ** (1 / 3)


@dataclass(frozen=True, eq=False)
class Callables:
    """`rows` functions on the box from `lower` to `upper`. `second` takes the point and the rows' weights."""

    key: str
    rows: int
    lower: Array
    upper: Array
    value: Callable[..., Any]
    first: Callable[..., Any]
    second: Callable[..., Any] | None = None

    def values(self, v: Array) -> Array:
        return self._call("value", self.value, (self.rows,), v)

    def jacobian(self, v: Array) -> Array:
        return self._call("derivative", self.first, (self.rows, len(v)), v)

    @np.errstate(all="ignore")
    def hessian(self, v: Array, weights: Array) -> Array:
        """Without `second`, central differences of the exact derivative, one-sided at a bound."""
        if self.second:
            return self._call("Hessian", self.second, (len(v), len(v)), v, weights)
        H = np.zeros((len(v), len(v)))
        for i in np.flatnonzero(self.lower < self.upper):
            ends, step = np.array([v, v], dtype=float), _STEP * max(1, abs(v[i]))
            ends[:, i] = (
                max(v[i] - step, min(v[i], self.lower[i])),
                min(v[i] + step, max(v[i], self.upper[i])),
            )
            H[i] = weights @ (self.jacobian(ends[1]) - self.jacobian(ends[0])) / (ends[1, i] - ends[0, i])
        return (H + H.T) / 2

    @np.errstate(all="ignore")
    def _call(self, part: str, function: Callable[..., Any], shape: tuple[int, ...], *args: Array) -> Array:
        try:
            given = function(*(np.array(arg, dtype=float) for arg in args))
        except (ArithmeticError, ValueError) as error:
            # The math module raises outside a domain, where numpy gives NaN. Other ValueErrors are slips.
            if isinstance(error, ValueError) and not str(error).startswith(("math domain", "expected a")):
                raise
            return np.full(shape, np.nan)
        result = np.asarray(given.toarray() if hasattr(given, "toarray") else given)
        if result.dtype.kind not in "biufc":
            raise InputError(f"the {part} of {self.key} must be numbers, but it is {type(given).__name__}")
        if result.squeeze().shape != tuple(length for length in shape if length != 1):
            found, wanted = shape_text(result.shape), shape_text(shape)
            raise InputError(f"the {part} of {self.key} is {found}, but it must be {wanted}")
        return np.where(result.imag == 0, result.real, np.nan).astype(float).reshape(shape)
