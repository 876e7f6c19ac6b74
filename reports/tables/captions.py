"""The sentences that go with the tables: the reference, the rows' messages, and the rules of the run."""

import math
from collections.abc import Sequence

from formulations.core import text

from ..results import DECLINED, InstanceResults, ReferenceRow, Results, Row

_SEARCHED = {
    "fastest": "at the fastest setting of its own tolerance that a search found to pass",
    "loosest": "at the loosest setting of its own tolerance that passes, unless that was fixed",
}


def reference_sentence(instance: InstanceResults) -> str:
    reference = instance.reference
    if reference.kind in ("infeasible", "unbounded"):
        return text.printable(_proof_sentence(reference))
    lead = f"{_proof_sentence(reference)} " if reference.borderline else ""
    if reference.objective is None:
        return text.printable(f"{lead}No reference could be verified. {reference.warning}".strip())
    parts = [
        f"{lead}Reference {text.objective(reference.objective)} ({reference.kind}, from {reference.source})"
    ]
    if reference.bound is not None:
        parts.append(f"{'upper' if instance.maximise else 'lower'} bound {text.objective(reference.bound)}")
    if reference.resolution:
        why = "rounding lets" if reference.widened else "with an absolute test that lets"
        parts.append(f"{why} objectives within {text.scientific(reference.resolution)} pass")
    parts += [
        f"{name} {text.measure(reference.extras[k])}"
        for k, name in instance.columns.items()
        if k in reference.extras
    ]
    return text.printable(f"{', '.join(parts)}. {reference.warning}".strip())


def _proof_sentence(reference: ReferenceRow) -> str:
    if not reference.ray_source:
        return f"The instance is {reference.kind}, as {reference.source} says."
    ray = f"a checked ray from {reference.ray_source} proves"
    margin = text.scientific(reference.margin) if math.isfinite(reference.margin) else ""
    if reference.borderline:
        both = "A point that passes and a claim of infeasibility are both correct."
        neither = "A claim of infeasibility is correct, and no point that is nearly feasible is called wrong."
        fact = f"The instance is borderline: {ray} it infeasible, but by a violation of only {margin}."
        return f"{fact} {neither if reference.objective is None else both}"
    rounding = "" if reference.ray_is_exact else " to within the rounding of its data"
    least = f" Its margin is a violation of {margin}." if margin else ""
    return f"The instance is {reference.kind}, as {ray}{rounding}.{least}"


def notes(rows: Sequence[Row]) -> list[tuple[str, str]]:
    """Each distinct message, with the methods that it concerns."""
    methods: dict[str, dict[str, None]] = {}
    for row in rows:
        if row.message:
            methods.setdefault(row.message, {})[row.method] = None
    return [
        (text.printable(text.listed(names)), text.printable(message)) for message, names in methods.items()
    ]


def placed_notes(instances: Sequence[InstanceResults]) -> list[tuple[str, str]]:
    """The same for the rows that ran on several instances, naming these too. The user's own come first."""
    cells: dict[str, list[tuple[str, Row]]] = {}
    for name, row in sorted(
        ((i.name, r) for i in instances for r in i.rows), key=lambda c: c[1].role != "user"
    ):
        if row.message and row.status not in DECLINED:
            cells.setdefault(row.message, []).append((name, row))
    found = []
    for message, own in cells.items():
        places = text.listed(dict.fromkeys(name for name, _ in own), 3)
        methods = text.listed(dict.fromkeys(row.method for _, row in own))
        found.append((f"{methods} on {places}" if len(instances) > 1 else methods, message))
    return found


def rules_sentence(results: Results) -> str:
    tol, threads = text.tolerance(results.tol), text.counted(results.threads, "thread")
    pending = f" {text.counted(results.pending, 'cell')} did not finish." if results.pending else ""
    solved = f"Solved means checked to {tol}."
    if results.criterion != "strict":
        solved = (
            f"Solved means that the {results.criterion} criterion holds at {tol}, recomputed from the point "
            "and its multipliers; the columns gap and violation are strict."
        )
    timed = f"A time is the median of the repeats on {threads}, set-up included."
    return f"{solved} {timed} {protocol_sentence(results)}{pending}"


def means_sentence(results: Results) -> str:
    shift = f"{results.shift * 1e3:g} ms" if 0 < results.shift < 1 else f"{results.shift:g} s"
    return (
        f"The geometric mean of the times is shifted by {shift}. A cell that is not correct is charged the "
        f"limit of {results.time_limit:g} s. Only methods that have a row on every instance get a mean."
    )


def protocol_sentence(results: Results) -> str:
    rows = [row for row in results.rows if row.setting is not None]
    if results.setting is None:
        rule = f"Each method is timed {_SEARCHED[results.searched_for]}"
        exceptions = [row for row in rows if row.setting_is_fixed]
    elif isinstance(results.setting, str):
        rule = (
            "There was no search for a setting: outside solvers ran at their own defaults, and other methods "
            f"with their own tolerance at {text.tolerance(results.tol)}"
        )
        exceptions = [row for row in rows if row.setting_from == "fixed" and row.setting != results.tol]
    else:
        own = text.tolerance(results.setting)
        rule = f"There was no search for a setting: every method that has a tolerance of its own ran at {own}"
        exceptions = [row for row in rows if row.setting_from == "defaults" or row.setting != results.setting]
    names = text.listed(dict.fromkeys(row.method for row in exceptions), 4)
    if names and len(exceptions) == len(rows):
        return "There was no search for a setting: each method's own tolerance was fixed beforehand."
    how = "the setting was fixed" if results.setting is None else "another setting was fixed"
    return f"{rule}. For {names}, {how}." if names else f"{rule}."
