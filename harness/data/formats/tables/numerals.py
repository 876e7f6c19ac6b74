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
_DAY = r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(\d\d){1,2}|\d{4}-(0\d|1[0-2])"
_TIME = r"\d\d:[0-5]\d(:\d\d([.,]\d+)?)?(Z|[-+]\d\d:?\d\d| [AP]M)?"
_DATE = re.compile(rf"(?:{_DAY})([ T]\d?\d:\d\d.*)?|{_TIME}")
_NAME = re.compile(r"(?!.*\d[.,]\d)[^\W\d][\w .'/-]*")
_DIGIT = re.compile(r"\d")
_WORDING = re.compile(r"^[^\W\d]|[^\W\d]{3}")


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
    if garbled:
        return bool(_DATE.fullmatch(text))
    return bool(text) and not (is_number(text) or _MISSING.fullmatch(text))


def is_text(cell: str) -> bool:
    """Whether no number can be meant: it has no digit, or it is a date. `3 kg` and `[2.5` may be data."""
    return bool(_DATE.fullmatch(cell)) if _DIGIT.search(cell) else not is_number(cell)


def is_name(cell: str) -> bool:
    """Such as `s1` or `Patient 12`: it begins with a letter, and holds no fraction."""
    return bool(_NAME.fullmatch(cell)) and not is_number(cell)


def is_heading(cell: str) -> bool:
    """Whether this can be a title, a note or a column's name. `<0.5` and `3 kg` cannot."""
    return is_word(cell) and (is_text(cell) or bool(_WORDING.search(cell)))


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
