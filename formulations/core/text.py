"""Numbers and names as people read them."""

import re
from collections.abc import Iterable

MISSING = "–"

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\u202a-\u202e\u2066-\u2069\ufffe\uffff]")


def printable(text: str) -> str:
    """Spell out control characters, which could drive a terminal or break a document."""
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def shortened(name: str, most: int) -> str:
    """Cut in the middle, since options at the end often tell names apart."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[len(name) - (most - 1) // 2 :]}"


def scientific(value: float, digits: int = 2) -> str:
    return re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", f"{value:.{digits - 1}e}") if value else "0"


def tolerance(value: float) -> str:
    return scientific(value).replace(".0e", "e")


def measure(value: float) -> str:
    """Three digits of a share or an error."""
    return f"{value:.3f}" if 0.01 <= abs(value) < 10 else scientific(value, 3)


def objective(value: float) -> str:
    return f"{value:#.10g}".removesuffix(".") if value else "0"


def duration(seconds: float) -> str:
    return f"{three_digits(seconds * 1e3)} ms" if seconds < 0.9995 else f"{three_digits(seconds)} s"


def size(count: float) -> str:
    if count >= 1e12:
        return f"{count / 1e12:,.1f} TB"
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.{0 if count >= 1e7 else 1}f} MB"


def ratio(value: float) -> str:
    return f"{value:.1f}×" if 0.095 <= value < 9.95 else f"{value:,.0f}×" if value > 1 else f"{value:.1g}×"


def sentence(clause: str) -> str:
    return clause if clause.endswith((".", "?")) else f"{clause}."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def count_text(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or float(value).is_integer() else f"{value:.3g}"


def ordinal(number: int) -> str:
    ending = "th" if 11 <= number % 100 <= 13 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def three_digits(value: float) -> str:
    return f"{value:,.{2 if value < 9.995 else 1 if value < 99.95 else 0}f}"


def listed(items: Iterable[str], most: int = 10) -> str:
    names = list(items)
    if len(names) > most:
        names[most - 1 :] = [f"{len(names) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def file_stem(number: int, parts: Iterable[str]) -> str:
    """The number keeps apart names that differ only in characters which a file name should not hold."""
    words = (re.sub(r"[^a-z0-9]+", "-", part.lower()).strip("-")[:30] for part in parts)
    return "-".join([f"{number:02}", *filter(None, words)])


def quoted(text: str) -> str:
    """A piece of a file, short and printable enough for a message."""
    text = text.encode(errors="surrogateescape").decode(errors="replace")
    return repr(text if len(text) <= 40 else f"{text[:39]}…")
