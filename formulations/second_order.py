"""What second derivatives show of a nearly stationary point."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from formulations.family import Saddle
from formulations.solution import Array
from formulations.thresholds import CLEAR_CURVATURE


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

    def saddle(self, terms: float, error: float, *, on_a_bound: bool) -> Saddle:
        """`terms` is the size of the Hessian's terms. The point's own `error` blurs them by its root."""
        falling = self.values < -max(CLEAR_CURVATURE, math.sqrt(error)) * terms
        return "" if not falling.any() else "maximum" if falling.all() and not on_a_bound else "saddle"
