"""A table as LaTeX, in as many parts as keep it within a line."""

from dataclasses import replace

from formulations.core.text import shortened

from ..tables.matrices import even_parts
from ..tables.table import Column, Table, heading_lines
from .latex_text import escaped, number, width

ARTICLE_LINE = 345.0
"""Points, in the article class at 10 pt."""
SIZE, PADDING = 8.0, 4.0
_BOLD = 1.15


def column_width(column: Column, size: float = SIZE) -> float:
    bold = column.bold or [False] * len(column.texts)
    cells = [
        width(t, is_number=column.numeric) * (_BOLD if b else 1)
        for t, b in zip(column.texts, bold, strict=True)
    ]
    return size * max([*cells, *map(width, heading_lines(column.heading))]) + 2 * PADDING


def fitted(table: Table, line: float, size: float = SIZE) -> list[Table]:
    """Each part repeats the first column. Only a name that takes half of the line is shortened."""
    first, *others = (_narrowed(column, line / 2, size) for column in table.columns)
    parts = even_parts(others, lambda column: column_width(column, size), line - column_width(first, size))
    return [replace(table, columns=[first, *part]) for part in parts]


def _narrowed(column: Column, room: float, size: float) -> Column:
    narrow = column
    for letters in range(58, 5, -2):
        if column_width(narrow, size) <= room:
            break
        texts = column.texts if column.numeric else [shortened(text, letters) for text in column.texts]
        narrow = replace(column, heading=shortened(column.heading, letters), texts=texts)
    return narrow


def tabular(table: Table) -> str:
    """For the booktabs package."""

    def line(cells: list[str]) -> str:
        return " & ".join(cells) + r" \\"

    headings = [heading_lines(column.heading) for column in table.columns]
    height = max(map(len, headings))
    head = zip(*([""] * (height - len(lines)) + lines for lines in headings), strict=True)
    body = [line([_cell(column, row) for column in table.columns]) for row in range(len(table.statuses))]
    if table.foot:
        body.insert(len(body) - table.foot, r"\midrule")
    alignment = "".join("r" if column.numeric else "l" for column in table.columns)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", *(line([*map(escaped, row)]) for row in head)]
    return "\n".join([*lines, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"])


def _cell(column: Column, row: int) -> str:
    text = (number if column.numeric else escaped)(column.texts[row])
    return rf"\textbf{{\boldmath {text}}}" if column.bold and column.bold[row] else text


def as_latex(table: Table) -> str:
    """To be put in a float with \\input. It fits the line of an article."""
    parts = "\\par\\medskip\\noindent\n".join(map(tabular, fitted(table, ARTICLE_LINE)))
    style = rf"\fontsize{{{SIZE:g}}}{{9.5}}\selectfont\setlength{{\tabcolsep}}{{{PADDING:g}pt}}\noindent"
    return f"{{{style}\n{parts}\\par}}\n"
