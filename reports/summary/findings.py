"""What a reader should know first, computed from the rows."""

from collections.abc import Iterator, Sequence

from formulations.core import text

from ..document import Paragraph
from ..outside_solvers import commercial_methods
from ..results import DECLINED, InstanceResults, Results, Row, introduced
from ..tables.captions import choice_sentence, cost_sentence
from . import set_findings
from .standings import standings

EARLIER_RULES = (
    "Earlier rules gave these verdicts, and could be misled where large and small numbers mix. "
    "Run the comparison again to have it judged by today's."
)
_MOST_REASONS = 6


def summary(results: Results) -> list[Paragraph]:
    """The few sentences that open a report and end the terminal's output: one paragraph for each family."""
    found = []
    # Those with a method of the user's come first.
    for instances in sorted(
        results.families, key=lambda own: all(r.role != "user" for i in own for r in i.rows)
    ):
        name = f", {instances[0].name}" * (len(instances) == 1)
        found.append(Paragraph(standings(instances, results), f"{introduced(instances).title}{name}."))
    for lead, sentence in (("Cost.", cost_sentence(results)), ("Options.", choice_sentence(results))):
        found += [Paragraph(sentence, lead)] * bool(sentence)
    if results.looser:
        others = text.listed(text.tolerance(each.tol) for each in reversed(results.looser))
        found.append(
            Paragraph(f"This summary is for {text.tolerance(results.tol)}. The tables also cover {others}.")
        )
    cells = _single_cells(results)
    if any(row.objective is not None for _, row in cells):
        false = [(i, row) for i, row in cells if _failed(row) and _claimed_success(row)]
        who = _who(false, results) if false else "Nobody."
        among = ", of the rows that are shown" * bool(results.lacking or results.chosen_on)
        found.append(Paragraph(who, f"Claimed success and failed the check{among}:"))
    if absent := dict.fromkeys(row.method for row in results.rows if row.status in DECLINED):
        never = all(row.status in DECLINED for row in results.rows if row.method in absent)
        lead = "Could not run:" if never else "Could not run on some or all instances:"
        found.append(Paragraph(f"{text.listed(absent)}.", lead))
    return [*found, *cautions(results), *licence_caution(results)]


def licence_caution(results: Results) -> Iterator[Paragraph]:
    if names := commercial_methods(row for row in results.rows_at_every_tolerance if row.seconds):
        yield Paragraph(
            f"The licence of a commercial solver may restrict publishing its times, here those of "
            f"{text.listed(names, 4)}. Check it, or hide the names with --anonymise.",
            "Before you publish:",
        )


def set_failures(instances: Sequence[InstanceResults]) -> list[Paragraph]:
    members = [instance for instance in instances if instance.in_set]
    return [*set_findings.failures(members), *set_findings.bare_claims(members)]


def without_points(results: Results) -> str:
    """What to say last if none of the user's own methods returned a point or a right claim."""
    own = [row for row in results.rows_at_every_tolerance if row.role == "user"]
    if not own or any(row.objective is not None or row.correct for row in own):
        return ""
    outcomes = text.listed(dict.fromkeys(f"{row.method} ({row.status})" for row in own))
    return f"None of your methods returned a point: {outcomes}."


