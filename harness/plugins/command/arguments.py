"""The words of a command, and the places in them, such as {tol}, that each solve fills in."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError, unknown
from formulations.core.method import CONTROLS

_FILES = ("problem", "solution")
_PLACES = (*_FILES, "tol", "time_limit", "threads")
_PLACE = re.compile(r"\{\{|\}\}|\{([^{}]*)\}")
_SHELL_WORD = re.compile(r"\d?(<|>>?|>&\d)|\|\|?|&&?|;|\d?[<>]+\{\w+\}")


def split(command: str | Sequence[str]) -> tuple[str, ...]:
    try:
        words = tuple(shlex.split(command) if isinstance(command, str) else command)
    except ValueError as error:
        raise InputError(f"it cannot be split into words: {str(error).lower()}") from None
    if not (words and words[0]):
        raise InputError("it names no program")
    if any("\0" in word for word in words):
        raise InputError("it holds a null character")
    if isinstance(command, str) and (word := next(filter(_SHELL_WORD.fullmatch, words), None)):
        raise InputError(f"no shell runs it, so {word} would only be an argument. Put such steps in a script")
    return words


def places(words: Sequence[str]) -> list[str]:
    """The first word is the program, and has none."""
    return [found[1] for word in words[1:] for found in _PLACE.finditer(word) if found[1] is not None]


def check_places(words: Sequence[str], options: Mapping[str, Any]) -> None:
    used = places(words)
    for name in used:
        if name not in (known := [*_PLACES, *options]):
            raise InputError(
                f"{unknown('place', name, known)}. An option needs a default in `options`, and a plain "
                "brace is written twice"
            )
    for name in _FILES:
        if name not in used:
            raise InputError(f"it needs {{{name}}} among its arguments, for the path of the {name} file")
    for name, value in options.items():
        if name in (*_PLACES, *CONTROLS):
            raise InputError(f"{name} is set by the run, not by an option")
        if name not in used:
            raise InputError(f"the option {name} has no place; add {{{name}}} to the arguments")
        _text(name, value)


def filled(words: Sequence[str], values: Mapping[str, Any]) -> list[str]:
    def value(found: re.Match[str]) -> str:
        return found[0][0] if found[1] is None else _text(found[1], values[found[1]])

    return [words[0], *(_PLACE.sub(value, word) for word in words[1:])]


def _text(name: str, value: Any) -> str:
    """A whole number has no decimal point, so that a program can read it as an integer too."""
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str | int | float | Path):
        raise InputError(f"the option {name} must be a number, text, true or false, but it is {value!r}")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def named_file(word: str, home: Path) -> Path | None:
    """The file that an argument names, by itself or as in --settings=FILE."""
    for text in (word, word.partition("=")[2]):
        with suppress(OSError):  # A word may be too long for a file's name.
            if (file := Path(os.path.normpath(home / text))).is_file():
                return file
    return None
