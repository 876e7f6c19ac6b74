"""Tables of numbers as text."""

from pathlib import Path
from typing import Any

import numpy as np

from formulations.errors import InputError


def read_text(path: Path) -> dict[str, Any]:
    try:
        return {path.stem: np.loadtxt(path, delimiter=",", ndmin=2, encoding="utf-8-sig")}
    except ValueError as error:
        raise InputError(f"not a table of numbers: {error}") from None
