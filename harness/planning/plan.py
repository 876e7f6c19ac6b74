"""Expands a suite into cells. Bad input is found here, before anything runs or is written."""

import inspect
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pkgutil import resolve_name
from typing import Any, get_args

from formulations.core.counts import MATVECS
from formulations.core.errors import InputError, unknown
from formulations.core.method import CONTROLS, Method, Role
from formulations.outside import native_option_names
from formulations.reference.order import FROM_ANSWERS
from harness.errors import at
from harness.planning.digests import digest
from harness.planning.instances import Instance, grid_points, labelled
from harness.planning.limits import require_few_enough_cells
from harness.planning.own_methods import OwnMethods
from harness.planning.sets import Refusal, survey
from harness.planning.source_digests import family_digest, outside_digest, source_digest
from harness.plugins.registry import Registry
from harness.plugins.user_code import full_registry
from harness.plugins.versions import not_installed, version
from harness.suites.method_entries import Functions
from harness.suites.names import NO_GRID, choosing_set, matching
from harness.suites.request import Request
from harness.suites.resolving import resolve
from harness.suites.schema import MethodEntry, Setting, Suite

ROLES: tuple[str, ...] = get_args(Role)
_NATIVE = "It takes the options in its solver's own manual."


@dataclass(frozen=True)
class Cell:
    """One method, with its options, on one instance."""

    key: str
    """A digest of all that the measurement depends on. It names the cell's files."""
    label: str
    method: Method
    setting: Setting | None
    """The method's own `tol`, if the suite pins it."""
    is_reference: bool = False
    """Whether it is an untimed search for the instance's reference."""
    content_key: str = ""
    """Of a search that the cache may keep: a digest that ignores the instance's name and the run's limits."""
    looser_tol: float | None = None
    """The checked accuracy, if the run has several and this is not the tightest."""
    needs_curve: bool = False
    ranks_products: bool = False
    """Whether the run's cost is the number of products with the data matrix."""


@dataclass(frozen=True)
class InstancePlan:
    """An instance with all that is run on it."""

    instance: Instance
    references: list[Cell]
    cells: list[Cell]
    from_answers: Cell | None = None
    """A last reference run, which starts from the cells' best answer."""

    @property
    def all_references(self) -> list[Cell]:
        return [*self.references, *filter(None, [self.from_answers])]


@dataclass(frozen=True)
class Plan:
    suite: Suite
    instances: list[InstancePlan]
    refused: list[Refusal]
    notes: list[str]
    """What was read from the data files."""


def plan_request(request: Request) -> Plan:
    registry = full_registry()
    suite, functions, handed = resolve(request, registry)
    return make_plan(suite, registry, functions, handed)


def make_plan(
    suite: Suite, registry: Registry, functions: Functions | None = None, handed: Sequence[Any] = ()
) -> Plan:
    """`functions` and `handed` are those of a resolved request."""
    require_few_enough_cells(suite)
    found = survey(suite, registry)
    for _, instance in found.instances:
        _require_criterion(suite.criterion, instance, registry)
    families = sorted({instance.family.name for _, instance in found.instances})
    own = OwnMethods(suite, functions or {}, handed, families, registry)
    known = dict.fromkeys([*(name for family in families for name in registry.methods[family]), *ROLES])
    groups = {instance.name: instance.family.name for _, instance in found.instances}
    planner, plans = _Planner(suite, registry, matching("instance", suite.curves, groups)), []
    for entry, instance in found.instances:
        wanted = [*map(own.resolved, entry.methods or suite.methods or [MethodEntry(name=r) for r in ROLES])]
        for name in (w.name for w in wanted if w.name not in known):
            for other in (family for family, methods in registry.methods.items() if name in methods):
                raise InputError(
                    f"unknown method {name!r} in the family {' or '.join(families)}. The family {other} has "
                    f"one: give --family {other}, or choose from: {', '.join(known)}"
                )
            raise unknown("method", name, known)
        added = [MethodEntry(name=n) for n in own.always if all(w.name not in (n, "user") for w in wanted)]
        cells = {cell.key: cell for w in [*wanted, *added] for cell in planner.cells(w, instance)}
        _require_unique("method", (cell.label for cell in cells.values() if not cell.looser_tol), "label")
        if cells:
            plans.append(planner.plan(instance, list(cells.values())))
    if not plans:
        raise InputError("no method is selected; `harness list` shows them, and --solver adds your own")
    _require_unique(
        "instance", (f"{plan.instance.family.name}/{plan.instance.name}" for plan in plans), "name"
    )
    if suite.options and not any(cell.method.role == "user" for plan in plans for cell in plan.cells):
        raise InputError("--option is for your own methods; a suite sets the options of the built-in ones")
    if suite.choose_on:
        choosing_set(suite.choose_on, groups)
        if not any(
            each.grid or each.options for e, _ in found.instances for each in e.methods or suite.methods or ()
        ):
            raise InputError(NO_GRID)
    notes = [*found.notes, *(note for plan in plans for note in plan.instance.notes), *own.notes]
    return Plan(suite, plans, found.refused, list(dict.fromkeys(notes)))


