"""Which distributions are installed, and in what versions."""

import sys
from collections.abc import Iterable, Mapping
from functools import cache
from importlib import metadata

from harness.ours import PACKAGES


@cache
def version(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def not_installed(distributions: Iterable[str]) -> list[str]:
    return [name for name in distributions if version(name) is None]


def distributions_of(modules: Iterable[str]) -> dict[str, str]:
    """The versions of those that provide these top-level modules."""
    outside = set(modules) - sys.stdlib_module_names - set(PACKAGES)
    names = {
        name for module in outside if not module.startswith("_") for name in _providers().get(module, ())
    }
    return {name: found for name in sorted(names, key=str.lower) if (found := version(name))}


@cache
def _providers() -> Mapping[str, list[str]]:
    return metadata.packages_distributions()
