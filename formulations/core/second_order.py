"""What second derivatives show of a nearly stationary point."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from formulations.core.family import Saddle
from formulations.core.solution import Array
from formulations.core.thresholds import CLEAR_CURVATURE, ROUNDING


class Curvature(NamedTuple):
    """The Lagrangian's, along each of the principal `directions` that keep the constraints."""

    values: Array
    directions: Array

    @classmethod
    def of(cls, hessian: Array, normals: Array) -> "Curvature":
        """`normals` has a row for each constraint."""
        tangents = linalg.null_space(normals) if normals.size else np.eye(len(hessian))
        values, vectors = np.linalg.eigh(tangents.T @ (hessian + hessian.T) @ tangents / 2)
        return cls(values, tangents @ vectors)

    def fall(self, gradient: Array, room: float) -> float:
        """How much a step of up to `room` along each direction would lower the Lagrangian, in all."""
        slopes, bends = np.abs(gradient @ self.directions), np.maximum(self.values, 0)
        steps = np.where(slopes < room * bends, slopes / np.where(bends > 0, bends, 1), room)
        return float(steps @ (slopes - bends * steps / 2))

    def saddle(self, terms: Array, error: float, *, on_a_bound: bool) -> Saddle:
        """`terms` are the sizes of the Hessian's entries. The point's own `error` blurs them by its root."""
        own = (np.abs(self.directions) * (terms @ np.abs(self.directions))).sum(axis=0)
        noise = ROUNDING * len(terms) * terms.max()
        falling = self.values < -max(CLEAR_CURVATURE, math.sqrt(error)) * own - noise
        return "" if not falling.any() else "maximum" if falling.all() and not on_a_bound else "saddle"
