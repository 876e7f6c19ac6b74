"""Amounts of memory as people write them."""

import re
from typing import Any

from formulations.errors import InputError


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
