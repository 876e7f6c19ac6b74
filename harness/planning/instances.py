"""Turns a suite's entry into validated problems."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError, unknown
from formulations.core.family import Family, Statement
from formulations.core.method import Method
from formulations.core.picture import Picture
from formulations.core.validation import DATA_LIMIT, shape_text
from harness.data import best_fits, owners, read_sources
from harness.data.decoding import spelt_out
from harness.data.source import Source
from harness.errors import at, users_code
from harness.planning.digests import digest
from harness.planning.limits import generated
from harness.planning.source_digests import is_built_in
from harness.plugins.registry import Registry
from harness.suites.schema import Grid, InstanceEntry, Optimum, Published

_KEYS_ADVICE = "Give each file its key, as in --data A=X.csv --data b=Y.csv"


@dataclass(frozen=True)
class Instance:
    name: str
    family: Family[Any]
    problem: Any
    """None in a test set, until the instance is `loaded`."""
    digest: str
    fingerprint: str
    """A digest that ignores rounding, for baselines that move between machines."""
    parameters: dict[str, Any]
    shapes: list[tuple[int, ...]]
    description: str
    notes: tuple[str, ...]
    """What was read from each file."""
    optimum: Optimum | None = None
    published: Published | None = None
    published_claim: tuple[str, str] | None = None
    """`infeasible` or `unbounded`, and who says so."""
    remarks: tuple[str, ...] = ()
    """What the readers chose or left out."""
    size: int = 0
    nonzeros: int = 0
    maximise: bool = False
    reference_methods: tuple[Method, ...] = ()
    """What seeks its reference, in that order."""
    in_set: bool = False
    set_name: str = ""
    special_cases: Sequence[Statement] = ()
    sizes: Mapping[str, int | str] = field(default_factory=dict)
    read_again: Callable[[], Any] | None = None

    def loaded(self) -> "Instance":
        return replace(self, problem=self.read_again(), read_again=None) if self.read_again else self

    @property
    def own_picture(self) -> Picture | None:
        """The family's picture, unless it is one that comes with the harness."""
        picture = self.family.picture
        return picture if isinstance(picture, Picture) and not is_built_in(picture.values) else None

    @property
    def least(self) -> Optimum | None:
        """`optimum`, as the least value of the objective that is minimised."""
        given = self.optimum
        return given.model_copy(update={"value": -given.value}) if given and self.maximise else given

    @property
    def needs_pair(self) -> bool:
        return self.family.verifier is not None


def grid_points(grid: Grid) -> Iterator[dict[str, Any]]:
    for values in product(*grid.values()):
        yield dict(zip(grid, values, strict=True))


def labelled(name: str, values: Mapping[str, Any]) -> str:
    pairs = (f"{key}={str(v).lower() if isinstance(v, bool) else v}" for key, v in sorted(values.items()))
    return " ".join([name, *pairs])


def load_instances(entry: InstanceEntry, registry: Registry, max_data: int) -> Iterator[Instance]:
    """One instance for each point of the entry's grid."""
    sources = sorted(map(Source.parse, entry.data), key=lambda source: source.key or "")
    files = [source.path for source in sources]
    place = ", ".join(map(str, files)) or entry.name or entry.family or "instance"
    with at(place):
        candidates = [registry.family(entry.family)] if entry.family else list(registry.families.values())
        owning = owners(files[0], candidates) if sources and not sources[0].key else []
    chosen = bool(entry.family) or len(owning) == 1
    candidates = owning or candidates
    loaded = read_sources(sources, candidates, max_data)
    with at(place):
        stored, notes = loaded.data | entry.inline, (*loaded.notes, *_misaligned(entry.inline))
        if any(family.wants_vectors for family in candidates if chosen):
            stored |= {key: _as_vector(stored[key]) for key in loaded.matrices_only - entry.inline.keys()}
        if len(sources) == 1 and sources[0].key is None and not entry.inline:
            stored = _named(stored, candidates, chosen)
            notes += tuple(f"Took {files[0].name} as {key}." for key in stored.keys() - loaded.data.keys())
        family = candidates[0] if chosen else _recognise(stored, candidates)
        _require_whole(stored, loaded.unread, family)
        # A file may hold other arrays too, but a stray key that someone typed is a slip.
        typed = stored if any(file.suffix.lower() == ".toml" for file in files) else entry.inline
        for key in [*typed, *(source.key for source in sources if source.key)]:
            if key not in family.keys:
                raise unknown("data key", key, family.keys)
        given = bool(files or entry.inline)
        name = entry.name or (
            files[0].stem if files else "data" if given else labelled("generated", entry.set)
        )
        limited = copy_context()
        limited.run(DATA_LIMIT.set, max_data)
        for point in grid_points(entry.grid):
            parameters = {**entry.set, **point}
            with users_code():
                data = limited.run(_data, family, stored if given else None, parameters)
                problem = limited.run(family.build, **data)
                instance = Instance(
                    name=spelt_out(labelled(name, point)),
                    family=family,
                    problem=problem,
                    digest=digest(data),
                    fingerprint=digest(data, rounded=True),
                    parameters=parameters,
                    shapes=family.shapes(problem),
                    description=family.describe(problem) if family.describe else "",
                    notes=notes,
                    optimum=entry.optimum,
                    published=entry.published,
                    remarks=tuple(loaded.remarks),
                    size=family.size(problem) if family.size else math.prod(family.shapes(problem)[0]),
                    special_cases=family.special_cases(problem) if family.special_cases else (),
                    sizes=family.sizes(problem) if family.sizes else {},
                    nonzeros=_nonzeros(problem),
                    maximise=bool(family.maximises and family.maximises(problem)),
                    reference_methods=tuple(registry.reference_methods(family, problem)),
                )
            yield instance


