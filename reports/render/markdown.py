"""Markdown, in which a user's text stays text."""

import re
from collections.abc import Iterable, Sequence

from formulations.core.text import printable


def markdown_table(headings: Sequence[str], rows: Iterable[Sequence[str]], right: Sequence[bool] = ()) -> str:
    rule = ["---:" if numeric else "---" for numeric in right or [False] * len(headings)]
    lines = [[_escape(text) for text in headings], rule, *([_escape(text) for text in row] for row in rows)]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def _escape(text: str) -> str:
    return re.sub(r"[\\`*_\[\]|~$#@]", r"\\\g<0>", printable(text)).replace("&", "&amp;").replace("<", "&lt;")
