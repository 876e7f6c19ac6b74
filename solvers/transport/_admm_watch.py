"""Tells a run of `admm` that goes nowhere from one that is only slow."""

import math

import numpy as np

PERIOD = 256
"""The iterations between two samples."""


class Watch:
    """Compares successive windows of samples, which lengthen so that slow cycles fit in them too.

    The residual alone cannot tell: it stays level for thousands of iterations while Z slides along a face.
    Then the augmented Lagrangian has a trend, whereas in a cycle it only scatters about its mean.
    """

    def __init__(self) -> None:
        self.samples: list[tuple[float, float]] = []
        self.length, self.doubt = 8, 0.0
        self.E = self.L = math.inf

    def stuck(self, E: float, L: float) -> bool:
        """True after three idle windows, with no fall of E and no trend of L. Two busy ones undo one."""
        self.samples.append((E, L))
        if len(self.samples) < self.length:
            return False
        window = np.array(self.samples)
        E, L = window.mean(axis=0)
        idle = 0.9 * self.E < E and abs(L - self.L) <= window[:, 1].std() + 1e-14 * abs(L)
        self.doubt = self.doubt + 1 if idle else max(self.doubt - 0.5, 0)
        self.samples, self.length, self.E, self.L = [], self.length + self.length // 8, E, L
        return self.doubt >= 3
