"""Any executable as a method: it reads a problem file, and writes a solution file."""

import hashlib
import os
import shutil
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError, unknown
from formulations.core.method import Method
from harness.errors import at
from harness.plugins.command.arguments import check_places, named_file, split
from harness.plugins.command.running import FORMATS, Command, locate

REMARK = "Its time includes starting the program, reading the problem file and writing the solution file."


def command_method(
    name: str,
    command: str | Sequence[str],
    format: str,
    *,
    options: Mapping[str, Any] | None = None,
    files: Sequence[str] = (),
    folder: str | Path = ".",
) -> Method:
    """The command runs in `folder`. `files` are paths or globs of what it needs besides its arguments."""
    with at(f"command {name}"):
        if format not in FORMATS:
            raise unknown("format", format, FORMATS)
        words, home, options = split(command), Path(folder).resolve(), dict(options or {})
        check_places(words, options)
        if not home.is_dir():
            raise InputError(f"{folder}: no such folder")
        program = locate(words[0], home)
        installed = os.sep not in words[0]
        named = [file for word in words[1:] if (file := named_file(word, home))]
        own = dict.fromkeys([*([] if installed else [program]), *named, *_matching(files, home)])
    return Method(
        name,
        "user",
        Command(name, words, format, home),
        f"The command {Path(words[0]).name}",
        options=options,
        remark=REMARK,
        files=tuple(own),
        version=partial(_checksum, words[0]) if installed else None,
    )


def _matching(patterns: Sequence[str], home: Path) -> Iterator[Path]:
    for pattern in patterns:
        start = Path(Path(pattern).anchor or home)  # Path.glob takes only a relative pattern.
        try:
            found = sorted(filter(Path.is_file, start.glob(pattern.lstrip(os.sep))))
        except ValueError:
            found = []
        if not found:
            raise InputError(f"files: no file matches {pattern}")
        yield from (Path(os.path.normpath(file)) for file in found)


def _checksum(program: str) -> str:
    """Stands for the version of a program on the PATH, which is not sent to a cluster like `Method.files`."""
    if (file := shutil.which(program)) is None:
        return "not installed"
    with Path(file).open("rb") as stream:
        return f"{program} with SHA-256 {hashlib.file_digest(stream, 'sha256').hexdigest()[:12]}"
