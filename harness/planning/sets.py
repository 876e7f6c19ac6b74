"""Test sets: a folder or glob becomes an instance for each file, of which none is kept in memory."""

import os
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cache, partial
from math import prod
from pathlib import Path
from typing import NamedTuple

from formulations.core.errors import InputError
from formulations.core.text import counted, listed
from harness.data import format_of, is_general_file
from harness.data.compression import plain_name
from harness.data.folders import files_of, is_set
from harness.data.optima import Optima
from harness.data.source import Source
from harness.errors import at
from harness.planning.instances import Instance, load_instances
from harness.plugins.registry import Registry
from harness.suites.schema import InstanceEntry, Optimum, Suite
from harness.suites.sizes import parse_range


class Refusal(NamedTuple):
    """A file that made no instance."""

    family: str
    name: str
    cause: str


@dataclass
class Survey:
    """All of a suite's instances, each with its entry."""

    instances: list[tuple[InstanceEntry, Instance]] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    """What there is to say of the test sets as wholes."""


class _Member(NamedTuple):
    entry: InstanceEntry
    file: Path | None
    """The one file that holds a whole instance, if there is such a file."""
    test_set: Path | None = None


def survey(suite: Suite, registry: Registry) -> Survey:
    """Reads every file once. Bad input stops the run here, unless it is one file of a test set."""
    found, tables = Survey(), cache(_read_optima)
    members = _named([each for entry in suite.instances for each in _members(entry, registry, found.notes)])
    for entry, file, test_set in members:
        table = tables(entry.optima) if entry.optima else None
        if test_set is None:
            instances = list(load_instances(entry, registry, suite.max_data))
        else:
            try:
                name = _set_name(test_set)
                instances = [replace(i, set_name=name) for i in _unloaded(entry, registry, suite.max_data)]
            except InputError as error:
                cause = str(error).removeprefix(f"{file}: ")
                found.refused.append(Refusal(entry.family or "", str(entry.name), cause))
                continue
        found.instances += [(entry, _with_optimum(each, entry, file, table)) for each in instances]
    if not found.instances:
        raise _nothing_left(members, found.refused)
    family = Counter(instance.family.name for _, instance in found.instances).most_common(1)[0][0]
    found.refused = [each._replace(family=each.family or family) for each in found.refused]
    found.notes += _remarks([instance for _, instance in found.instances if instance.in_set])
    kept = {id(entry) for entry, _ in found.instances}
    found.notes += _unlisted([member for member in members if id(member.entry) in kept], tables)
    found.notes += _recognised(found.instances)
    return found


def _members(entry: InstanceEntry, registry: Registry, notes: list[str]) -> Iterator[_Member]:
    sources = list(map(Source.parse, entry.data))
    wholes = [source for source in sources if source.key is None]
    sets = [source for source in wholes if is_set(source.path)]
    if not sets:
        if entry.include or entry.exclude or entry.variables or entry.nonzeros:
            raise InputError("include, exclude, variables and nonzeros filter a test set: a folder or a glob")
        yield _Member(entry, wholes[0].path if len(wholes) == 1 else None)
        return
    if entry.name or entry.optimum or entry.published:
        raise InputError(f"{sets[0]}: a test set takes no name, optimum or published figures; use `optima`")
    parts = [source for source in sources if source.key]
    for source in wholes:
        for file in _files(source.path, entry, registry, notes) if source in sets else [source.path]:
            data = [str(replace(source, path=file)), *map(str, parts)]
            yield _Member(entry.model_copy(update={"data": data}), file, source.path)


def _files(test_set: Path, entry: InstanceEntry, registry: Registry, notes: list[str]) -> list[Path]:
    def matches(file: Path, patterns: list[str]) -> bool:
        names = {name.lower() for name in (file.name, *_names(file)[:2])}
        return any(fnmatchcase(name, pattern.lower()) for name in names for pattern in patterns)

    with at(test_set):
        families = [registry.family(entry.family)] if entry.family else list(registry.families.values())
        table = Path(entry.optima).resolve() if entry.optima else None
        files = [file for file in files_of(test_set) if file.resolve() != table]
        formats = {file: format_of(file, families) for file in files}
        if others := [file for file in files if not formats[file]]:
            notes.append(
                f"{test_set}: left out {listed((file.name for file in others), 5)}, of no known format."
            )
        if not (files := [file for file in files if formats[file]]):
            raise InputError(f"there is no file of a known format here{_deeper(test_set)}")
    return [f for f in files if matches(f, entry.include or ["*"]) and not matches(f, entry.exclude)]


