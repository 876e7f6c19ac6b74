"""The validated data of a group LASSO problem."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import Matrix, shape_text


@dataclass(frozen=True, eq=False)
class GroupLasso:
    """The problem: minimise ½‖Ax − b‖²_F + μ Σ_i ‖x[i, :]‖₂ over x (n×l). Make one with `from_data`.

    Attributes
    ----------
    A : ndarray or sparse array
        The m×n matrix. A sparse one is in CSC format. A dense one is in C order, unless the method declares
        another layout.
    b : ndarray
        The m×l right-hand side. It is a matrix even if it was given as a vector.
    mu : float
        The weight μ of the penalty.
    x0 : ndarray
        The n×l starting point.
    u : ndarray or None
        The n×l planted solution, if it is known. Only the tables use it; no built-in method reads it.
    """

    A: Matrix
    b: Array
    mu: float
    x0: Array
    u: Array | None = field(metadata={"planted": True})

    @property
    def m(self) -> int:
        """The number of rows of A."""
        return self.A.shape[0]

    @property
    def n(self) -> int:
        """The number of columns of A, which is the number of groups."""
        return self.A.shape[1]

    @property
    def l(self) -> int:  # noqa: E743
        """The number of columns of b, which is the size of each group."""
        return self.b.shape[1]

    @classmethod
    def from_data(
        cls,
        A: Any = None,
        b: Any = None,
        mu: Any = None,
        *,
        mu_ratio: Any = None,
        x0: Any = None,
        u: Any = None,
    ) -> "GroupLasso":
        """Validate the data, and make a problem from read-only copies of them.

        Parameters
        ----------
        A : array_like or sparse matrix
            The m×n matrix.
        b : array_like
            An m×l matrix, or a vector of length m.
        mu : float, optional
            The weight μ > 0. Give either this or `mu_ratio`.
        mu_ratio : float, optional
            μ as a fraction of μ_max = max_i ‖(Aᵀb)[i, :]‖, the least weight at which x = 0 is optimal.
        x0 : array_like, optional
            The n×l starting point. The default is 0.
        u : array_like, optional
            The n×l planted solution, for the column "error to u".

        Raises
        ------
        InputError
            If something is missing, not finite, or of the wrong shape.
        """
        A = validation.matrix("A", A)
        b = _rows("b", b, A.shape[0], f"A is {shape_text(A.shape)}")
        shape = (A.shape[1], b.shape[1])
        return cls(
            A=A,
            b=b,
            mu=_weight(A, b, mu, mu_ratio),
            x0=_point("x0", np.zeros(shape) if x0 is None else x0, shape),
            u=None if u is None else _point("u", u, shape),
        )


def _rows(name: str, value: Any, rows: int, reason: str) -> Array:
    result = validation.array(name, value)
    if result.shape in {(rows,), (1, rows)}:
        return result.reshape(rows, 1)
    if result.ndim != 2 or len(result) != rows:
        raise InputError(f"{name} is {shape_text(result.shape)}, but it needs {rows} rows because {reason}")
    return result


def _point(name: str, value: Any, shape: tuple[int, int]) -> Array:
    result = _rows(name, value, shape[0], f"A has {shape[0]} columns")
    if result.shape != shape:
        raise InputError(f"{name} is {shape_text(result.shape)}, but A and b call for {shape_text(shape)}")
    return result


def _weight(A: Matrix, b: Array, mu: Any, mu_ratio: Any) -> float:
    if mu is None and mu_ratio is None:
        raise InputError("mu is missing: store it with the data, or add --set mu=0.01 or --set mu_ratio=0.1")
    if mu_ratio is None:
        return validation.positive("mu", mu)
    if mu is not None:
        raise InputError("mu and mu_ratio are both given; keep one")
    ratio = validation.positive("mu_ratio", mu_ratio)
    mu_max = float(np.linalg.norm(A.T @ b, axis=1).max())
    if mu_max == 0:
        raise InputError("mu_ratio gives mu = 0 because Aᵀb is zero; give mu itself")
    return ratio * mu_max
