"""A run reduced to what the gate compares, and its text file: TOML, sorted, with one line for each cell."""

import json
import math
from pathlib import Path

from pydantic import BaseModel

from formulations.core.errors import InputError
from harness.data.formats.toml_files import read_toml
from harness.errors import at
from harness.judging.outcomes import CRITERION_COLUMNS
from harness.reporting import InstanceResults, Results, Row
from harness.store.folder import write_atomically
from harness.suites.table import validated

FORMAT = 3
"""Before format 3, an unsolved cell held the closest answer at any setting, however loose. Format 1 has no
`correct`, and its errors are those of `harness.judging.regimes.first_release`."""
_HEADING = "# An accuracy baseline for `harness check`."
_DIGITS = {"error": 2, "seconds": 3}


class CellSummary(BaseModel):
    status: str
    correct: bool = False
    """Whether it rightly called the instance infeasible or unbounded."""
    objective: float | None = None
    error: float | None = None
    """The largest measure that the tolerance limits."""
    own_tol: bool = False
    """Whether the method has a tolerance, and so gives just the accuracy that it is asked for."""
    setting: float | None = None
    """The loosest that the search found to pass."""
    counts: dict[str, int | float] = {}
    """The least of each that a correct answer took, with `iterations` among them."""
    seconds: float | None = None
    best_seconds: float | None = None
    """The fastest repeat. It is not saved."""
    closest: float = math.inf
    """The least error at the other settings that were tried. It is not saved."""

    @property
    def passed(self) -> bool:
        return self.status == "solved" or self.correct


class InstanceSummary(BaseModel):
    data: str
    scale: float
    """What differences of the objective are relative to."""
    methods: dict[str, CellSummary] = {}
    maximise: bool = False
    """It is not saved, since the run that is checked has the same data."""


class Baseline(BaseModel):
    format: int = FORMAT
    tol: float
    criterion: str = "strict"
    instances: dict[str, InstanceSummary] = {}


def summarise(results: Results) -> Baseline:
    version = 1 if results.earlier_rules else 2 if results.searched_for == "loosest" else FORMAT
    instances = {
        f"{i.family}/{i.name}": _instance(i, results.criterion != "strict", version)
        for i in results.instances
    }
    return Baseline(format=version, tol=results.tol, criterion=results.criterion, instances=instances)


def _instance(instance: InstanceResults, by_criterion: bool, version: int) -> InstanceSummary:
    methods = {row.method: _cell(row, by_criterion) for row in instance.rows}
    for row in (row for row in instance.rows if row.correct and version >= 3):
        methods[row.method].setting, methods[row.method].counts = _loosest(row), _least_counts(row)
    return InstanceSummary(
        data=instance.fingerprint, scale=instance.reference.scale, methods=methods, maximise=instance.maximise
    )


def _cell(row: Row, by_criterion: bool) -> CellSummary:
    optimality = row.rel_gap if row.stationarity is None else row.stationarity
    errors = [row.extras[key] for key in CRITERION_COLUMNS if key in row.extras] if by_criterion else []
    return CellSummary(
        status=row.status,
        correct=row.right_claim,
        objective=row.objective,
        error=None if row.violation is None else max(errors or [row.violation, optimality or 0]),
        own_tol=row.setting is not None,
        seconds=row.seconds if row.correct else None,
        closest=min((trial.error for trial in row.trials if trial.is_comparable), default=math.inf),
        best_seconds=row.seconds_min if row.correct else None,
    )


def _loosest(row: Row) -> float | None:
    """Unlike the fastest, it does not depend on the noise of the clock."""
    passing = [trial.setting for trial in row.trials if trial.correct and not trial.at_defaults]
    return max([*passing, *[row.setting or 0] * (row.setting_from == "search")], default=None)


def _least_counts(row: Row) -> dict[str, float]:
    """Over the passing settings, for the same reason. An outside solver's other counts are incidental."""
    others = [{"iterations": each.iterations, **each.counts} for each in row.trials if each.correct]
    own = {"iterations": row.iterations, **(row.counts if row.role != "external" else {})}
    least = {
        name: min(known for each in (own, *others) if (known := each.get(name)) is not None)
        for name, count in own.items()
        if count is not None
    }
    # The harness counts only at the fastest setting.
    counted = row.counted if _loosest(row) in (None, row.setting) else {}
    return least | {f"counted_{name}": count for name, count in counted.items()}


def save_baseline(results: Results, file: Path, *, times: bool) -> None:
    """Times are left out unless asked for, since they would change every line at every save."""
    if results.pending or not results.instances:
        raise InputError("the run is not finished; resume it before you save a baseline")
    if file.is_dir() or (
        file.exists() and file.stat().st_size and _HEADING.encode() not in file.read_bytes()[:999]
    ):
        raise InputError(f"{file}: this exists and is not a baseline; choose another name")
    summary = summarise(results)
    lines = [_HEADING, f"format = {summary.format}", f"tol = {results.tol!r}"]
    lines += [f'criterion = "{results.criterion}"'] * (results.criterion != "strict")
    # Digits that the gate cannot see would only add noise to a diff.
    digits = _DIGITS | {"objective": next((k + 3 for k in range(13) if 10.0**-k <= results.tol), 17)}
    for name, instance in sorted(summary.instances.items()):
        table = f"instances.{_quoted(name)}"
        lines += ["", f"[{table}]", f'data = "{instance.data}"', f"scale = {instance.scale:.2e}"]
        for method, cell in sorted(instance.methods.items()):
            figures = cell.model_dump(
                include={*digits} - (set() if times else {"seconds"}), exclude_none=True
            )
            pairs = [f"status = {_quoted(cell.status)}", *["correct = true"] * cell.correct]
            pairs += [f"{key} = {value:.{digits[key] - 1}e}" for key, value in figures.items()]
            pairs += [f"setting = {cell.setting!r}"] * bool(cell.setting)
            counts = ", ".join(f"{_key(name)} = {count!r}" for name, count in sorted(cell.counts.items()))
            pairs += [f"counts = {{ {counts} }}"] * bool(counts)
            lines.append(f"methods.{_quoted(method)} = {{ {', '.join(pairs)} }}")
    write_atomically(file, "\n".join([*lines, ""]).encode())


def read_baseline(file: Path) -> Baseline:
    with at(file):
        content = read_toml(file)
        if not isinstance(stored := content.get("format"), int):
            raise InputError("not a baseline; save one with `harness baseline DIR`")
        if stored > FORMAT:
            raise InputError(f"format {stored} is newer than this release reads ({FORMAT}); upgrade it")
        return validated(Baseline, content)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _quoted(name)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
