"""Python callables as a casadi function with first and second derivatives."""

from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from formulations.solution import Array
from formulations.two_block.callables import Callables


def wrap(part: Callables, n: int) -> Any:
    """casadi gets a Hessian as the Jacobian of the reverse derivative, (v, f, w) ↦ J(v)ᵀw."""
    v, f = (n, 1), (part.rows, 1)
    curvature = _Python(
        [v, f, f, v],
        [(n, n), (n, part.rows), (n, part.rows)],
        lambda v, _, w, __: [part.hessian(v, w), np.zeros((n, part.rows)), part.jacobian(v).T],
    )
    reverse = _Python([v, f, f], [v], lambda v, _, w: [w @ part.jacobian(v)], curvature)
    jacobian = _Python([v, f], [(part.rows, n)], lambda v, _: [part.jacobian(v)])
    return _Python([v], [f], lambda v: [part.values(v)], jacobian, reverse)


class _Python(ca.Callback):
    """A Python function of vectors, with the callbacks that are its derivatives."""

    def __init__(
        self,
        inputs: list[tuple[int, int]],
        outputs: list[tuple[int, int]],
        function: Callable[..., list[Array]],
        jacobian: Any = None,
        reverse: Any = None,
    ) -> None:
        super().__init__()
        self._inputs, self._outputs, self._function = inputs, outputs, function
        self._jacobian, self._reverse = jacobian, reverse
        self.construct("python", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_n_out(self) -> int:
        return len(self._outputs)

    def get_sparsity_in(self, i: int) -> Any:
        return ca.Sparsity.dense(*self._inputs[i])

    def get_sparsity_out(self, i: int) -> Any:
        return ca.Sparsity.dense(*self._outputs[i])

    def eval(self, args: Any) -> list[Array]:
        return self._function(*(arg.full().ravel() for arg in args))

    def has_jacobian(self) -> bool:
        return self._jacobian is not None

    def get_jacobian(self, *naming: Any) -> Any:
        return _named(self._jacobian, *naming)

    def has_reverse(self, directions: int) -> bool:
        return self._reverse is not None and directions == 1

    def get_reverse(self, directions: int, *naming: Any) -> Any:
        return _named(self._reverse, *naming)


def _named(function: Any, name: str, inputs: list[str], outputs: list[str], options: Any) -> Any:
    args = function.mx_in()
    return ca.Function(name, args, function.call(args), inputs, outputs, options)