def _names(file: Path) -> list[str]:
    """From the shortest to the one that no other file has."""
    short = file.name.partition(".")[0] or file.name
    in_folder = f"{file.absolute().parent.name}/"
    return [
        short,
        Path(plain_name(file)).stem,
        in_folder + short,
        file.name,
        in_folder + file.name,
        str(file),
    ]


def _named(members: Sequence[_Member]) -> list[_Member]:
    """Each file gets the shortest name that no other has. A lone file of arrays is named by its stem."""
    files = {member.file for member in members if member.file and not member.entry.name}
    counts = Counter(pair for file in files for pair in enumerate(_names(file)))

    def named(member: _Member) -> _Member:
        entry, file, test_set = member
        if file is None or entry.name or (test_set is None and is_general_file(file)):
            return member
        name = next(name for level, name in enumerate(_names(file)) if counts[level, name] == 1)
        return member._replace(entry=entry.model_copy(update={"name": name}))

    return list(map(named, members))


def _set_name(test_set: Path) -> str:
    """That of the folder, or of the last folder of a glob that is no pattern itself."""
    path = Path(os.path.abspath(test_set))  # noqa: PTH100  # Unlike `resolve`, it keeps the name of a link.
    return next((each.name for each in (path, *path.parents) if each.is_dir()), "")


def _unloaded(entry: InstanceEntry, registry: Registry, max_data: int) -> Iterator[Instance]:
    """The instances that pass the filters of size, each with the means to read its problem again."""
    for instance in load_instances(entry, registry, max_data):
        sizes = (entry.variables, prod(instance.shapes[0])), (entry.nonzeros, instance.nonzeros)
        if all(
            given is None or parse_range(given)[0] <= size <= parse_range(given)[1] for given, size in sizes
        ):
            alone = entry.model_copy(update={"set": instance.parameters, "grid": {}})
            read = partial(_read_again, alone, registry, max_data, instance.digest)
            yield replace(instance, problem=None, read_again=read, in_set=True, notes=())


def _read_again(entry: InstanceEntry, registry: Registry, max_data: int, digest: str) -> object:
    instance = next(load_instances(entry, registry, max_data))
    if instance.digest != digest:
        raise InputError(f"{entry.data[0]} has changed during the run. Finished cells are kept; resume it")
    return instance.problem


def _read_optima(file: str) -> Optima:
    with at(file):
        return Optima(Path(file).expanduser())


def _with_optimum(
    instance: Instance, entry: InstanceEntry, file: Path | None, table: Optima | None
) -> Instance:
    """A table's figures belong to the unchanged file."""
    changed = instance.parameters or len(entry.data) > 1
    if table is None or file is None or changed or instance.optimum or not (row := table.of(file)):
        return instance
    source = Path(str(entry.optima)).name
    if row.objective is None:
        return replace(instance, published_claim=(row.claim, source) if row.claim else None)
    return replace(instance, optimum=Optimum(value=row.objective, source=source, within=row.last_digit))


def _nothing_left(members: Sequence[_Member], refused: Sequence[Refusal]) -> InputError:
    if refused and len(refused) == len(members):
        name, cause, folder = refused[0].name, refused[0].cause, members[0].test_set
        return InputError(f"no file of the test set can be used. {name}: {cause}{_deeper(folder)}")
    return InputError("no instance of the test set passes the filters on names and sizes")


def _deeper(folder: Path | None) -> str:
    has_folders = folder and folder.is_dir() and any(each.is_dir() for each in folder.iterdir())
    return f". For the files in its folders, give '{Path(folder or '', '**/*')}'" if has_folders else ""


def _remarks(instances: Sequence[Instance]) -> list[str]:
    """What the readers chose or left out, said once for all the files that it concerns."""
    names: dict[str, list[str]] = {}
    for instance in instances:
        for remark in instance.remarks:
            names.setdefault(remark, []).append(instance.name)
    return [f"Read {listed(files, 5)}: {remark}." for remark, files in names.items()]


def _recognised(instances: Sequence[tuple[InstanceEntry, Instance]]) -> list[str]:
    """Files of plain arrays may suit another family than the one whose keys they fit best."""
    plain = [i for e, i in instances if i.in_set and not e.family and not i.family.readers]
    names = dict.fromkeys(instance.family.name for instance in plain)
    return [f"By their keys, the files are of the family {name}. --family chooses another." for name in names]


def _unlisted(members: Sequence[_Member], tables: Callable[[str], Optima]) -> list[str]:
    missing = [m for m in members if m.entry.optima and m.file and tables(m.entry.optima).of(m.file) is None]
    names = listed((member.file.name for member in missing if member.file), 5)
    return (
        [f"The table of optima has no row for {counted(len(missing), 'file')}: {names}."] if missing else []
    )
