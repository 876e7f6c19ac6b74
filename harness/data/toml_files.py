"""TOML, for suites, baselines, and problems that are written as formulas."""

import tomllib
from pathlib import Path
from typing import Any

from formulations.errors import InputError
from harness.data.decoding import decoded
from harness.data.source import Reading


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(decoded(path.read_bytes()))
    except OSError as error:
        raise InputError(error.strerror) from None
    except ValueError as error:
        raise InputError(f"not valid TOML: {error}") from None
    except RecursionError:
        raise InputError("not valid TOML: it is nested too deeply") from None


def read_problem(reading: Reading) -> dict[str, Any]:
    reading.declare(reading.path.stat().st_size, "the file")
    return read_toml(reading.path)