def cautions(results: Results) -> Iterator[Paragraph]:
    """Reasons to distrust the verdicts, the times or the run's completeness."""
    if results.earlier_rules:
        yield Paragraph(EARLIER_RULES, "Warning.")
    for instance in [each for each in results.instances if each.reference.warning][:_MOST_REASONS]:
        yield Paragraph(f"On {instance.name}: {instance.reference.warning}", "Contradiction.")
    yield from set_findings.far_off(results)
    yield from set_findings.left_out(results)
    timed = [[row for row in instance.rows if row.seconds] for instance in results.instances]
    busiest = max(
        (row for rows in timed for row in rows if row.cores),
        key=lambda r: r.jobs_on_host / r.cores,
        default=None,
    )
    if busiest and (threads := busiest.jobs_on_host * results.threads) > busiest.cores:
        crowd = f"{threads} threads ran on the {text.counted(busiest.cores, 'core')} of {busiest.host}"
        yield Paragraph(f"Timings shared cores: up to {crowd}. Do not publish these times.", "Warning.")
    elif busiest and busiest.jobs_on_host > 1:
        crowd = f"up to {busiest.jobs_on_host} cells ran at once on {busiest.host}"
        yield Paragraph(f"Timings shared cores' caches and memory bandwidth: {crowd}.", "Warning.")
    split = [
        i.name for i, rows in zip(results.instances, timed, strict=True) if len({r.host for r in rows}) > 1
    ]
    if split:
        message = f"The run was resumed on another host, so the times of {text.listed(split)} do not compare."
        yield Paragraph(message, "Warning.")
    if stateful := {row.method: None for row in results.rows if row.carries_state}:
        carried = f"{text.listed(stateful)} carried state from one solve to the next"
        yield Paragraph(f"{carried}, so each solve was timed in a fresh process.", "Warning.")
    if greedy := {row.method: None for row in results.rows if row.excess_cores}:
        most = max(row.excess_cores for row in results.rows)
        yield Paragraph(
            f"{text.listed(greedy)} kept up to {most:.1f} cores busy, although the run allows "
            f"{text.counted(results.threads, 'thread')}. Those times do not compare with the others.",
            "Warning.",
        )
    if bare := [i.name for i in results.instances if i.shows_curves and not any(row.curve for row in i.rows)]:
        advice = "If a method has a callback, resume the run with these instances in `compare --curves`."
        yield Paragraph(f"{text.listed(bare)}. {advice}", "No curve was recorded on")
    if results.damaged:
        yield Paragraph(
            f"{text.listed(results.damaged)}. Resume the run to replace them.", "Damaged records:"
        )


def other_failures(results: Results) -> Iterator[Paragraph]:
    """Those that the summary leaves out."""
    yield from set_findings.many_left_out(results)
    cells = _single_cells(results)
    if honest := [(i, row) for i, row in cells if _failed(row) and not _claimed_success(row)]:
        yield Paragraph(_who(honest, results), "Not solved, with no claim of success:")
    if unknown := [(i, row) for i, row in cells if row.status == "unverified"]:
        yield Paragraph(_who(unknown, results), "Neither confirmed nor refuted:")


def declined(results: Results) -> Iterator[Paragraph]:
    reasons: dict[tuple[str, str], dict[str, None]] = {}
    for row in (row for row in results.rows if row.status in DECLINED):
        reasons.setdefault((row.status, row.message), {})[row.method] = None
    for (status, message), methods in list(reasons.items())[: 2 * _MOST_REASONS]:
        yield Paragraph(f"{text.listed(methods)}. {message}", f"Could not run ({status}):")
    if (more := len(reasons) - 2 * _MOST_REASONS) > 0:
        yield Paragraph(f"{more:,} more reasons are in results.csv.")


def _single_cells(results: Results) -> list[tuple[InstanceResults, Row]]:
    """The failures on a test set are listed by method instead."""
    return [(instance, row) for instance in results.instances for row in instance.rows if not instance.in_set]


def _failed(row: Row) -> bool:
    return not row.correct and row.status not in ("unverified", *DECLINED)


def _claimed_success(row: Row) -> bool:
    return row.stop == "converged" and row.status != "error"


def _who(cells: list[tuple[InstanceResults, Row]], results: Results) -> str:
    if len(results.instances) == 1:
        return text.listed(f"{row.method} ({row.status})" for _, row in cells) + "."
    places: dict[tuple[str, str], list[str]] = {}
    for instance, row in cells:
        places.setdefault((row.method, row.status), []).append(instance.name)
    where = {
        key: names[0] if len(names) == 1 else f"{len(names):,} instances" for key, names in places.items()
    }
    return text.listed(f"{method} ({status} on {place})" for (method, status), place in where.items()) + "."
