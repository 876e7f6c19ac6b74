"""Figures across instances. A cost of None is a failure."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .results import InstanceResults, Results

Costs = Mapping[str, Sequence[float | None]]
Interval = tuple[float, float]
LEAST_INSTANCES = 5
"""A distribution over fewer says nothing that their table does not."""
RESAMPLINGS = 2000
FAILURE_FACTOR = 10
"""A count has no limit to charge a failure, so that counts as this multiple of the largest success."""


def common_costs(instances: Sequence[InstanceResults]) -> Costs:
    """Of the methods that have a row on every instance: means over different sets do not compare."""
    tables = [{r.method: r.cost if r.correct else None for r in i.rows} for i in instances]
    return {name: [table[name] for table in tables] for name in tables[0] if all(name in t for t in tables)}


def shifted_geometric_mean(times: Sequence[float | None], limit: float, shift: float) -> float:
    charged = np.array([limit if seconds is None else seconds for seconds in times])
    return float(np.exp(np.log(charged + shift).mean()) - shift)


class Means(NamedTuple):
    """The rule for the means of one table."""

    charge: float
    """What a failure counts as."""
    shift: float

    @classmethod
    def of(cls, instances: Sequence[InstanceResults], results: Results) -> "Means":
        if results.cost.is_time:
            return cls(results.time_limit, results.shift)
        largest = max((row.cost or 1 for i in instances for row in i.rows if row.correct), default=1)
        return cls(FAILURE_FACTOR * largest, 1.0)

    def __call__(self, costs: Sequence[float | None]) -> float:
        return shifted_geometric_mean(costs, self.charge, self.shift)

    def interval(self, own: Sequence[float | None], other: Sequence[float | None]) -> Interval | None:
        """For the ratio of two methods' means: the middle 95% of it over resamplings of the instances.

        This is Efron's (1979) bootstrap. Both methods get the same instances, and the seed is fixed.
        """
        if len(own) < LEAST_INSTANCES:
            return None
        logs = np.log(np.array([[c or self.charge for c in each] for each in (own, other)]) + self.shift)
        means = np.exp(logs @ _resamplings(len(own)).T) - self.shift
        low, high = np.quantile(means[0] / means[1], [0.025, 0.975])
        return float(low), float(high)


@lru_cache(maxsize=4)
def _resamplings(count: int) -> np.ndarray:
    """Each row holds the share that each instance has of one sample."""
    return np.random.default_rng(0).multinomial(count, np.full(count, 1 / count), RESAMPLINGS) / count


def best_of_all(times: Costs) -> list[float | None]:
    """On each instance, the least of all methods."""
    return [min(filter(None, column), default=None) for column in zip(*times.values(), strict=True)]


def performance_profiles(times: Costs) -> dict[str, list[tuple[float, float]]]:
    """Dolan and Moré (2002): each τ at which the share of instances solved within τ × the best time rises."""
    best = [least or 0.0 for least in best_of_all(times)]
    profiles = {}
    for name, own in times.items():
        ratios = sorted(seconds / least for seconds, least in zip(own, best, strict=True) if seconds)
        profiles[name] = list({tau: (rank + 1) / len(best) for rank, tau in enumerate(ratios)}.items())
    return profiles


def fitted_slope(sizes: Sequence[float], seconds: Sequence[float]) -> float | None:
    """The p of seconds ≈ c·sizeᵖ, by least squares on the logarithms. It takes three sizes."""
    return float(np.polyfit(np.log(sizes), np.log(seconds), 1)[0]) if len(set(sizes)) >= 3 else None
