"""How a data file is named: `[KEY=]FILE[#OPTION,…]`."""

import os
import re
from collections import UserDict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from formulations.core.content import require_within_limit
from formulations.core.errors import InputError, unknown

_CHOICES = {
    "header": ("yes", "no"),
    "labels": ("yes", "no"),
    "footer": ("yes", "no"),
    "decimal": ("point", "comma"),
}
_COUNTS = {"skip": "lines", "features": "columns"}
_PICKS = ("columns", "except")


class Options(UserDict[str, str]):
    """Remembers which options a reader has fetched, so that the others can be refused."""

    def __init__(self, given: dict[str, str] | None = None) -> None:
        self._used: set[str] = set()
        super().__init__(given)

    def __getitem__(self, name: str) -> str:
        self._used.add(name)
        return super().__getitem__(name)

    def refuse_unused(self) -> None:
        for name, value in self.data.items():
            if name == "name" and name not in self._used:
                raise InputError(
                    f"#{value} picks a sheet or variable, but this file has none. "
                    "Columns of a table are picked as in #columns=y or #columns=age+dose"
                )
            if name not in self._used:
                raise InputError(f"#{name}={value} means nothing for a file of this format")


@dataclass(frozen=True)
class Source:
    key: str | None
    path: Path
    suffix: str = ""
    """What follows `#`."""

    @classmethod
    def parse(cls, text: str) -> "Source":
        """An existing file wins, since its name may hold `=` or `#`."""
        key, equals, rest = text.partition("=")
        keyed = bool(equals) and key.isidentifier() and not _existing_file(text)
        rest = rest if keyed else text
        if file := _existing_file(rest):
            suffix = rest[len(file) + 1 :]
        else:
            found = re.fullmatch(r"(.*\.[\w-]+)#([^/]*)", rest)
            file, suffix = found.groups() if found else (rest, "")
        return cls(key if keyed else None, Path(file).expanduser(), suffix)

    def under(self, folder: Path) -> "Source":
        return replace(self, path=folder / self.path)

    def __str__(self) -> str:
        return f"{f'{self.key}=' if self.key else ''}{self.path}{f'#{self.suffix}' if self.suffix else ''}"

    def options(self) -> Options:
        """A bare word is the `name` of a sheet or variable. A second `#` may stand for a comma."""
        options = {}
        for part in filter(None, re.split(r",|#(?=[a-z]+=)", self.suffix)):
            name, value = _option(part)
            if name in options:
                what = "a sheet or variable" if name == "name" else name
                raise InputError(f"{what} is given twice after the #")
            options[name] = value
        return Options(options)


def _option(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        return "name", text
    name = "columns" if name.strip() == "column" else name.strip()
    if name in _COUNTS:
        if not re.fullmatch("[0-9]{1,9}", value):
            raise InputError(f"{name} must be a number of {_COUNTS[name]}, but it is {value!r}")
    elif name in _PICKS:
        if not value.strip():
            raise InputError(f"{name} needs the name or number of a column, as in {name}=y")
    elif name not in _CHOICES:
        raise unknown("file option", name, [*_CHOICES, *_COUNTS, *_PICKS])
    elif value not in _CHOICES[name]:
        raise unknown(f"value of {name}", value, _CHOICES[name])
    return name, value.strip()


@dataclass
class Reading:
    """What a reader is given, and where it notes what it did."""

    path: Path
    limit: int
    options: Options = field(default_factory=Options)
    wanted: frozenset[str] = frozenset()
    """The names that matter, so that a file's other contents need not be readable."""
    narrowed: Callable[[list[str]], frozenset[str]] | None = None
    """Gives the names that still matter once it is known which a file holds."""
    notes: list[str] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)
    _declared: float = 0

    def declare(self, size: float, what: str) -> None:
        """Call this before allocating `size` bytes."""
        self._declared += max(size, 0)
        require_within_limit(self._declared, what, self.limit)

    def chosen(self, names: list[str]) -> list[str]:
        if name := self.options.get("name"):
            if name not in names:
                raise unknown("sheet or variable", name, names)
            return [name]
        self.wanted = self.narrowed(names) if self.narrowed else self.wanted
        chosen = [name for name in names if name in self.wanted] or names
        self.unread += [name for name in names if name not in chosen]
        return chosen

    def sparse(self, name: str, matrix: Any) -> Any:
        """Refuses absurd dimensions, and indices out of range, which compiled code would trust."""
        self.declare(8.0 * sum(matrix.shape), f"{name} ({matrix.shape[0]:,} rows)")
        if hasattr(matrix, "check_format"):
            # SciPy skips its own check when the last pointer says that there are no entries.
            if (matrix.indptr[1:] < matrix.indptr[:-1]).any():
                raise ValueError("its index pointers decrease")
            matrix.check_format(full_check=True)
        return matrix


def ambiguous(cause: str, first: str, second: str) -> InputError:
    return InputError(f"{cause}. Add #{first} or #{second} to the file's name")


def _existing_file(text: str) -> str:
    """The longest start of the text that names a file, and ends where the text does or before a `#`."""
    while text and not os.path.isfile(os.path.expanduser(text)):  # noqa: PTH111, PTH113
        text = text.rpartition("#")[0]
    return text
