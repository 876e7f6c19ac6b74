"""How often each method succeeds on a family's instances, and its mean time."""

from collections.abc import Sequence

from formulations.core import text

from ..results import DECLINED, InstanceResults, Results, Row
from ..statistics import common_times, shifted_geometric_mean
from .table import Table, numbers, words


def success_table(instances: Sequence[InstanceResults], results: Results) -> Table:
    rows: dict[str, list[Row]] = {}
    for row in (row for instance in instances for row in instance.rows):
        rows.setdefault(row.method, []).append(row)
    ran = {name for name, own in rows.items() if any(row.status not in DECLINED for row in own)}
    times = {name: own for name, own in common_times(instances).items() if name in ran}
    means = {
        name: shifted_geometric_mean(own, results.time_limit, results.shift) for name, own in times.items()
    }
    declined = {name: sum(row.status in DECLINED for row in own) or None for name, own in rows.items()}
    solved = {name: sum(row.correct for row in own) for name, own in rows.items()}
    names = sorted(rows, key=lambda name: (name not in means, means.get(name, 0), -solved[name]))
    least = min(means.values(), default=1)
    claims = any(row.right_claim for own in rows.values() for row in own)
    columns = [
        words("method", names),
        numbers("instances", "instances", [len(rows[name]) for name in names], "{:,}".format),
        numbers("solved", "correct" if claims else "solved", [solved[name] for name in names], "{:,}".format),
        numbers("declined", "could not run", [declined[name] for name in names], "{:,}".format),
        numbers(
            "rate",
            "success rate",
            [solved[n] / len(rows[n]) if n in ran else None for n in names],
            "{:.0%}".format,
        ),
        numbers("mean_seconds", "shifted geometric mean", [means.get(name) for name in names], text.duration),
        numbers("ratio", "vs best", [means[n] / least if n in means else None for n in names], text.ratio),
    ]
    return Table(columns, ["" if name in ran else "unavailable" for name in names]).without_gaps()
