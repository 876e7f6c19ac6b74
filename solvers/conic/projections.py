"""The Euclidean projection on a product of cones, exact up to the rounding of each cone's largest entry."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from formulations.conic.cones import Cone, places
from formulations.core.errors import InputError
from formulations.core.solution import Array
from formulations.core.validation import shape_text


def project(cones: Sequence[Cone], s: ArrayLike) -> Array:
    """The point of the cone K that is nearest to s in the Euclidean norm.

    The nearest point of the dual cone, where the multipliers z lie, is ``s + project(cones, -s)``.

    Parameters
    ----------
    cones : sequence of cones
        The factors of K, such as `problem.cones`.
    s : array_like
        A vector with an entry for each row of the cones, such as ``problem.h - problem.G @ x``.

    Returns
    -------
    ndarray
        A new vector. A cone that holds its part of s leaves it as it is, and one whose part is not finite
        gives NaN.

    Raises
    ------
    InputError
        If s has the wrong shape.
    """
    s, size = np.asarray(s, dtype=np.float64), sum(cone.count * cone.size for cone in cones)
    if s.shape != (size,):
        raise InputError(f"s is {shape_text(s.shape)}, but the cones have {size:,} entries")
    nearest = np.empty(size)
    with np.errstate(all="ignore"):
        for cone, rows in places(cones, 0):
            v = s[rows].reshape(cone.count, cone.size)
            # A projection on a cone commutes with scaling, and a power of 2 scales without rounding.
            largest = np.abs(v).max(axis=1, keepdims=True)
            finite, exponent = np.isfinite(largest), np.frexp(largest)[1]
            found = cone.project(np.where(finite, np.ldexp(v, -exponent), 0))
            nearest[rows] = np.where(finite, np.ldexp(found, exponent), np.nan).ravel()
    return nearest