class _Planner:
    def __init__(self, suite: Suite, registry: Registry, with_curves: Sequence[str]) -> None:
        settings, self._options = suite.settings, suite.options
        self._with_curves, self._cost, self._repeats = set(with_curves), suite.cost, suite.repeats
        self._settings = {tol: digest(settings.at(tol).model_dump()) for tol in [None, *suite.tol[1:]]}
        self._registry = registry
        self._reference_tol, self._seeks = settings.reference_tol, settings.reference_seconds > 0
        # For this plan only: in a notebook, the files may change before the next one.
        self._source, self._outside = cache(source_digest), cache(outside_digest)
        self._family = cache(lambda name: family_digest(registry.families[name], registry.files.get(name)))

    def cells(self, entry: MethodEntry, instance: Instance) -> Iterator[Cell]:
        for method in self._registry.methods[instance.family.name].values():
            if entry.name in (method.name, method.role):
                shared = self._options if method.role == "user" else {}
                _check_options(method, [*entry.options, *entry.grid, *shared])
                optional = frozenset(shared.keys() - {*entry.options, *entry.grid})
                for point in grid_points(entry.grid):
                    varied = replace(
                        method,
                        options={**method.options, **shared, **entry.options, **point},
                        optional=optional,
                    )
                    label = labelled(entry.label or labelled(method.name, entry.options), point)
                    for tol in self._settings:
                        yield self._cell(label, varied, entry.setting, instance, looser_tol=tol)

    def plan(self, instance: Instance, cells: list[Cell]) -> InstancePlan:
        chosen = instance.reference_methods if self._seeks else ()
        runs = [self._cell(method.name, method, None, instance, is_reference=True) for method in chosen]
        last = next((run for run in runs if run.label == FROM_ANSWERS), None)
        # What it finds depends on the cells, so the cache does not keep it.
        last = last and replace(last, key=digest([last.key, *(cell.key for cell in cells)]), content_key="")
        return InstancePlan(instance, [run for run in runs if run.label != FROM_ANSWERS], cells, last)

    def _cell(
        self,
        label: str,
        method: Method,
        setting: Setting | None,
        instance: Instance,
        *,
        is_reference: bool = False,
        looser_tol: float | None = None,
    ) -> Cell:
        definition = self._family(instance.family.name)
        problem = [instance.family.name, definition, instance.name, instance.digest]
        code = [self._source(method.function), method.layout, self._outside(method.files, method.version)]
        code += [version(name) or "" for name in method.requires]
        needs_curve = instance.name in self._with_curves and not is_reference
        ranks_products = self._cost == MATVECS and method.role == "user" and not is_reference
        # Only with one repeat may products go uncounted, so another cost measures no other cell again.
        code += ["curve"] * needs_curve + ["count"] * (ranks_products and self._repeats == 1)
        key = digest(
            [is_reference, problem, label, method.options, setting, self._settings[looser_tol], code]
        )
        # Only a pair or a ray can be verified again, so only such references are cached.
        cached = is_reference and instance.needs_pair
        content = [instance.family.name, definition, instance.digest, method.options, self._reference_tol]
        return Cell(
            key,
            label,
            method,
            setting,
            is_reference,
            digest([content, label, code]) if cached else "",
            looser_tol,
            needs_curve,
            ranks_products,
        )


def _require_criterion(criterion: str, instance: Instance, registry: Registry) -> None:
    if criterion != "strict" and criterion not in instance.family.criteria:
        able = " or ".join(name for name, family in registry.families.items() if criterion in family.criteria)
        raise InputError(
            f"{instance.name} is of the family {instance.family.name}, which has only the strict criterion. "
            f"For {criterion}, give data of an LP, QP or cone programme, and --family {able}"
        )


def _check_options(method: Method, options: list[str]) -> None:
    with at(f"method {method.name}"):
        for name in set(options) & set(CONTROLS):
            raise InputError(f"{name} is set by the run, not by an option; `setting` pins a method's own tol")
        # A user's code is imported in a worker only, so its options are checked there.
        if not options or method.role == "user" or not_installed(method.requires):
            return
        assert isinstance(method.function, str)
        parameters = list(inspect.signature(resolve_name(method.function)).parameters.values())[1:]
        own = [p.name for p in parameters if p.kind != p.VAR_KEYWORD and p.name not in CONTROLS]
        takes_native = any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters)
        if (native := native_option_names(method.requires) if takes_native else ()) is None:
            return
        known = {*own, *(name.lower() for name in native)}  # Some solvers ignore the case.
        for name in (name for name in options if name not in own and name.lower() not in known):
            error = unknown("option", name, [*own, *native])
            # A solver has hundreds.
            raise InputError(f"{str(error).partition(' Choose from')[0]} {_NATIVE}") if native else error


def _require_unique(kind: str, names: Iterable[str], key: str) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {kind}s are called {name!r}; give each a `{key}` of its own")
