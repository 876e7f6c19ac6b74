"""Turns failures into messages that name their place."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from formulations.core.errors import InputError


@contextmanager
def at(place: object) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


@contextmanager
def users_code() -> Iterator[None]:
    """A failure in a family's code is reported as bad input, with the line that raised it."""
    try:
        yield
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(describe_failure(error)[0]) from error


def describe_failure(error: BaseException) -> tuple[str, str]:
    """One line with the place, and the traceback without the harness's own frames."""
    ours = tuple(str(Path(__file__).parents[1] / package) for package in ("harness", "formulations"))
    report = traceback.TracebackException.from_exception(error)
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith((*ours, "<frozen"))]
    frames = [frame for frame in report.stack if "site-packages" not in frame.filename] or report.stack
    place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    cause = " ".join(f"{type(error).__name__}: {error}".split()).removesuffix(":")
    return f"{cause[:500]}{place}", "".join(report.format())[-20_000:]
