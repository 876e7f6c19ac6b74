"""MATLAB's files."""

from pathlib import Path
from typing import Any

from scipy.io import loadmat

from formulations.errors import InputError


def read_mat(path: Path) -> dict[str, Any]:
    try:
        return {key: value for key, value in loadmat(path).items() if not key.startswith("__")}
    except Exception as error:  # SciPy's reader fails on a damaged file in many ways.
        raise InputError(f"not a readable MATLAB file: {error}") from None
