"""Plain lines for the user."""

from typing import TextIO


def say(line: str, stream: TextIO | None = None) -> None:
    from formulations.core.text import printable

    print(printable(line), file=stream)
