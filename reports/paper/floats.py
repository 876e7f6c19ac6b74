"""Figures and tables as LaTeX floats, each made for the width at which it is printed."""

import re
from itertools import count, pairwise

from formulations.core import text

from ..figures.canvas import Drawn, as_svg
from ..render.latex_tables import PADDING, fitted, tabular
from ..render.latex_text import running
from ..render.pdf import Typesetter
from ..tables.table import Table
from .page import TEXT_HEIGHT, Page

_HEAD_ROWS, _MOST_WAITING = 3, 16


class Floats:
    """Collects their files, and gives the LaTeX that places them."""

    def __init__(self, page: Page) -> None:
        self.files: dict[str, bytes] = {}
        self._page, self._typesetter = page, Typesetter()
        self._figures, self._tables, self._placed = count(1), count(1), count(1)

    def figure(self, drawn: Drawn, *name: str) -> tuple[str, str]:
        """With its label. It is printed at its natural size, so that its text keeps its size."""
        stem = text.file_stem(next(self._figures), name)
        self.files[f"figures/{stem}.pdf"] = self._typesetter.figure(as_svg(drawn[0]))
        caption = running(drawn[1]).replace(running("(Dolan and Moré, 2002)"), r"\cite{dolan2002profiles}")
        body = [rf"\includegraphics{{figures/{stem}.pdf}}", rf"\caption{{{caption}}}\label{{fig:{stem}}}"]
        return self._float("figure", body), f"fig:{stem}"

    def table(self, table: Table, caption: str, *name: str) -> tuple[str, str]:
        """A table that is too wide for a column spans the page. One too large for that is continued."""
        page, stem = self._page, text.file_stem(next(self._tables), name)
        spans = page.columns == 2 and len(fitted(table, page.column_width, page.size)) > 1
        line = page.text_width if spans else page.column_width
        caption_height = 12 * (5 * len(caption) / line + 3)
        room = max(int((TEXT_HEIGHT - caption_height) / (1.1 * 1.2 * page.size)), 3 * _HEAD_ROWS)
        pieces = [piece for part in fitted(table, line, page.size) for piece in _pieces(part, room)]
        floats = []
        for index, group in enumerate(_grouped(pieces, room)):
            heading = rf"\caption{{{running(caption)}}}\label{{tab:{stem}}}"
            body = [
                r"\addtocounter{table}{-1}\caption{Continued.}" if index else heading,
                rf"\par\vspace{{6pt}}\fontsize{{{page.size:g}}}{{{1.2 * page.size:g}}}\selectfont",
                rf"\setlength{{\tabcolsep}}{{{PADDING:g}pt}}",
                "\\par\\medskip\n".join(f"\\withinline{{{tabular(piece)}}}" for piece in group),
            ]
            floats.append(self._float("table*" if spans else "table", body))
        self.files[f"tables/{stem}.tex"] = "\n".join(floats).encode()
        return rf"\input{{tables/{stem}}}", f"tab:{stem}"

    def _float(self, kind: str, body: list[str]) -> str:
        # LaTeX can hold only so many floats that wait for a place.
        flush = [r"\clearpage"] * (next(self._placed) % _MOST_WAITING == 0)
        where = "tp" if kind.endswith("*") else "htbp"
        return "\n".join(
            [rf"\begin{{{kind}}}[{where}]", r"\centering", *body, rf"\end{{{kind}}}", *flush, ""]
        )

    def unknown_characters(self, body: str) -> list[str]:
        tables = [content.decode() for name, content in self.files.items() if name.endswith(".tex")]
        return sorted(set(re.findall(r"[^\x00-\x7f]", "".join([body, *tables]))))


def _pieces(table: Table, room: int) -> list[Table]:
    """Runs of rows of about equal length. The foot goes with the last."""
    total = len(table.statuses)
    number = -(-total // (room - _HEAD_ROWS))
    ends = [k * total // number for k in range(number + 1)]
    return [table.part(range(a, b), table.foot * (b == total)) for a, b in pairwise(ends)]


def _grouped(pieces: list[Table], room: int) -> list[list[Table]]:
    """As many in each float as fit on a page."""
    groups: list[list[Table]] = [[]]
    for piece in pieces:
        if groups[-1] and sum(len(each.statuses) + _HEAD_ROWS for each in [*groups[-1], piece]) > room:
            groups.append([])
        groups[-1].append(piece)
    return groups