def _misaligned(data: Mapping[str, Any]) -> Iterator[str]:
    """pandas would match the rows of its tables by their labels, but arrays are matched by position."""
    labels = {key: list(value.index) for key, value in data.items() if hasattr(value, "iloc")}
    for (first, own), (second, other) in combinations(labels.items(), 2):
        if own != other and set(own) == set(other):
            yield f"{first} and {second} have their rows in different orders. They are matched by position."


def _nonzeros(problem: Any) -> int:
    """Of the matrices among a problem's attributes."""
    matrices = [value for value in getattr(problem, "__dict__", {}).values() if getattr(value, "ndim", 0) > 1]
    return sum(M.nnz if sparse.issparse(M) else int(np.count_nonzero(M)) for M in matrices)


def _data(family: Family[Any], stored: dict[str, Any] | None, parameters: dict[str, Any]) -> dict[str, Any]:
    generate = family.generate if stored is None else None
    drawn = inspect.signature(generate).parameters if generate else {}
    for key in parameters:
        if key not in drawn and key not in family.keys:
            raise unknown("parameter", key, dict.fromkeys([*drawn, *family.keys]))
    if generate:
        stored = generated(generate, {key: value for key, value in parameters.items() if key in drawn})
    stored = stored or {}
    changes = {key: value for key, value in parameters.items() if key not in drawn}
    replaced = {key for group in family.alternatives if changes.keys() & group for key in group}
    return {key: stored[key] for key in family.keys if key in stored and key not in replaced} | changes


def _require_whole(data: Mapping[str, Any], unread: list[str], family: Family[Any]) -> None:
    """Where data fill a layout that is part of a longer one, unread arrays may be the rest by other names."""
    layouts = [set(layout) for layout in family.layouts]
    for short, long in product(layouts, layouts) if unread else ():
        if short < long and data.keys() & long == short:
            raise InputError(
                f"it has no {', '.join(sorted(long - short))}, but holds {', '.join(unread)}, which would be "
                "ignored. Rename or remove them, or pick the arrays with --data KEY=FILE#NAME"
            )


def _as_vector(value: Any) -> Any:
    if getattr(value, "ndim", 0) == 2 and 1 in value.shape:  # A struct has no dimensions.
        return (value.toarray() if sparse.issparse(value) else value).squeeze()
    return value


def _named(data: dict[str, Any], families: list[Family[Any]], chosen: bool) -> dict[str, Any]:
    """A lone symmetric matrix under a name of no meaning is the data of a layout that needs only one."""
    if len(data) != 1:
        return data
    ((name, value),) = data.items()
    lone = {layout[0] for family in families for layout in family.layouts if len(layout) == 1}
    if name in lone or (chosen and name in families[0].keys):
        return data
    if len(lone) == 1 and (chosen or _nearly_symmetric(value)):
        return {lone.pop(): value}
    found = f" ({shape_text(value.shape)})" if hasattr(value, "shape") else ""
    raise InputError(f"this is one array{found}, not a whole instance. {_KEYS_ADVICE}")


def _nearly_symmetric(value: Any) -> bool:
    """Loosely, so that the family can name an entry that is slightly off."""
    if (
        getattr(value, "ndim", 0) != 2
        or not value.shape[0] == value.shape[1] > 1
        or value.dtype.kind not in "biuf"
    ):
        return False
    M = value.astype(float)
    with np.errstate(all="ignore"):
        return not abs(M - M.T).sum() > 0.2 * abs(M).sum()


def _recognise(data: Mapping[str, Any], families: list[Family[Any]]) -> Family[Any]:
    """The family with the longest layout that the data fill."""
    if not data:
        raise InputError(f"name a family (--family): {', '.join(family.name for family in families)}")
    if not (best := best_fits(data, families)):
        needs = "; ".join(
            f"{f.name} needs {' or '.join(', '.join(k) for k in f.layouts)}" for f in families if f.layouts
        )
        raise InputError(f"the keys {', '.join(data)} fit no family: {needs}. {_KEYS_ADVICE}")
    if len(best) > 1:
        raise InputError(f"the data fit {' and '.join(family.name for family in best)}; choose with --family")
    return best[0]
