"""Values and derivatives of a model's expressions at a point, which may lie anywhere."""

from collections.abc import Iterator
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.transforms.indicator import indicator
from scipy import sparse

from formulations.conic.check import exact
from formulations.core.matrices import dense
from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON, MOST_REFINED, NOISE

STEP = 1e-6
"""Of a finite difference, as a share of the point."""
_SINGULAR = 1e-8
"""Functions of a matrix lose their digits where its scaled eigenvalues are below this."""


class Evaluator:
    """A point joins the variables, each flattened row by row. So does a value its entries."""

    def __init__(self, variables: list[Any]) -> None:
        self._variables = variables
        self._starts = np.cumsum([0, *(variable.size for variable in variables)])
        self.size = int(self._starts[-1])

    def value(self, expression: Any, x: Array, *, reflect: bool = True) -> Array:
        """NaN where there is none.

        With `reflect`, an argument that is outside its function's domain is reflected in the domain's edge,
        so that a step just outside gives nearly the value at the edge. The domain is judged as a constraint.
        """
        self._place(x)
        try:
            return dense(_value(expression, reflect)).ravel()
        except (ValueError, ArithmeticError, cp.SolverError):  # LinAlgError is a ValueError.
            return np.full(expression.size, np.nan)

    def affine(self, expression: Any) -> tuple[sparse.csr_array, Array]:
        """J and c such that an affine expression is Jx + c."""
        origin = np.zeros(self.size)
        constant = self.value(expression, origin)
        if (J := self._jacobian(expression, origin)) is None:
            steps = (np.eye(1, self.size, j)[0] for j in range(self.size))
            columns = [sparse.csr_array(self.value(expression, step)[None] - constant) for step in steps]
            J = sparse.csr_array(sparse.vstack(columns).T)
        return J, constant

    def terms(self, expression: Any, x: Array) -> Array:
        """Σ_j |∂g/∂x_j · x_j| for each entry g. Where cvxpy has no gradient, |Σ_j ∂g/∂x_j · x_j|."""
        if (J := self._jacobian(expression, x)) is not None:
            return abs(J) @ np.abs(x)
        change = self.value(expression, x * (1 + STEP)) - self.value(expression, x)
        return np.nan_to_num(np.abs(change) / STEP, posinf=0)

    def _jacobian(self, expression: Any, x: Array) -> sparse.csr_array | None:
        self._place(x)
        parts = []
        try:
            gradients = {variable.id: gradient for variable, gradient in expression.grad.items()}
            for variable, start in zip(self._variables, self._starts, strict=False):
                if variable.id in gradients:
                    given = gradients[variable.id]
                    G = sparse.coo_array(given if sparse.issparse(given) else np.atleast_2d(given))
                    G = G.reshape((variable.size, expression.size))
                    rows, columns = _by_columns(expression.shape)[G.col], _by_columns(variable.shape)[G.row]
                    parts.append((G.data, rows, start + columns))
        except Exception:  # Some atoms have no gradient, or none here, and each says so in its own way.
            return None
        data, rows, columns = map(np.concatenate, zip(([], *[np.zeros(0, int)] * 2), *parts, strict=True))
        usable = data.dtype.kind == "f" and np.isfinite(data).all()
        return (
            sparse.csr_array((data, (rows, columns)), shape=(expression.size, self.size)) if usable else None
        )

    def _place(self, x: Array) -> None:
        for variable, part in zip(self._variables, np.split(x, self._starts[1:-1]), strict=True):
            variable.save_value(part.reshape(variable.shape))  # The setter would refuse an infeasible point.


def subexpressions(expression: Any) -> Iterator[Any]:
    """Those that hold a variable, each before its arguments. An affine one is not opened."""
    if expression.variables():
        yield expression
        if isinstance(expression, Atom) and not expression.is_affine():
            for argument in expression.args:
                yield from subexpressions(argument)


def hidden_constraints(expression: Any) -> Iterator[Any]:
    """The domains of its functions, and the constraints of its indicators."""
    for part in subexpressions(expression):
        if isinstance(part, indicator):
            yield from part.args
        elif isinstance(part, Atom):
            yield from part._domain()


def _by_columns(shape: tuple[int, ...]) -> np.ndarray:
    """The place of each entry in our order, listed in cvxpy's."""
    return np.arange(int(np.prod(shape))).reshape(shape).ravel(order="F")


def _value(expression: Any, reflect: bool) -> Any:
    if isinstance(expression, indicator):
        return 0.0
    if not isinstance(expression, Atom) or not expression.variables():
        return expression.value
    values = [_value(argument, reflect) for argument in expression.args]
    for limit in expression._domain() if reflect else ():
        for k, argument in enumerate(expression.args):
            values[k] = _reflected(values[k], argument, limit)
    if isinstance(expression, QuadForm) and (value := _quadratic_form(*values)) is not None:
        return value
    return expression.numeric(values)


def _quadratic_form(x: Any, P: Any) -> Array | None:
    """In a steep valley the terms of Px cancel, and their rounding would hide a real error."""
    x, entries = dense(x).ravel(), P.nnz if sparse.issparse(P) else np.size(P)
    if entries > MOST_REFINED or np.iscomplexobj(x) or np.iscomplexobj(P) or not np.isfinite(x).all():
        return None
    P = sparse.csr_array(P if sparse.issparse(P) else np.atleast_2d(P), dtype=np.float64)
    if NOISE * abs(x @ (P @ x)) >= EPSILON * (np.abs(x) @ (abs(P) @ np.abs(x))):
        return None
    return np.array(-x @ exact.slack(P, 0 * x, x))


def _reflected(value: Any, argument: Any, limit: Any) -> Any:
    """`limit` is one of the constraints that make a function's domain."""
    tiny = np.finfo(float).tiny
    if isinstance(limit, cp.constraints.PSD) and any(argument is each for each in limit.args[0].args):
        M = (dense(value) + dense(value).conj().T) / 2
        root = np.sqrt(np.maximum(np.abs(M.diagonal()), 1e-4 * np.abs(M).max(axis=1)).clip(tiny**0.25))
        values, V = np.linalg.eigh(M / np.outer(root, root))
        inside = (V * np.maximum(np.abs(values), _SINGULAR)) @ V.conj().T * np.outer(root, root)
        return value if values[0] > _SINGULAR else inside
    if (
        isinstance(limit, cp.constraints.Inequality)
        and limit.args[1] is argument
        and limit.args[0].is_constant()
    ):
        edge = dense(limit.args[0].value)
        return np.where(dense(value) > edge, dense(value), edge + np.maximum(edge - dense(value), tiny))
    return value
