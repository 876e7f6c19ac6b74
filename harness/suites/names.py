"""Picks methods and instances by the names and patterns that a user gives."""

import re
from collections.abc import Mapping, Sequence
from fnmatch import fnmatchcase

from formulations.core.errors import InputError, unknown

NO_GRID = "--choose-on picks the best value of a method's grid, but no method has one; see `grid` in a suite"


def matching(kind: str, patterns: Sequence[str], groups: Mapping[str, str]) -> list[str]:
    """A name also stands for its versions and its grid. So does a role or a family for its members."""
    found: list[str] = []
    for pattern in patterns:
        own = [name for name in groups if pattern in (name, name.rpartition(" (")[0])]
        own = own or [
            n for n, group in groups.items() if pattern == group or fnmatchcase(n.lower(), pattern.lower())
        ]
        own = own or [name for name in groups if re.match(rf"{re.escape(pattern)} \S+=", name)]
        if not own:
            raise unknown(kind, pattern, groups)
        found += own
    return list(dict.fromkeys(found))


def choosing_set(patterns: Sequence[str], families: Mapping[str, str]) -> list[str]:
    """The instances that options are chosen on. `half` is every second one, in the order of their names."""
    is_half = list(patterns) == ["half"] and "half" not in families
    names = sorted(families)[::2] if is_half else matching("instance", patterns, families)
    if len(names) == len(families):
        raise InputError("--choose-on takes every instance, and so leaves none to report on")
    return names
