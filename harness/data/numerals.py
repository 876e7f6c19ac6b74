"""Numbers as people and programs write them."""

import re
from collections.abc import Iterable

_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SIGNS |= {code: chr(code - 0xFEE0) for code in range(0xFF0B, 0xFF1A)}  # Full-width digits and signs.
_EXPONENT = r"(?:[eEdD][-+]?\d+)?"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
        "|[-+]?(?i:inf(?:inity)?)",
        re.ASCII,
    )
    for mark, group in ((".", ","), (",", "."))
}
_MISSING = re.compile(r"(?i)[-+]?nan|n/?a|null|none|#[a-z/0]+[!?]?|[-?.]")
_TRUTH = {"true": 1.0, "false": 0.0}
_QUANTITY = re.compile(
    r"[-+(]?[$€£¥] ?-?[\d.,]+\)?"  # Money.
    r"|[-+]?[\d.,]+( ?[$€£¥%]| \S{1,4})"  # A number with its unit.
    r"|\(?[-+]?[\d.][-+\d.eE ]*[ij]\)?"  # A complex number.
    r"|[-+]?\d*\.\d+[-+]\d{3}"  # Fortran leaves the E out of a long exponent.
)


def number(text: str, mark: str) -> float | None:
    """The value with this decimal mark, or None."""
    text = text.translate(_SIGNS)
    if not _FORMS[mark].fullmatch(text):
        return _TRUTH.get(text.lower())
    digits = re.sub(f"[ '{',' if mark == '.' else '.'}]", "", text)
    return float(digits.replace(",", ".").lower().replace("d", "e"))


def is_number(text: str) -> bool:
    text = text.translate(_SIGNS)
    return any(form.fullmatch(text) for form in _FORMS.values()) or text.lower() in _TRUTH


def is_word(text: str) -> bool:
    """Whether this can be a name. A missing value or a mistyped number cannot."""
    garbled = re.fullmatch(r"[-+(]?[.,]?\d[\d.,%)]*([eE][-+]?\d*)?-?|.* -?\d+[.,]\d+", text)
    return bool(text) and not (garbled or is_number(text) or _MISSING.fullmatch(text))


def is_label(text: str) -> bool:
    """Whether a column of such cells can be dropped. One of `3 kg` or `$5` was meant as data."""
    return is_word(text) and not _QUANTITY.fullmatch(text)


def decimal_marks(cells: Iterable[str]) -> tuple[set[str], str]:
    """The marks that some cell insists on, and a cell such as 1,234 that the two would read differently."""
    insisted, doubtful = set[str](), ""
    for text in cells:
        if ("," in text and "," not in insisted) or ("." in text and "." not in insisted):
            values = {mark: value for mark in _FORMS if (value := number(text, mark)) is not None}
            if len(values) == 1:
                insisted |= values.keys()
            elif values and "," not in doubtful:
                doubtful = text if "," in text else doubtful or text
    return insisted, doubtful
