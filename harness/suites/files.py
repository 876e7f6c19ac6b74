"""Finds suites by name or path, and reads them."""

from pathlib import Path

from formulations.core.errors import unknown
from harness.data.formats.toml_files import read_toml
from harness.data.source import Source
from harness.errors import at
from harness.plugins.registry import Registry
from harness.plugins.user_code import is_file_family
from harness.suites.schema import InstanceEntry, Suite
from harness.suites.table import validated

JOINT_SUITES = {
    "default": (
        "Default suite",
        "The slowest rows are left out. Each family's own suite has them, as in: harness compare group-lasso",
        ("-short", ""),
    ),
    "speed": ("The tuned methods against their peers", "", ("-speed",)),
}
"""A title, a description, and suffixes: each family adds the first such suite that it has."""


def builtin_suites(registry: Registry) -> dict[str, Path]:
    folders = [family.suites for family in registry.families.values() if family.suites]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.toml"))}


def find_suite(name: str, registry: Registry) -> Suite:
    builtin = builtin_suites(registry)
    if name in JOINT_SUITES:
        title, description, suffixes = JOINT_SUITES[name]
        offers = [
            [family + end for end in suffixes if family + end in builtin] for family in registry.families
        ]
        parts = [read_suite(builtin[names[0]]) for names in offers if names]
        instances = [entry for part in parts for entry in part.instances]
        limit = max(part.time_limit for part in parts)
        return Suite(title=title, description=description, instances=instances, time_limit=limit)
    if name in builtin:
        return read_suite(builtin[name])
    if Path(name).suffix or Path(name).exists():
        return read_suite(Path(name))
    raise unknown("suite", name, [*JOINT_SUITES, *builtin])


def read_suite(path: Path) -> Suite:
    """The suite, with each instance holding its methods and the full paths of its data."""
    with at(path):
        suite = validated(Suite, read_toml(path))
    return completed_suite(suite, path.parent.resolve(), path.stem)


def completed_suite(suite: Suite, home: Path, title: str) -> Suite:
    """`home` is the folder that its paths start from."""

    def completed(entry: InstanceEntry) -> InstanceEntry:
        data = [str(Source.parse(source).under(home)) for source in entry.data]
        family = str(home / entry.family) if entry.family and is_file_family(entry.family) else entry.family
        paths = {"data": data, "family": family, "optima": entry.optima and str(home / entry.optima)}
        return entry.model_copy(update=paths | {"methods": entry.methods or suite.methods})

    return suite.but(
        title=suite.title or title,
        commands=[command.under(home) for command in suite.commands],
        solvers=[str(home / source) for source in suite.solvers],
        instances=[completed(entry) for entry in suite.instances],
    )
