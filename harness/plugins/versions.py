"""Which distributions are installed, and in what versions."""

from collections.abc import Iterable
from functools import cache
from importlib import metadata


@cache
def version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def not_installed(distributions: Iterable[str]) -> list[str]:
    return [name for name in distributions if version(name) is None]
