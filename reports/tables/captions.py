"""The sentences that go with the tables: the reference, the rows' messages, and the rules of the run."""

import math
from collections.abc import Sequence
from typing import Any

from formulations.core import text

from ..cost import SELF_REPORTED
from ..results import DECLINED, InstanceResults, ReferenceRow, Results, Row
from ..statistics import FAILURE_FACTOR, RESAMPLINGS

_MOST_CHOSEN_ON = 200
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
    if results.cost.is_time:
        shift = f"{results.shift * 1e3:g} ms" if 0 < results.shift < 1 else f"{results.shift:g} s"
        what, charge = "times", f"the limit of {results.time_limit:g} s"
    else:
        shift, what = "1", "counts"
        charge = f"{FAILURE_FACTOR} times the largest count of any success"
    return (
        f"The geometric mean of the {what} is shifted by {shift}. A failure is charged "
        f"{charge}. Only methods that have a row on every instance get a mean."
    )


INTERVALS = f"An interval holds 95% of a ratio's values over {RESAMPLINGS:,} resamplings of the instances."
MARKED = f"A count marked {SELF_REPORTED} is only self-reported."


def cost_sentence(results: Results) -> str:
    """What to know of a ranking that is not by time."""
    cost, rows = results.cost, [row for row in results.rows_at_every_tolerance if row.correct]
    if cost.is_time:
        return results.cost_fault
    sentences = [f"Methods are ranked by their {cost.noun}, and not by time."]
    if cost.name == "iterations":
        sentences += ["Iterations of different kinds of method are not comparable."]
    if cost.name == "matvecs":
        sentences += ["A matvec is one product with the data matrix or its transpose."]
        if factoring := dict.fromkeys(row.method for row in rows if row.counts.get("factorisations")):
            sentences += [f"That leaves out the work of the factorisations in {text.listed(factoring)}."]
    if counted := dict.fromkeys(row.method for row in rows if not row.is_self_reported(cost)):
        sentences += [f"The harness counted for {text.listed(counted)}, in a solve that was not timed."]
    if any(row.is_self_reported(cost) for row in rows):
        sentences += [f"{'Every other' if counted else 'Every'} count is self-reported."]
    if any(row.status == "timeout" for row in results.rows_at_every_tolerance):
        sentences += ["The time limit still holds, so slow code can fail where its method would not."]
    if results.lacking:
        verb = "is" if len(results.lacking) == 1 else "are"
        sentences += [f"{text.listed(results.lacking)} {verb} left out, for lack of this count."]
    return " ".join(sentences)


def choice_sentence(results: Results) -> str:
    chosen = {row.method: row.chosen_among for row in results.rows if row.chosen_among}
    if not results.chosen_on:
        return ""
    methods = text.listed(f"{name} (of {count:,} tried)" for name, count in chosen.items())
    return (
        f"{f'The options of {methods}' if chosen else 'Options'} were chosen on "
        f"{text.listed(results.chosen_on, _MOST_CHOSEN_ON)}: by the most instances solved, and then by the "
        f"least geometric mean {results.cost.noun} on those. All results are on the other instances."
    )


def shared_options(rows: Sequence[Row]) -> tuple[dict[str, Any], list[str]]:
    """The options that an outside solver had in all of these rows, and the names of those that varied."""
    given = [{**row.options, **row.solver_options} for row in rows]
    same = {name: v for name, v in given[0].items() if all(each.get(name) == v for each in given)}
    return same, list(dict.fromkeys(name for each in given for name in each if name not in same))


def imported(rows: Sequence[Row]) -> list[str]:
    """The packages of a user's method, with their versions."""
    return list(dict.fromkeys(f"{name} {version}" for row in rows for name, version in row.packages.items()))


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
