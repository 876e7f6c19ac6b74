"""Amounts of memory, and ranges of sizes, as people write them."""

import math
import re
from typing import Any

from formulations.core.errors import InputError


def parse_size(given: Any) -> int:
    """Bytes, from a number of bytes or from text such as `500MB`, `8G` or `1.5 GiB`."""
    found = re.fullmatch(r"\s*(\d+\.?\d*(?:e\+?\d{1,2})?)\s*(?:([kmgt])(i?))?b?\s*", str(given).lower())
    if not found:
        raise InputError(f"{given!r} is not a size; write one such as 500MB or 8GB")
    number, prefix, binary = found.groups()
    size = int(float(number[:30]) * (1024 if binary else 1000) ** " kmgt".index(prefix or " "))
    if size < 1000:
        raise InputError(f"{given!r} is only {size} bytes; add a unit, as in 500MB or 8GB")
    return size


def parse_range(given: Any) -> tuple[float, float]:
    """The least and the most, from `100..5000`, `1e6..`, `..5000`, or a lone number that is the most."""
    least, _, most = str(given).rpartition("..")
    try:
        ends = float(least.strip() or 0), float(most.strip() or math.inf)
    except ValueError:
        ends = math.nan, math.nan
    if not 0 <= ends[0] <= ends[1]:
        raise InputError(f"{given!r} is not a range; write one such as 100..5000, 1e6.. or ..5000")
    return ends
