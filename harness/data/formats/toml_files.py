"""TOML, for suites, baselines, and problems that are written as formulas."""

import re
import tomllib
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError
from harness.data.decoding import decoded
from harness.data.source import Reading


def read_toml(path: Path) -> dict[str, Any]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(error.strerror) from None
    text = decoded(content)
    if b"\0" not in content:
        _require_known_code_page(content)
    try:
        return tomllib.loads(text)
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None


def _require_known_code_page(content: bytes) -> None:
    """An accent here and there is Western European. Whole words of other bytes could be any script."""
    for number, line in enumerate(content.splitlines(), 1):
        code = line.partition(b"#")[0]
        if re.search(rb"[\x80-\xff]{4}", code) and "\ufffd" in code.decode(errors="replace"):
            raise InputError(f"line {number} is in a code page that cannot be told; save the file as UTF-8")


def read_problem(reading: Reading) -> dict[str, Any]:
    reading.declare(reading.path.stat().st_size, "the file")
    return read_toml(reading.path)
