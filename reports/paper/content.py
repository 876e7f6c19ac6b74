"""Decides what the experiments section says, and in what order."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from formulations.core import text

from ..figures import across, canvas, convergence, parameters, per_instance, sweeps
from ..figures.canvas import Drawn
from ..figures.style import method_styles
from ..render.latex_maths import displayed
from ..render.latex_text import running
from ..results import InstanceResults, Results, introduced
from ..summary.standings import standings
from ..tables import matrices
from ..tables.instances import RAN, instance_table, marks_sentence, sizes_table
from ..tables.success import success_caption, success_table
from ..tables.table import stacked
from . import set_up
from .floats import Floats
from .page import FONTS, Page

_COLUMNS = ("method", "status", "cost", "seconds", "ratio", "iterations", "objective", "rel_gap", "violation")


class Paper(NamedTuple):
    files: dict[str, bytes]
    unknown: list[str]
    """The characters that pdflatex cannot set."""


class _Exhibit(NamedTuple):
    latex: str
    sentence: str
    """That refers to it."""
    label: str = ""


def _in_one_sentence(curves: Sequence[_Exhibit]) -> Sequence[_Exhibit]:
    if len(curves) < 3:
        return curves
    span = rf"Figures~\ref{{{curves[0].label}}} to~\ref{{{curves[-1].label}}}"
    *others, last = (each._replace(sentence="") for each in curves)
    return [*others, last._replace(sentence=f"{span} show the convergence on single instances.")]


def write_paper(groups: Sequence[Results], page: Page) -> Paper:
    """Each group has its own part, since its times do not compare with another's."""
    floats, lines = Floats(page), [r"\section{Experiments}"]
    if len(groups) > 1:
        lines += ["The parts below differ in their machine or their rules, so their times are not compared."]
    # An inch has 72.27 of TeX's points. Rounding down keeps a figure inside its column.
    with canvas.drawing(int(page.column_width - 0.5) / 72.27, page.size, FONTS[page.font][1]):
        for number, results in enumerate(groups, 1):
            lines += [rf"\subsection{{Part {number}}}"] * (len(groups) > 1)
            lines += [f"\\paragraph{{Set-up.}}\n{set_up.paragraph(results)}"]
            for instances in results.families:
                lines += _Section(instances, results, floats).latex()
    body = "\n\n".join(lines)
    if entries := set_up.bibliography(body):
        body += "\n\n\\clearpage\n\\bibliographystyle{plain}\n\\bibliography{solvers}"
    unknown = floats.unknown_characters(body)
    files = {"solvers.bib": entries.encode(), "main.tex": page.document(body, unknown).encode()}
    return Paper(floats.files | files, unknown)


