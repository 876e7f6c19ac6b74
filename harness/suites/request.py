"""What a user asks for. Its fields are the arguments of `harness.compare` and the command line's options.

This module imports nothing heavy, so that `--help` answers at once.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from formulations.family import Family

StrPath = str | os.PathLike[str]
Function = str | Callable[..., Any]


def _option(typed: Any, metavar: str, text: str, in_python: str = "", default: Any = None) -> Any:
    """`typed` is the field's type on the command line. `in_python` says what else a program may give."""
    return field(
        default=default, metadata={"typed": typed, "metavar": metavar, "text": text, "in_python": in_python}
    )


@dataclass
class Request:
    suite: StrPath | None = _option(str, "SUITE", "A built-in suite's name or a TOML file.")
    _: KW_ONLY
    family: "StrPath | Family[Any] | None" = _option(
        str, "NAME", "A family from `list`, or your own FILE.py.", "Or a Family."
    )
    data: StrPath | Iterable[StrPath] | Mapping[str, Any] | None = _option(
        list[str], "[KEY=]FILE", "Your instance, or one key of it.", "Or a dict of arrays and files by key."
    )
    set: Mapping[str, Any] | None = _option(
        list[str], "KEY=VALUE", "A problem or generator parameter.", "A dict."
    )
    full: bool = _option(bool, "", "A suite's full size, in place of its quick one.", default=False)
    methods: str | Iterable[Function] = _option(
        list[str], "A,B", "Names, or roles: classic, tuned, external, user.", "Or functions.", default=()
    )
    solver: Function | Iterable[Function] = _option(
        list[str], "FILE.py:FUNCTION", "Your method.", "Or a function, or several.", default=()
    )
    tol: float | None = _option(float, "X", "The checked accuracy that counts as solved. [default: 1e-6]")
    time_limit: float | None = _option(float, "SECONDS", "For one solve. [default: 60]")
    repeats: int | None = _option(int, "N", "Timed solves. [default: 3; more if quick, fewer if slow]")
    threads: int | None = _option(int, "N", "For every method. [default: 1]")
    memory_limit: int | str | None = _option(
        str, "SIZE", "For one cell, such as 8GB. [default: 80% of what is free]"
    )
    max_data: int | str | None = _option(str, "SIZE", "Arrays that one file may hold. [default: 4GB]")
    jobs: int | None = _option(int, "N", "Cells to run at once. [default: 1]")
    scheduler: str | None = _option(str, "ADDRESS", "Run on this Dask cluster.")
    out: StrPath | None = _option(str, "DIR", "The run folder; the same one resumes. [default: in results/]")
    report: bool = _option(None, "", "Whether to draw the HTML and PDF reports.", default=True)
    progress: bool = _option(None, "", "Whether to show progress on stderr.", default=True)

    def __post_init__(self) -> None:
        self.methods = listed(self.methods)  # It is read more than once.


def listed(given: Any) -> list[Any]:
    """One value, several or None, as a list."""
    if isinstance(given, str | os.PathLike) or callable(given):
        return [given]
    return [] if given is None else list(given)


def split_names(given: Any) -> list[str]:
    return [name.strip() for names in listed(given) for name in names.split(",") if name.strip()]
