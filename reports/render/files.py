"""Turns a document into files."""

from collections.abc import Iterator

from ..document import Document, Picture, Tabulation
from .html import render_html
from .latex_tables import as_latex
from .pdf import Typesetter
from .table_files import as_csv, as_markdown


def document_files(document: Document) -> Iterator[tuple[str, bytes]]:
    """Relative paths, and their content."""
    typesetter = Typesetter()
    yield "report.html", render_html(document).encode()
    yield "report.pdf", typesetter.report(document)
    for block in document.blocks:
        if isinstance(block, Picture):
            yield f"figures/{block.name}.svg", block.svg.encode()
            yield f"figures/{block.name}.pdf", typesetter.figure(block.svg)
        elif isinstance(block, Tabulation):
            for suffix, render in (("tex", as_latex), ("md", as_markdown), ("csv", as_csv)):
                yield f"tables/{block.name}.{suffix}", render(block.table).encode()