class _Section:
    """The results on one family."""

    def __init__(self, instances: Sequence[InstanceResults], results: Results, floats: Floats) -> None:
        self._instances, self._results, self._floats = instances, results, floats
        self._styles, self._family = method_styles(results), instances[0].family
        self._parts = results.of_family(self._family)

    def latex(self) -> list[str]:
        instances, first = self._instances, introduced(self._instances)
        exhibits = list(self._one(first) if len(instances) == 1 else self._several())
        words = [rf"\paragraph{{{running(first.title)}.}}", *self._problem(first)]
        words += map(running, [self._which_instances(), *set_up.our_methods(instances)])
        for each, own in self._parts:
            lead = f"At the tolerance {text.tolerance(each.tol)}: " * bool(self._results.looser)
            words += ["", running(lead + standings(own, each, details=False))]
        words += ["", *(each.sentence for each in exhibits if each.sentence)]
        return ["\n".join(words), *(each.latex for each in exhibits)]

    def _problem(self, first: InstanceResults) -> list[str]:
        if (formula := displayed(first.formula)) and canvas.formula(first.formula):  # That parses it.
            return ["The problem is", formula]
        return [running(text.sentence(f"The problem is: {first.statement}"))] * bool(first.statement)

    def _which_instances(self) -> str:
        instances, first = self._instances, self._instances[0]
        sets = text.listed(dict.fromkeys(instance.set_name for instance in instances if instance.set_name))
        if len(instances) == 1:
            source = f" of the set {sets}" * bool(sets)
            return (
                f"The instance is {first.name}{source}{f' ({first.description})' * bool(first.description)}."
            )
        some = "" if all(instance.set_name for instance in instances) else "some of them "
        return f"There are {len(instances):,} instances{f', {some}from the test set {sets}' * bool(sets)}."

    def _one(self, instance: InstanceResults) -> Iterator[_Exhibit]:
        cost, last = self._results.cost, "stationarity" if instance.nonconvex else "err_to_reference"
        for each, (own,) in self._parts:
            table = instance_table(own, each.tol).select([*_COLUMNS, last], RAN)
            what = "Times" if cost.is_time else f"The {cost.noun}, times"
            caption = f"{what}{self._at(each)}, and errors as recomputed by the check."
            caption += f" The first is bold, with any that tie.{marks_sentence(table)}"
            yield from self._table((table, caption), f"gives the results{self._at(each)}", "results")
        yield from self._tolerances()
        yield from self._accuracy(instance)
        yield from self._curves(instance)
        yield from self._sweeps()

    def _several(self) -> Iterator[_Exhibit]:
        instances, results, styles, cost = self._instances, self._results, self._styles, self._results.cost
        distinct = [group[0] for group in matrices.seed_groups(instances).values()]
        if any(instance.sizes or instance.description for instance in distinct):
            yield from self._table((sizes_table(distinct), "The instances."), "lists the instances", "sizes")
        yield from self._success()
        for key, drawn in parameters.against_parameters(instances, styles):
            yield from self._figure(drawn, f"shows {cost.word} against {key}", key)
        solved = across.solved_against_cost(self._family, results, styles)
        yield from self._figure(solved, f"counts the instances solved against {cost.word}", "solved")
        profiles = across.profiles(self._family, results, styles)
        yield from self._figure(profiles, "gives performance profiles", "profile")
        yield from self._sweeps()
        chosen = convergence.with_curves(instances)
        if not instances[0].in_set:
            chosen = chosen or [instances[-1]]
            yield from self._accuracy(chosen[-1], chosen[-1].name)
        yield from _in_one_sentence([each for i in chosen for each in self._curves(i, i.name)])
        for each, own in self._parts:
            says = f"gives all {cost.plural}{self._at(each)}"
            yield from self._table(matrices.cost_matrix(own, each), says, "times")
        if instances[0].nonconvex:
            yield from self._table(
                matrices.error_matrix(instances, results), "compares the objectives", "errors"
            )

    def _at(self, each: Results) -> str:
        return f" at {text.tolerance(each.tol)}" * bool(self._results.looser)

    def _success(self) -> Iterator[_Exhibit]:
        """Of the methods that ran, with the tolerances one below the other."""
        results = self._results
        tables = [success_table(own, each) for each, own in self._parts]
        tables = [
            t.select([c.key for c in t.columns if c.key not in ("declined", "rate")], [""]) for t in tables
        ]
        caption = (
            f"Instances solved, and the mean {results.cost.noun}. {success_caption(tables[-1], results)}"
        )
        tolerances = [text.tolerance(each.tol) for each, _ in self._parts]
        table = stacked(tolerances, tables, "tolerance") if results.looser else tables[0]
        if results.looser:
            table = replace(table, columns=[replace(table.columns[0], numeric=True), *table.columns[1:]])
        yield from self._table(
            (table, caption), "sums up the results", "tol" if results.looser else "summary"
        )

    def _tolerances(self) -> Iterator[_Exhibit]:
        if self._results.looser:
            table = matrices.tolerance_matrix(self._family, self._results)
            yield from self._table(table, "compares the tolerances", "tol")

    def _accuracy(self, instance: InstanceResults, on: str = "") -> Iterator[_Exhibit]:
        drawn = per_instance.accuracy(instance, self._styles, self._results)
        yield from self._figure(drawn, f"shows {self._results.cost.word} against accuracy", "accuracy", on)

    def _curves(self, instance: InstanceResults, on: str = "") -> Iterator[_Exhibit]:
        """On a test set, where there may be many, the residuals take the place of the error."""
        residuals = convergence.residuals(instance, self._styles, self._results)
        if not (residuals and instance.in_set):
            errors = convergence.errors(instance, self._styles, self._results)
            yield from self._figure(errors, "shows the convergence", "convergence", on)
        yield from self._figure(residuals, "shows the residuals", "residuals", on)

    def _sweeps(self) -> Iterator[_Exhibit]:
        for option, drawn in sweeps.sweeps(self._instances, self._styles, self._results.cost):
            yield from self._figure(drawn, f"shows the effect of {option}", option)

    def _figure(self, drawn: Drawn | None, says: str, kind: str, on: str = "") -> Iterator[_Exhibit]:
        if drawn:
            lead, where = (f"On {on}. ", f" on {on}") if on else ("", "")
            latex, label = self._floats.figure((drawn[0], lead + drawn[1]), self._family, kind)
            yield _Exhibit(latex, rf"Figure~\ref{{{label}}} {running(f'{says}{where}.')}", label)

    def _table(self, captioned: matrices.Captioned, says: str, kind: str) -> Iterator[_Exhibit]:
        if captioned[0].statuses and len(captioned[0].columns) > 1:
            latex, label = self._floats.table(*captioned, self._family, kind)
            yield _Exhibit(latex, rf"Table~\ref{{{label}}} {running(f'{says}.')}")
