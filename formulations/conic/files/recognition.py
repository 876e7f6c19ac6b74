"""Tells a file's format from its first lines, where its name does not."""

import re
from collections.abc import Sequence

_MPS = re.compile(r"(NAME\b.*\n)?(OBJ(SENSE?|NAME)\b.*\n(.*\n)??){0,2}ROWS\n[NELG]\s", re.IGNORECASE)
_OTHER_MPS = re.compile(r"NAME\b.*\n(VARIABLES|GROUPS|[IR]E +\S+ +\S+|[0-9]+( +[0-9]+){7})\n")
"""SIF, and Netlib's compressed form. The reader of MPS says what each is."""
_LP = re.compile(
    r"(min|max)(imi[sz]e|imum)?(\s[^,;]*?)?(\n(subject +to|such +that|s\.?t\.?)\s|\n(bounds|end)\n)", re.I
)
_LONG_OBJECTIVE = re.compile(r"(min|max)imi[sz]e\s+(\S+:|[-+]? ?[0-9.]+ \w+ [-+] )", re.IGNORECASE)
_CBF = re.compile(r"VER\n[0-9]\n")
_SDPA = re.compile(r"([0-9]{1,9})(?: [^\n0-9.+-].*)?\n([0-9]{1,9})(?: [^\n0-9.+-].*)?\n(.*)\n(.*)\n?(.*)")
_NUMBERS = re.compile(r"(?:[-+]?[0-9.][-+0-9.eEdD]*(?: |$))*")
_PUNCTUATION = str.maketrans("{}(),=", " " * 6)


def suffix_of(lines: Sequence[str]) -> str | None:
    def without(*comments: str) -> str:
        return "".join(
            f"{bare}\n" for line in lines if (bare := line.strip()) and not bare.startswith(comments)
        )

    if _MPS.match(text := without("*")) or _OTHER_MPS.match(text):
        return ".mps"
    if _LP.match(text := without("\\")) or _LONG_OBJECTIVE.match(text):
        return ".lp"
    if _CBF.match(without("#")):
        return ".cbf"
    return ".dat-s" if _is_sdpa(without("*", '"')) else None


def _is_sdpa(text: str) -> bool:
    """The numbers of variables and blocks, a size for each block, the costs; and then more than a column."""
    bare = "\n".join(
        filter(None, (" ".join(line.split()) for line in text.translate(_PUNCTUATION).split("\n")))
    )
    if not (found := _SDPA.match(bare)):
        return False
    sizes, costs, after = (len(_NUMBERS.match(line)[0].split()) for line in found.groups()[2:])  # type: ignore[index]
    return sizes == int(found[2]) > 0 and 0 < costs <= int(found[1]) and max(sizes, costs, after) > 1
