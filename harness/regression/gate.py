"""Compares a run with a baseline, cell by cell."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from formulations.core.errors import InputError, unknown
from harness.judging.results import read_results
from harness.regression.baseline import Baseline, CellSummary, read_baseline, summarise
from harness.regression.rules import accuracy_change, timing_change, work_change
from harness.reporting import Change
from harness.store.folder import RunFolder


def gate(
    run: Path, baseline: Path, *, excuse: Sequence[str] = (), timing: str | None = None, slowdown: float = 1.5
) -> list[Change]:
    """`baseline` is a run folder or a saved file. `timing` names the method that times are divided by."""
    new = summarise(read_results(RunFolder(run)))
    old = summarise(read_results(RunFolder(baseline))) if baseline.is_dir() else read_baseline(baseline)
    _restore_long_names(old, new)
    _check_request(old, new, excuse, timing, slowdown)
    changes = []
    for name, before in old.instances.items():
        after = new.instances.get(name)
        for method, was in before.methods.items():
            if after is None or method not in after.methods:
                verdict, detail = "missing", "not in this run"
            elif after.data != before.data:
                verdict, detail = "not comparable", "its data changed"
            elif new.tol != old.tol:
                verdict, detail = "not comparable", f"the tolerance changed from {old.tol:g} to {new.tol:g}"
            elif new.criterion != old.criterion:
                verdict, detail = (
                    "not comparable",
                    f"the criterion changed from {old.criterion} to {new.criterion}",
                )
            else:
                same_rules = (old.format == 1) == (new.format == 1)
                scale = before.scale if same_rules else max(before.scale, after.scale)
                # Only the strict criterion holds a solved answer's objective near the optimum.
                scale = scale if new.criterion == "strict" else math.inf
                verdict, detail = accuracy_change(
                    was, after.methods[method], scale, new.tol, same_rules, after.maximise
                )
                earlier_search = old.format < 3 <= new.format and verdict in ("worse", "newly failing")
                if earlier_search and _as_close_as_before(was, after.methods[method]):
                    verdict = "same"
                work = work_change(was, after.methods[method]) if verdict in ("same", "better") else None
                if work and (verdict == "same" or work[0] == "worse"):
                    verdict, detail = work
                if timing and verdict in ("same", "better"):
                    verdict, detail = timing_change(method, timing, before, after, slowdown) or (
                        verdict,
                        detail,
                    )
            changes.append(Change(name, method, verdict, detail))
    known = {(change.instance, change.method) for change in changes}
    for name, after in new.instances.items():
        changes += [
            Change(name, m, "new", now.status) for m, now in after.methods.items() if (name, m) not in known
        ]
    earlier = 1 in (old.format, new.format)
    return [replace(c, excused=_named(c.method, excuse), earlier_rules=earlier) for c in changes]


def _restore_long_names(old: Baseline, new: Baseline) -> None:
    """A user's function was once called `file.function` if a method of any family had its name."""
    for name, before in old.instances.items():
        methods = new.instances[name].methods if name in new.instances else {}
        for long_name in before.methods.keys() - methods.keys():
            if (short := long_name.partition(".")[2]) in methods.keys() - before.methods.keys():
                methods[long_name] = methods.pop(short)


def _named(label: str, names: Sequence[str]) -> bool:
    """A name also stands for the method's rows with options."""
    return label in names or label.partition(" ")[0] in names


def _check_request(
    old: Baseline, new: Baseline, excuse: Sequence[str], timing: str | None, slowdown: float
) -> None:
    cells = [pair for instance in old.instances.values() for pair in instance.methods.items()]
    if not cells:
        raise InputError("the baseline has no cell, so it would let anything pass")
    labels = dict.fromkeys(
        m for run in (old, new) for instance in run.instances.values() for m in instance.methods
    )
    for name in excuse:
        if not any(_named(label, [name]) for label in labels):
            raise unknown("method to excuse", name, labels)
    if timing is None:
        return
    if not slowdown > 1:
        raise InputError(f"slowdown must be above 1, but it is {slowdown:g}")
    if timing not in dict(cells):
        raise unknown("method to time against", timing, dict(cells))
    if not any(method == timing and cell.seconds for method, cell in cells):
        raise InputError(
            f"the baseline has no time of {timing}; save it with --times from a run that it solves"
        )


def _as_close_as_before(was: CellSummary, now: CellSummary) -> bool:
    """An earlier release showed an unsolved cell's best answer, which may now be one of its trials."""
    return not (was.passed or now.passed) and was.error is not None and now.closest <= 2 * was.error
