"""Decides what a report says, and in what order."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count

from matplotlib.figure import Figure

from formulations.core import text

from .document import (
    Block,
    Bullets,
    Document,
    Facts,
    Formula,
    Heading,
    Listing,
    Paragraph,
    Picture,
    Tabulation,
)
from .figures import across, canvas, convergence, parameters, per_instance, solutions, sweeps
from .figures.canvas import Drawn
from .figures.style import method_styles
from .results import DECLINED, MOST_INSTANCES, InstanceResults, Results, Row, introduced
from .summary import findings
from .summary.standings import winner
from .tables import matrices
from .tables.captions import (
    MARKED,
    imported,
    placed_notes,
    reference_sentence,
    rules_sentence,
    shared_options,
)
from .tables.instances import RAN, instance_table, marks_sentence, published_table, references_table
from .tables.success import success_caption, success_table
from .tables.table import Table, stacked

MOST_NOTES, MOST_ROWS, MOST_METHODS = 24, 500, 48
_LINE_LETTERS = 145

_NAMES = ("method", "status")
_TIMING = (
    *("role", "setting", "iterations", "seconds", "seconds_min", "seconds_max"),
    *("repeats", "ratio", "build_seconds", "solver_seconds", "cpu_seconds", "peak_memory_mb"),
)


def build_document(results: Results) -> Document:
    with canvas.drawing():
        return Document(results.title, list(_Writer(results).blocks()))


def build_figures(results: Results) -> dict[str, Figure]:
    """Those of the document, each named like its file but with no number."""
    figures: dict[str, Figure] = {}
    with canvas.drawing():
        list(_Writer(results, figures).blocks())
    for figure in figures.values():  # A notebook shows a figure by itself only once pyplot has been used.
        figure._repr_png_ = partial(canvas.as_png, figure)  # type: ignore[attr-defined]
    return figures


class _Writer:
    def __init__(self, results: Results, figures: dict[str, Figure] | None = None) -> None:
        """If `figures` is given, they go there, and not into the blocks."""
        self._kept = figures
        self._results, self._styles = results, method_styles(results)
        self._figures, self._tables = count(1), count(1)
        self._brief = len(results.families) > 1
        """A run of several families gets one table for each instance, and few figures."""
        self._overview = ""
        """The kind of the first figure, which is not drawn again."""

    def blocks(self) -> Iterator[Block]:
        results = self._results
        yield Heading(1, "Summary")
        yield Bullets(findings.summary(results))
        yield from self._first_figure()
        yield Paragraph(rules_sentence(results), small=True)
        parts = filter(None, results.description.strip().split("\n\n"))
        yield from (Paragraph(" ".join(part.split())) for part in parts)
        for instances in results.families:
            yield from self._family(instances)
        yield from self._appendix()

    def _first_figure(self) -> Iterator[Block]:
        results, instances = self._results, self._results.instances
        if len(instances) == 1:
            kind, drawn = "accuracy", per_instance.accuracy(instances[0], self._styles, results)
        elif len(results.families) == 1 and (
            drawn := across.solved_against_cost(instances[0].family, results, self._styles)
        ):
            kind = "solved"
        else:
            kind, drawn = "times", across.all_times(results, self._styles)
        yield from self._picture(drawn, "overview", kind)
        self._overview = kind

    def _family(self, instances: Sequence[InstanceResults]) -> Iterator[Block]:
        first = introduced(instances)
        yield Heading(1, first.title)
        if svg := canvas.formula(first.formula):
            yield Formula(svg, first.statement)
        elif first.statement:
            yield Paragraph(first.statement)
        if self._results.looser:
            yield from self._matrix(
                matrices.tolerance_matrix(first.family, self._results), first.family, "tol"
            )
        if len(instances) > (2 if self._brief else 1) or first.in_set:
            yield from self._across(instances)
        if len(instances) > MOST_INSTANCES or len(matrices.seed_groups(instances)) < len(instances):
            yield from self._jointly(instances)
        else:
            for instance in instances:
                yield from self._instance(
                    instance,
                    with_figures=instance is instances[0] or not self._brief or instance.shows_curves,
                )

    def _instance(self, instance: InstanceResults, *, with_figures: bool, lead: str = "") -> Iterator[Block]:
        tol, place = self._results.tol, instance.identity
        yield Heading(2, lead + instance.name)
        about = ". ".join(filter(None, [instance.description, reference_sentence(instance)]))
        yield Paragraph(f"{about} {winner(instance, tol)}" if len(self._results.instances) > 1 else about)
        table = instance_table(instance, tol)
        cost, keys = self._results.cost, [column.key for column in table.columns]
        work = [*_TIMING, "cost", *(key for key in keys if key.startswith("count_"))]
        shown = ("cost", "seconds", "ratio", "iterations") if self._brief else ()
        errors = [key for key in keys if key not in work or key in shown]
        order = f"by {'objective, then ' * instance.nonconvex}{cost.word}"
        caption = f"Errors, recomputed by the check. Solved rows come first, {order}."
        yield from self._table(table.select(errors), caption, *place, "errors")
        if not self._brief and any(row.seconds for row in instance.rows):
            caption = "Times. Model building and the solver's own clock are parts of the median time."
            timing = (
                _TIMING if cost.is_time else ["cost", "ratio", *(key for key in _TIMING if key != "ratio")]
            )
            yield from self._table(table.select([*_NAMES, *timing], RAN), caption, *place, "times")
        if not self._brief and (counts := [key for key in keys if key.startswith("count_")]):
            counted = table.select([*_NAMES, "cost", "iterations", *counts], RAN)
            yield from self._table(counted, "Counts of the work done.", *place, "counts")
        if not lead and (published := published_table(instance)):
            caption = f"Our figures beside those of {instance.published_source}."
            yield from self._table(published, caption, *place, "published")
        yield from self._plots(instance) if with_figures else ()

    def _plots(self, instance: InstanceResults) -> Iterator[Block]:
        styles, tol, place = self._styles, self._results.tol, instance.identity
        if not self._brief:
            yield from self._picture(per_instance.timing(instance, styles, tol), *place, "time")
        if self._overview != "accuracy":
            yield from self._picture(
                per_instance.accuracy(instance, styles, self._results), *place, "accuracy"
            )
        yield from self._curves(instance)
        yield from self._picture(solutions.picture(instance, styles, tol), *place, "solution")
        if len(self._results.instances) == 1:
            yield from self._sweeps([instance])

    def _curves(self, instance: InstanceResults) -> Iterator[Block]:
        errors, residuals = (
            draw(instance, self._styles, self._results)
            for draw in (convergence.errors, convergence.residuals)
        )
        yield from self._picture(errors, *instance.identity, "convergence")
        yield from self._picture(residuals, *instance.identity, "residuals")
        if not errors and (instance.shows_curves or any(row.role == "user" for row in instance.rows)):
            yield Paragraph(convergence.without_curves(instance).strip(), small=True)

    def _across(self, instances: Sequence[InstanceResults]) -> Iterator[Block]:
        results, styles, family = self._results, self._styles, instances[0].family
        yield Heading(2, "Across instances")
        for each, own in results.of_family(family):
            table, at = success_table(own, each), f" at {text.tolerance(each.tol)}" * bool(results.looser)
            caption = f"Success{at}, and mean {results.cost.noun}. {success_caption(table, each)}"
            yield from self._table(table, caption, family, "summary")
        if failures := findings.set_failures(instances):
            yield Bullets(failures)
        grids = list(parameters.against_parameters(instances, styles))
        for key, drawn in grids:
            yield from self._picture(drawn, family, "time", key)
        if not grids and not instances[0].in_set:
            yield from self._picture(across.scaling(instances, styles, results.cost), family, "scaling")
        if self._overview != "solved":
            yield from self._picture(across.solved_against_cost(family, results, styles), family, "solved")
        yield from self._picture(across.profiles(family, results, styles), family, "profile")
        yield from self._sweeps(instances)
        for each, own in results.of_family(family):
            yield from self._matrix(matrices.cost_matrix(own, each), family, "times")

    def _sweeps(self, instances: Sequence[InstanceResults]) -> Iterator[Block]:
        for option, drawn in sweeps.sweeps(instances, self._styles, self._results.cost):
            yield from self._picture(drawn, instances[0].family, "sweep", option)

    def _jointly(self, instances: Sequence[InstanceResults]) -> Iterator[Block]:
        family = instances[0].family
        yield from self._matrix(matrices.error_matrix(instances, self._results), family, "errors")
        yield from self._matrix((references_table(instances), "The instances."), family, "instances")
        if published := {i.name: table for i in instances if (table := published_table(i))}:
            sources = ", ".join(dict.fromkeys(i.published_source for i in instances if i.published))
            table = stacked(list(published), list(published.values()))
            yield from self._table(table, f"Our figures beside those of {sources}.", family, "published")
        example = (
            None if instances[0].in_set else instances[-1]
        )  # No file of a test set stands for the others.
        for instance in (each for each in convergence.with_curves(instances) if each is not example):
            yield Heading(2, f"Convergence on {instance.name}")
            yield from self._curves(instance)
        if example:
            yield from self._instance(example, with_figures=True, lead="One instance: ")

    def _appendix(self) -> Iterator[Block]:
        results = self._results
        ran = [row for row in results.rows if row.status not in DECLINED]
        blocks: list[Block] = [
            Paragraph(each.text, each.lead, small=True)
            for each in (*findings.other_failures(results), *findings.declined(results))
        ]
        notes = placed_notes(results.instances)
        blocks += [Paragraph(message, f"{who}:", small=True) for who, message in notes[:MOST_NOTES]]
        if len(notes) > MOST_NOTES:
            blocks += [Paragraph(f"results.csv holds {len(notes) - MOST_NOTES:,} more messages.", small=True)]
        details = {row.method: row.detail for row in ran if row.detail}
        for method, detail in list(details.items())[:MOST_NOTES]:
            blocks += [Listing(f"Last output of {method}", detail.splitlines()[-30:], folded=True)]
        yield from [Heading(1, "Appendix: failures and messages"), *blocks] if blocks else ()
        yield from self._provenance()

    def _provenance(self) -> Iterator[Block]:
        facts = dict(self._results.provenance)
        command = facts.pop("command", "")
        yield Heading(1, "Appendix: provenance")
        data = [f"{i.family}/{i.name} {i.digest[:12]}" for i in self._results.instances]
        facts["data"] = "; ".join(data) if len(data) <= 24 else "See run.json for each instance's hash."
        yield Facts(
            [*facts.items(), *self._software(), *(("read", note) for note in self._results.notes[:24])]
        )
        if command:
            yield Listing("To repeat this run", [command])
        elif not self._results.anonymous:
            yield Paragraph("This run was started from Python. run.json holds its suite.", small=True)

    def _software(self) -> Iterator[tuple[str, str]]:
        """What each of the user's methods ran on, and the options of each outside solver."""
        rows: dict[str, list[Row]] = {}
        for row in (row for row in self._results.rows if row.dtype):
            rows.setdefault(row.method, []).append(row)
        for method, own in list(rows.items())[:MOST_METHODS]:
            if own[0].role == "user":
                points = dict.fromkeys(" on ".join(filter(None, [row.dtype, row.device])) for row in own)
                packages = ", ".join(imported(own))
                yield method, f"Returned {text.listed(points)}.{f' Imported {packages}.' * bool(packages)}"
            elif any(row.solver_options for row in own):
                options, varying = shared_options(own)
                same = [f"{name} = {value}" for name, value in options.items()]
                more = " results.csv gives the options that differ between instances." * bool(varying)
                yield method, f"{', '.join(same)}{'.' * bool(same)}{more}".strip()

    def _matrix(self, captioned: matrices.Captioned, *name: str) -> Iterator[Block]:
        table, caption = captioned
        shown = table.shortened(MOST_ROWS, MOST_METHODS + 1)
        caption += " The table is cut short; results.csv holds all of it." * (shown != table)
        if len(shown.columns) > 1:
            for index, part in enumerate(matrices.in_parts(shown, _LINE_LETTERS)):
                yield from self._table(part, "The same, for further columns." if index else caption, *name)

    def _table(self, table: Table, caption: str, *name: str) -> Iterator[Tabulation]:
        if table.statuses:
            number = next(self._tables)
            yield Tabulation(
                text.file_stem(number, name),
                f"Table {number}. {caption}{marks_sentence(table) * (MARKED not in caption)}",
                table,
            )

    def _picture(self, drawn: Drawn | None, *name: str) -> Iterator[Picture]:
        if drawn and self._kept is not None:
            stem = text.file_stem(0, name).partition("-")[2]
            names = (stem + f"-{k}" * (k > 1) for k in count(1))
            self._kept[next(each for each in names if each not in self._kept)] = drawn[0]
        elif drawn:
            number = next(self._figures)
            yield Picture(
                text.file_stem(number, name), f"Figure {number}. {drawn[1]}", canvas.as_svg(drawn[0])
            )
