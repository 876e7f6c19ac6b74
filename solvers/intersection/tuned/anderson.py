"""Anderson acceleration (type II) of a fixed-point iteration w ← w + g(w)."""

import numpy as np
from scipy.linalg import lapack

from formulations.core.solution import Array

_MEMORY = 20
_MOST_ENTRIES = 10_000_000
"""Long vectors get a shorter memory."""


class Anderson:
    """Extrapolates from the latest steps, and goes back to the plain step if that made ‖g‖ grow."""

    def __init__(self, size: int) -> None:
        memory = int(np.clip(_MOST_ENTRIES // size, 5, _MEMORY))
        self.changes, self.moves = np.empty((memory, size)), np.empty((memory, size))
        self.gram = np.zeros((memory, memory))
        self.restart()

    def restart(self) -> None:
        self.count = 0
        self.last: tuple[Array, Array, float] | None = None

    def advance(self, plain: Array, g: Array) -> Array:
        """The next w, given the plain next point, and its step g in the norm that the iteration contracts."""
        last, square = self.last, float(g @ g)
        self.last = plain, g, square
        if last is None:
            return plain
        last_plain, last_g, last_square = last
        if self.count and not square <= last_square:
            self.restart()
            return last_plain
        slot, k = self.count % len(self.gram), min(self.count + 1, len(self.gram))
        self.changes[slot], self.moves[slot] = g - last_g, plain - last_plain
        self.count += 1
        self.gram[slot, :k] = self.gram[:k, slot] = self.changes[:k] @ self.changes[slot]
        # The term in ‖g‖² bounds the weights where g hardly changes, as it does when there is no fixed point.
        ridge = np.diag(1e-10 * self.gram.diagonal()[:k] + 1e-10 * square)
        _, weights, failed = lapack.dposv(self.gram[:k, :k] + ridge, self.changes[:k] @ g)
        return plain if failed else plain - weights @ self.moves[:k]
