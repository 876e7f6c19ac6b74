"""A table as LaTeX, Markdown and CSV."""

import csv
import io
import re

from reports.csv_file import inert
from reports.markdown import markdown_table
from reports.tables import Table

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    # After a line break, LaTeX would read [ and * as arguments.
    **{character: f"{{{character}}}" for character in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "…": r"\ldots{}",
    "×": r"$\times$",
    "μ": r"$\mu$",
    "λ": r"$\lambda$",
}


def as_latex(table: Table) -> str:
    """A `tabular` for the booktabs package, to be put in a float with \\input."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    numeric = [column.numeric for column in table.columns]
    rows = [
        [_number(t) if right else _text(t) for t, right in zip(row, numeric, strict=True)]
        for row in table.rows
    ]
    lines = [
        rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}",
        r"\toprule",
        line([_text(column.heading) for column in table.columns]),
        r"\midrule",
        *map(line, rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def as_markdown(table: Table) -> str:
    return markdown_table([c.heading for c in table.columns], table.rows, [c.numeric for c in table.columns])


def as_csv(table: Table) -> str:
    """At full precision, and times in seconds."""
    buffer = io.StringIO()
    rows = [[column.key for column in table.columns], *zip(*(c.values for c in table.columns), strict=True)]
    csv.writer(buffer, lineterminator="\n").writerows(map(inert, row) for row in rows)
    return buffer.getvalue()


def _text(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in text)


def _number(text: str) -> str:
    if power := re.fullmatch(r"(-?[\d.]+)e([-+]?\d+)", text):
        return rf"${power[1]} \times 10^{{{int(power[2])}}}$"
    return f"$-${_text(text[1:])}" if text.startswith("-") else _text(text)
