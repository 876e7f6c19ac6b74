"""The falling sequence of weights by which descent approaches μ."""

import math

_SHRINK = 0.25


class Continuation:
    """Each stage has a quarter of the last one's weight, and starts from its solution.

    Once the support stops growing, the next stage is a leap: it goes straight to μ, on that support
    alone. Without noise that ends the path. With noise it finds the weight at which more rows enter.
    """

    def __init__(self, mu: float, m: int) -> None:
        self._mu, self._m = mu, m
        self._last_support = 0
        self.level = math.inf
        """The weight of the latest stage that was not a leap."""
        self.leaping = False

    @property
    def weight(self) -> float:
        return self._mu if self.leaping else self.level

    def finished(self, settled: bool, largest: float) -> bool:
        """Whether another stage is due, given `largest` = max_i ‖(Aᵀr)[i, :]‖ after a round."""
        return self.leaping or (settled and self.level > self._mu and largest <= 2 * self.level)

    def advance(self, largest: float, support: int) -> None:
        """Start the next stage."""
        # Many more than m/2 columns are too ill-conditioned for a long step.
        steady = 0 < support <= min(1.1 * self._last_support, self._m / 2)
        self.leaping = steady and not self.leaping and _SHRINK * self.level > self._mu
        self._last_support = support
        if not self.leaping:
            self.level = max(self._mu, _SHRINK * min(self.level, largest))
