"""A family's formula as displayed mathematics that breaks to fit a column."""

import re
from itertools import accumulate

from .latex_text import SIGN_COMMANDS

_COMMANDS = SIGN_COMMANDS | frozenset(
    """
    min max inf sup arg log ln exp det sin cos lim sum prod int frac tfrac sqrt left right big Big mathrm
    mathbf mathbb mathcal mathit mathsf boldsymbol operatorname text quad qquad cdots ldots dots le ge
    ne to mid vert Vert lVert rVert hat bar tilde overline
    """.split()  # noqa: SIM905
)
_TOKEN = re.compile(r"\\[A-Za-z]+|\\[ ,;:!|{}]|[A-Za-z0-9 +\-*/=<>()\[\]|,.;:'^_{}]")
_NESTING = {"{": 1, "}": -1, r"\left": 1, r"\right": -1}


def displayed(formula: str) -> str | None:
    """None unless it holds only plain mathematics, since a formula may be a user's text.

    It is broken into lines at each \\quad, as far as that is needed.
    """
    tokens = _TOKEN.findall(formula)
    depths = list(accumulate(_NESTING.get(token, 0) for token in tokens))
    unknown = any(token[1:].isalpha() and token[1:] not in _COMMANDS for token in tokens)
    if (
        not tokens
        or "".join(tokens) != formula
        or "^^" in formula
        or unknown
        or min(depths) < 0
        or depths[-1]
    ):
        return None
    pieces = [""]
    for token, depth in zip(tokens, depths, strict=True):
        if token in (r"\quad", r"\qquad") and not depth:
            pieces.append("")
        else:
            pieces[-1] += token
    pieces[-1] += "."
    boxes = [rf"\withinline{{$\displaystyle {piece.lstrip()} $}}" for piece in pieces]
    return "\n".join(
        [r"\begin{center}\lineskip=4pt\lineskiplimit=4pt", "\\hskip 1em\n".join(boxes), r"\end{center}"]
    )
