"""All that the harness uses of `reports`, which turns judged rows into text, tables and figures."""

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from . import views
from .anonymity import anonymous
from .cost import Cost
from .paper import selection
from .paper.page import FONTS, MARK, Page
from .render.csv_file import CURVE_COLUMNS, TRIAL_COLUMNS, flat_curves, flat_rows, flat_trials, results_csv
from .render.terminal import print_results, print_summary, results_text
from .results import Curve, HeatMap, InstanceResults, ReferenceRow, RefusedFile, Results, Row, Trial
from .summary.changes import Change, gate_junit, gate_markdown, gate_text
from .summary.findings import cautions, licence_caution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .paper.content import Paper

SIDE_FILES = re.compile(r"(figures|tables)/\d\d+-[a-z0-9-]*\.(svg|pdf|tex|md|csv)")
"""The names that a report writes beside itself, and may therefore replace or remove."""


def report_files(results: Results) -> dict[str, bytes]:
    """By relative path. Drawing is imported only when it is needed, since matplotlib takes half a second."""
    from .content import build_document
    from .render.files import document_files

    return dict(document_files(build_document(views.priced(results))))


def report_figures(results: Results) -> "dict[str, Figure]":
    from .content import build_figures

    return build_figures(views.priced(results))


def summary_html(results: Results) -> str:
    from .render.notebook import summary_html

    return summary_html(views.priced(results))


def write_paper(groups: Sequence[Results], page: Page) -> "Paper":
    from .paper import content

    return content.write_paper(groups, page)
