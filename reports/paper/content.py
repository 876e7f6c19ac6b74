"""Decides what the experiments section says, and in what order."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from formulations.core import text

from ..figures import across, canvas, parameters, per_instance
from ..figures.canvas import Drawn
from ..figures.style import method_styles
from ..render.latex_text import running
from ..results import InstanceResults, Results
from ..summary.standings import standings
from ..tables import matrices
from ..tables.instances import RAN, instance_table
from . import set_up
from .floats import Floats
from .page import FONTS, Page

_COLUMNS = ("method", "status", "seconds", "ratio", "iterations", "objective", "rel_gap", "violation")


class Paper(NamedTuple):
    files: dict[str, bytes]
    unknown: list[str]
    """The characters that pdflatex cannot set."""


class _Exhibit(NamedTuple):
    latex: str
    sentence: str
    """That refers to it."""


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

    def latex(self) -> list[str]:
        instances, results, first = self._instances, self._results, self._instances[0]
        sentences = [standings(instances, results, details=False)]
        if len(instances) == 1:
            sentences.insert(
                0, f"The instance is {first.name}{f' ({first.description})' * bool(first.description)}."
            )
        if results.looser:
            sentences.insert(0, f"Unless stated otherwise, the tolerance is {text.tolerance(results.tol)}.")
        if first.statement:
            sentences.insert(0, text.sentence(f"The problem is: {first.statement}"))
        exhibits = list(self._one(first) if len(instances) == 1 else self._several())
        words = [*map(running, sentences), "", *(each.sentence for each in exhibits)]
        heading = rf"\paragraph{{{running(first.title)}.}}"
        return ["\n".join([heading, *words]), *(each.latex for each in exhibits)]

    def _one(self, instance: InstanceResults) -> Iterator[_Exhibit]:
        table = instance_table(instance, self._results.tol)
        last = "stationarity" if instance.nonconvex else "err_to_reference"
        caption = "Times, and errors as recomputed by the check. The first is bold, with any that tie."
        yield from self._table(
            (table.select([*_COLUMNS, last], RAN), caption), "gives the results", "results"
        )
        yield from self._tolerances()
        yield from self._curves(instance)
        yield from self._sweeps()

    def _several(self) -> Iterator[_Exhibit]:
        instances, results, styles = self._instances, self._results, self._styles
        for key, drawn in parameters.against_parameters(instances, styles):
            yield from self._figure(drawn, f"shows time against {key}", key)
        solved = across.solved_against_time(instances, styles)
        yield from self._figure(solved, "counts the instances solved against time", "solved")
        yield from self._figure(across.profiles(instances, styles), "gives performance profiles", "profile")
        yield from self._sweeps()
        if not instances[0].in_set:
            yield from self._curves(instances[-1], f" on {instances[-1].name}")
        yield from self._tolerances()
        yield from self._table(matrices.time_matrix(instances, results), "gives all times", "times")
        if instances[0].nonconvex:
            yield from self._table(
                matrices.error_matrix(instances, results), "compares the objectives", "errors"
            )

    def _tolerances(self) -> Iterator[_Exhibit]:
        if self._results.looser:
            table = matrices.tolerance_matrix(self._family, self._results)
            yield from self._table(table, "compares the tolerances", "tol")

    def _curves(self, instance: InstanceResults, where: str = "") -> Iterator[_Exhibit]:
        styles, results = self._styles, self._results
        for drawn, says, kind in (
            (per_instance.accuracy(instance, styles, results), "shows time against accuracy", "accuracy"),
            (per_instance.convergence(instance, styles, results), "shows the convergence", "convergence"),
        ):
            lead = f"On {instance.name}. " if where else ""
            yield from self._figure(drawn and (drawn[0], lead + drawn[1]), says + where, kind)

    def _sweeps(self) -> Iterator[_Exhibit]:
        for option, drawn in parameters.sweeps(self._instances, self._styles):
            yield from self._figure(drawn, f"shows iterations against {option}", option)

    def _figure(self, drawn: Drawn | None, says: str, kind: str) -> Iterator[_Exhibit]:
        if drawn:
            latex, label = self._floats.figure(drawn, self._family, kind)
            yield _Exhibit(latex, rf"Figure~\ref{{{label}}} {running(says)}.")

    def _table(self, captioned: matrices.Captioned, says: str, kind: str) -> Iterator[_Exhibit]:
        if captioned[0].statuses and len(captioned[0].columns) > 1:
            latex, label = self._floats.table(*captioned, self._family, kind)
            yield _Exhibit(latex, rf"Table~\ref{{{label}}} {says}.")
