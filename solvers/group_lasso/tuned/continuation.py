"""The falling sequence of weights by which descent approaches μ."""

import math

_FAST_FALL, _SLOW_FALL = 0.125, 0.25
"""The ratio of a stage's weight to the last one's, while the support has at most m/2 rows and after."""


class Continuation:
    """Each stage has a share of the last one's weight, and starts from its solution.

    Once the support stops growing, the next stage skips straight to μ, on that support alone. Without noise
    that ends the path. With noise it finds the weight at which more rows enter.
    Stages keep the support well below m rows, so a tall A needs only one.
    """

    def __init__(self, mu: float, m: int, n: int) -> None:
        self._mu, self._m, self.tall = mu, m, 2 * n <= m
        self._last_support = 0
        self._level = math.inf
        """The weight of the latest stage that did not skip to μ."""
        self.admission = math.inf
        """The score above which a column should join the working set."""
        self.skipping = False

    @property
    def weight(self) -> float:
        return self._mu if self.skipping else self._level

    def advance(self, settled: bool, largest: float, support: int) -> bool:
        """Start another stage if one is due, given `largest` = max_i ‖(Aᵀr)[i, :]‖. Says whether it was."""
        self.admission, level = self._level, self._level
        if not self.skipping and not (settled and level > self._mu and largest <= 3 * level):
            return False
        # Many more than m/2 columns are too ill-conditioned for a long step.
        small = support <= self._m / 2
        steady = support <= 1.2 * self._last_support or largest <= 1.05 * level
        lower = (0 if self.tall else _FAST_FALL if small else _SLOW_FALL) * min(level, largest)
        self.skipping = small and steady and support > 0 and lower > self._mu and not self.skipping
        self._last_support = support
        if not self.skipping:
            self._level = max(self._mu, lower)
            # Scores fall with the weight, so only the columns that were about to enter are likely to.
            self.admission = max(self._level, 0.9 * min(level, largest) if support else 0.0)
        return True
