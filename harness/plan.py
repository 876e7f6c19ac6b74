"""Expands a suite into cells. Bad input is found here, before anything runs or is written."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import get_args

from formulations.errors import InputError, unknown
from formulations.method import Method, Role
from harness.errors import at
from harness.functions import load_function
from harness.identity import digest, source_digest, version
from harness.instances import Instance, grid_points, labelled, load_instances
from harness.registry import Registry
from harness.suite import MethodEntry, Optimum, Settings, Suite

ROLES: tuple[str, ...] = get_args(Role)
CONTROLS = ("tol", "time_limit", "threads", "callback")
REFERENCE_SETTING = 1e-12


@dataclass(frozen=True)
class Cell:
    """One method, with its options, on one instance."""

    key: str
    """A digest of all that the measurement depends on. It names the cell's files."""
    label: str
    method: Method
    setting: float | None


@dataclass(frozen=True)
class Job:
    """An instance with all that is run on it."""

    instance: Instance
    optimum: Optimum | None
    references: list[Cell]
    cells: list[Cell]


def make_plan(suite: Suite, registry: Registry, own: Sequence[Method] = ()) -> list[Job]:
    """`own` are the user's methods, which run on every instance."""
    loaded = [(entry, instance) for entry in suite.instances for instance in load_instances(entry, registry)]
    families = {instance.family.name for _, instance in loaded}
    for family in families:
        for method in own:
            registry.add_method(family, method)
    known = dict.fromkeys(name for family in sorted(families) for name in registry.methods[family])
    settings, jobs = suite.settings, []
    for entry, instance in loaded:
        methods = registry.methods[instance.family.name]
        wanted = entry.methods or suite.methods or [MethodEntry(name=role) for role in ROLES]
        for name in (w.name for w in wanted if w.name not in known and w.name not in ROLES):
            raise unknown("method", name, dict.fromkeys([*known, *ROLES]))
        cells = {cell.key: cell for w in wanted for cell in _cells(w, methods, instance, settings)}
        for method in own:
            if all(cell.method.name != method.name for cell in cells.values()):
                cell = _cell(method.name, method, None, instance, settings)
                cells[cell.key] = cell
        _require_unique("method", (cell.label for cell in cells.values()), "label")
        references = [
            _cell(name, methods[name], REFERENCE_SETTING, instance, settings, purpose="reference")
            for name in instance.family.references
        ]
        if cells:
            jobs.append(Job(instance, entry.optimum, references, list(cells.values())))
    if not jobs:
        raise InputError("no method is selected; `harness list` shows them, and --solver adds your own")
    _require_unique("instance", (f"{job.instance.family.name}/{job.instance.name}" for job in jobs), "name")
    return jobs


def _cells(
    entry: MethodEntry, methods: dict[str, Method], instance: Instance, settings: Settings
) -> Iterator[Cell]:
    for method in methods.values():
        if entry.name not in (method.name, method.role):
            continue
        _check_options(method, [*entry.options, *entry.grid])
        for point in grid_points(entry.grid):
            varied = replace(method, options={**method.options, **entry.options, **point})
            label = labelled(entry.label or labelled(method.name, entry.options), point)
            yield _cell(label, varied, entry.setting, instance, settings)


def _cell(
    label: str,
    method: Method,
    setting: float | None,
    instance: Instance,
    settings: Settings,
    purpose: str = "cell",
) -> Cell:
    problem = [instance.family.name, instance.name, instance.digest]
    code = [source_digest(method.function), {name: version(name) for name in method.requires}]
    key = digest([purpose, problem, label, method.options, setting, settings.model_dump(), code])
    return Cell(key, label, method, setting)


def _check_options(method: Method, options: list[str]) -> None:
    with at(f"method {method.name}"):
        for name in set(options) & set(CONTROLS):
            raise InputError(f"{name} is set by the run, not by an option; `setting` pins a method's own tol")
        # A user's code is imported in a worker only, so its options are checked there.
        if not options or method.role == "user" or not all(map(version, method.requires)):
            return
        parameters = list(inspect.signature(load_function(method.function)).parameters.values())[1:]
        if all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters):
            accepted = [parameter.name for parameter in parameters if parameter.name not in CONTROLS]
            for name in (name for name in options if name not in accepted):
                raise unknown("option", name, accepted)


def _require_unique(kind: str, names: Iterable[str], key: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {kind}s are called {name!r}; give each a `{key}` of its own")
