"""Figures across instances. A time of None is a failure."""

from collections.abc import Mapping, Sequence

import numpy as np

from .results import InstanceResults

Times = Mapping[str, Sequence[float | None]]


def common_times(instances: Sequence[InstanceResults]) -> Times:
    """Of the methods that have a row on every instance: means over different sets do not compare."""
    tables = [{r.method: r.seconds if r.correct else None for r in i.rows} for i in instances]
    return {name: [table[name] for table in tables] for name in tables[0] if all(name in t for t in tables)}


def shifted_geometric_mean(times: Sequence[float | None], limit: float, shift: float) -> float:
    charged = np.array([limit if seconds is None else seconds for seconds in times])
    return float(np.exp(np.log(charged + shift).mean()) - shift)


def performance_profiles(times: Times) -> dict[str, list[tuple[float, float]]]:
    """Dolan and Moré (2002): each τ at which the share of instances solved within τ × the best time rises."""
    best = [min(filter(None, column), default=0.0) for column in zip(*times.values(), strict=True)]
    profiles = {}
    for name, own in times.items():
        ratios = sorted(seconds / least for seconds, least in zip(own, best, strict=True) if seconds)
        profiles[name] = list({tau: (rank + 1) / len(best) for rank, tau in enumerate(ratios)}.items())
    return profiles


def fitted_slope(sizes: Sequence[float], seconds: Sequence[float]) -> float | None:
    """The p of seconds ≈ c·sizeᵖ, by least squares on the logarithms. It takes three sizes."""
    return float(np.polyfit(np.log(sizes), np.log(seconds), 1)[0]) if len(set(sizes)) >= 3 else None
