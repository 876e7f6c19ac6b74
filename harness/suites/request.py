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
    suite: StrPath | None = field(
        default=None,
        metadata=_about(str, "SUITE", "The suite to run: a built-in suite's name, or a TOML file."),
    )
    _: KW_ONLY
    family: "StrPath | Family[Any] | None" = field(
        default=None,
        metadata=_about(
            str,
            "NAME",
            "The problem family: a name from `harness list`, or your own FILE.py.",
            "It may also be a `Family`.",
        ),
    )
    data: StrPath | Iterable[StrPath] | Mapping[str, Any] | None = field(
        default=None,
        metadata=_about(
            list[str],
            "[KEY=]FILE",
            "A data file that holds a whole instance, or KEY=FILE for one of its arrays.",
            "It may also be a list of these, or a dict that maps keys to arrays, numbers or files.",
        ),
    )
    set: Mapping[str, Any] | None = field(
        default=None,
        metadata=_about(
            list[str],
            "KEY=VALUE",
            "Sets a parameter of the problem or of its generator.",
            'Give a dict, such as `{"n": 100}`.',
        ),
    )
    full: bool = field(
        default=False, metadata=_about(bool, "", "Run the suite at its full size instead of its quick one.")
    )
    methods: str | Iterable[Function] = field(
        default=(),
        metadata=_about(
            list[str],
            "A,B",
            "The methods to run, by name or by role (classic, tuned, external, user).",
            "A list may also hold your own functions. The default is the suite's methods, or else all.",
        ),
    )
    solver: Function | Iterable[Function] = field(
        default=(),
        metadata=_about(
            list[str],
            "FILE.py:FUNCTION",
            "Your own method, to run beside the others.",
            'Give a function, "FILE.py:FUNCTION", or a list of these.',
        ),
    )
    tol: float | None = field(
        default=None,
        metadata=_about(float, "X", "The checked accuracy that counts as solved. [default: 1e-6]"),
    )
    time_limit: float | None = field(
        default=None,
        metadata=_about(float, "SECONDS", "The time limit of one solve, in seconds. [default: 60]"),
    )
    repeats: int | None = field(
        default=None,
        metadata=_about(
            int, "N", "How often each solve is timed. [default: 3; more if quick, fewer if slow]"
        ),
    )
    threads: int | None = field(
        default=None,
        metadata=_about(int, "N", "The number of threads that each method may use. [default: 1]"),
    )
    memory_limit: int | str | None = field(
        default=None,
        metadata=_about(
            str,
            "SIZE",
            "The memory for one method on one instance, such as 8GB. [default: 80% of what is free]",
        ),
    )
    max_data: int | str | None = field(
        default=None,
        metadata=_about(str, "SIZE", "The largest total size of the arrays in one data file. [default: 4GB]"),
    )
    jobs: int | None = field(
        default=None,
        metadata=_about(
            int, "N", "How many solves run at once. They disturb each other's times. [default: 1]"
        ),
    )
    scheduler: str | None = field(
        default=None,
        metadata=_about(str, "ADDRESS", "The address of a Dask scheduler, to run on its cluster."),
    )
    out: StrPath | None = field(
        default=None,
        metadata=_about(
            str, "DIR", "The run folder. If it holds a run, that is resumed. [default: a new one in results/]"
        ),
    )
    report: bool = field(default=True, metadata=_about(None, "", "Whether to draw the HTML and PDF reports."))
    progress: bool = field(default=True, metadata=_about(None, "", "Whether to show progress on stderr."))

    def __post_init__(self) -> None:
        self.methods = listed(self.methods)  # It is read more than once.


def listed(given: Any) -> list[Any]:
    """One value, several or None, as a list."""
    if isinstance(given, str | os.PathLike) or callable(given):
        return [given]
    return [] if given is None else list(given)


def split_names(given: Any) -> list[str]:
    return [name.strip() for names in listed(given) for name in names.split(",") if name.strip()]
