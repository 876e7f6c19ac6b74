"""The user's methods for a run: found, and given names that no other method of its families has."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError
from formulations.core.method import Method
from formulations.core.text import counted, listed
from harness.data.folders import files_of, is_set
from harness.errors import at
from harness.planning.instances import labelled
from harness.plugins.conventions import Conventions
from harness.plugins.discovery import SUFFIXES, code_files, discover
from harness.plugins.functions import source_file
from harness.plugins.registry import Registry
from harness.plugins.user_code import user_method
from harness.suites.commands import CommandEntry
from harness.suites.method_entries import Functions
from harness.suites.schema import MethodEntry, Suite


@dataclass
class OwnMethod:
    method: Method
    file: Path | None
    families: list[str]
    sources: list[Any]
    """What the user gave that led to it."""
    long_name: str = ""
    """`file.function`, by which it can be selected too."""


class OwnMethods:
    """Finds them, names them, and adds them to the registry."""

    def __init__(
        self,
        suite: Suite,
        functions: Functions,
        handed: Sequence[Any],
        families: Sequence[str],
        registry: Registry,
    ) -> None:
        self._families, self._registry, self._options = families, registry, _option_names(suite)
        self._methods: list[OwnMethod] = []
        self.notes: list[str] = []
        sources = [*suite.solvers, *suite.commands, *handed, *functions]
        for source in (each for i, each in enumerate(sources) if each not in sources[:i]):
            self._take(source, functions.get(source, source) if isinstance(source, str) else source)
        _give_names(self._methods, {name for family in families for name in registry.methods[family]})
        for each in self._methods:
            for family in each.families:
                registry.add_method(family, each.method)
        self.always = [each.method.name for each in self._methods if any(s in handed for s in each.sources)]
        """The names of those that run on every instance, listed or not."""

    def resolved(self, entry: MethodEntry) -> MethodEntry:
        """The entry with its method's name, if it has a placeholder or `file.function`."""
        if any(entry.name in self._registry.methods[family] for family in self._families):
            return entry
        for each in self._methods:
            if entry.name == each.long_name:  # Its rows keep the name that was asked for.
                label = entry.label or labelled(entry.name, entry.options)
                return entry.model_copy(update={"name": each.method.name, "label": label})
            if entry.name in each.sources:
                return entry.model_copy(update={"name": each.method.name})
        return entry

    def _take(self, source: Any, given: Any) -> None:
        text = os.fspath(given) if isinstance(given, str | os.PathLike) else ""
        if text.endswith(SUFFIXES) or (text and ".py:" not in text and is_set(Path(text).expanduser())):
            with at(text):
                self._search(source, Path(text).expanduser())
        elif isinstance(given, CommandEntry):
            self._add(given.method(), None, self._families, source)
        elif text or callable(given) or isinstance(given, Method):
            method = user_method(text or given)
            self._add(method, source_file(method.function), self._families, source)
        else:
            raise InputError(f"solver holds a {type(given).__name__}; labels and options go into `methods`")

    def _search(self, source: Any, path: Path) -> None:
        if not (is_set(path) or path.is_file()):
            raise InputError("no such file")
        files = code_files(files_of(path / "**/*" if path.is_dir() else path) if is_set(path) else [path])
        if not files:
            raise InputError("there is no .py or .m file here")
        root = path.resolve() if path.is_dir() else Path(os.path.commonpath([file.parent for file in files]))
        families, skipped = [self._registry.families[name] for name in self._families], list[str]()
        for family in families:
            found = discover(files, root, Conventions.of(family), self._options)
            for method, file in found.methods:
                self._add(method, file, [family.name], source)
            skipped += found.skipped
        left_out = f" Left out {listed(dict.fromkeys(skipped))}." if skipped else ""
        if not (count := sum(source in each.sources for each in self._methods)):
            first = families[0]
            data = (*first.positional, "opts") if first.positional else Conventions.of(first).needed[0]
            forms = f"f(problem, tol) or f({', '.join(data)})"
            raise InputError(f"no function here is a method for {first.name}, such as {forms}.{left_out}")
        if len(files) > 1 or skipped:
            self.notes.append(f"Found {counted(count, 'method')} in {source}.{left_out}")

    def _add(self, method: Method, file: Path | None, families: Sequence[str], source: Any) -> None:
        """A function that is reached twice is one method."""
        identity = method.name, method.function
        same = next((m for m in self._methods if (m.method.name, m.method.function) == identity), None)
        if same is None:
            self._methods.append(same := OwnMethod(method, file, [], []))
        same.families += [family for family in families if family not in same.families]
        same.sources.append(source)


def _option_names(suite: Suite) -> set[str]:
    entries = [*(suite.methods or ()), *(entry for each in suite.instances for entry in each.methods or ())]
    return {*suite.options, *(name for entry in entries for name in (*entry.options, *entry.grid))}


def _give_names(methods: Sequence[OwnMethod], taken: Collection[str]) -> None:
    """Methods of one name all get the first way of naming that tells them apart."""
    for _, equal in groupby(
        sorted(methods, key=lambda each: each.method.name), lambda each: each.method.name
    ):
        group = list(equal)
        ways = list(_ways(group))
        names = next((names for names in ways if len({*names, *taken}) == len(names) + len(taken)), ways[-1])
        for each, name, long_name in zip(group, names, ways[1], strict=True):
            each.method, each.long_name = replace(each.method, name=name), long_name


def _ways(group: Sequence[OwnMethod]) -> Iterator[list[str]]:
    name, homes = group[0].method.name, [_home(each) for each in group]
    yield [name] * len(group)
    yield [f"{home}.{name}" for home in homes]
    folders = [each.file.parent.parts if each.file else () for each in group]
    differing = [
        [part for i, part in enumerate(own) if any(o[i : i + 1] != (part,) for o in folders)]
        for own in folders
    ]
    places = ["".join(f"{part}/" for part in parts) for parts in differing]
    yield [f"{place}{name}" for place in places]
    yield [
        f"{place}{name}{each.file.suffix if each.file else ''}"
        for place, each in zip(places, group, strict=True)
    ]
    yield [f"{place}{home}.{name}" for place, home in zip(places, homes, strict=True)]
    yield [f"{home}.{name} {number}" for number, home in enumerate(homes, 1)]


def _home(own: OwnMethod) -> str:
    function = own.method.function
    module = getattr(getattr(function, "func", function), "__module__", None) or "__main__"
    return own.file.stem if own.file else "user" if module == "__main__" else module.partition(".")[0]
