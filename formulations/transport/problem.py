"""The validated data of a bilinear transport problem."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from formulations.core import validation
from formulations.core.content import require_within_limit
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import shape_text

_ROUNDING = 1e-12
"""Data that miss a condition by this share, as rounded data on its boundary do, are accepted."""


@dataclass(frozen=True, eq=False)
class Transport:
    """The problem: minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ and tr X = 0.

    A feasible X is called a plan. The two-plan form minimises ⟨R, X⟩ + ⟨R, Y⟩ + ⟨Y, XR⟩ over plans X and Y.
    Make a problem with `from_data`.

    Attributes
    ----------
    R : ndarray
        The n×n costs: symmetric, with a zero diagonal.
    rho : ndarray
        The n masses ρ. None is negative, and the largest is at most half of their sum.
    r : ndarray or None
        The n×d positions, if R was computed from them.
    """

    R: Array
    rho: Array
    r: Array | None

    @property
    def n(self) -> int:
        """The number of masses."""
        return len(self.rho)

    @classmethod
    def from_data(cls, rho: Any = None, R: Any = None, *, r: Any = None) -> "Transport":
        """Validate the data, and make a problem from copies of them.

        Parameters
        ----------
        rho : array_like
            At least two masses. None may be negative, or exceed the sum of the others.
        R : array_like, optional
            The n×n costs: symmetric, with a zero diagonal. Give either this or `r`.
        r : array_like, optional
            n distinct positions, as a vector or an n×d matrix. The costs are then R_ij = 1/‖r_i − r_j‖.

        Raises
        ------
        InputError
            If something is missing or of the wrong shape, or no plan exists for these masses.
        """
        rho = _masses(rho)
        if R is None and r is None:
            raise InputError("R is missing: give the costs R, or positions r")
        r = None if r is None else _positions(r, len(rho))
        coulomb = None if r is None else _coulomb(r)
        R = _costs(coulomb if R is None else R, len(rho))
        if coulomb is not None and not np.allclose(R, coulomb, rtol=1e-6, atol=0):
            raise InputError("R and r are both given, and R_ij is not 1/‖r_i − r_j‖; keep one")
        return cls(R, rho, r)


def _masses(value: Any) -> Array:
    rho = validation.vector("rho", value)
    if len(rho) < 2:
        raise InputError("rho must hold at least two masses, since none may stay in place")
    if rho.min() < 0:
        raise InputError(f"rho[{rho.argmin()}] is negative ({rho.min():g}); masses must be at least 0")
    if not rho.any():
        raise InputError("rho is zero everywhere, so there is nothing to transport")
    if 2 * rho.max() > rho.sum() * (1 + _ROUNDING):
        raise InputError(
            f"rho is infeasible: rho[{rho.argmax()}] = {rho.max():.12g} exceeds all other masses together "
            f"({rho.sum() - rho.max():.12g}). No mass may stay in place, so 2·max ρ ≤ Σρ is needed"
        )
    return rho


def _positions(value: Any, n: int) -> Array:
    r = validation.array("r", value)
    if r.shape in {(n,), (1, n)}:
        return r.reshape(n, 1)
    if r.ndim != 2 or len(r) != n:
        raise InputError(f"r is {shape_text(r.shape)}, but it needs a row for each of the {n} masses in rho")
    return r


def _coulomb(r: Array) -> Array:
    require_within_limit(8 * len(r) ** 2, f"the costs between {len(r):,} positions")
    distance = np.zeros((len(r), len(r)))
    for coordinate in r.T:
        distance = np.hypot(distance, coordinate[:, None] - coordinate)
    np.fill_diagonal(distance, np.inf)
    if not distance.all():
        i, j = np.argwhere(distance == 0)[0]
        raise InputError(
            f"r[{i}] and r[{j}] are equal positions, so their cost is infinite; merge their masses"
        )
    return 1 / distance


def _costs(value: Any, n: int) -> Array:
    R = validation.array("R", value)
    if R.shape != (n, n):
        raise InputError(f"R is {shape_text(R.shape)}, but it must be {n}×{n} because rho has {n} masses")
    if R.diagonal().any():
        i = np.flatnonzero(R.diagonal())[0]
        raise InputError(f"R[{i}, {i}] is {R[i, i]:g}, but the diagonal of R must be zero")
    return validation.symmetric("R", R)
