"""Which methods and instances a paper shows, under which names, and which runs may be ranked together."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..results import InstanceResults, Results, Row


def on_one_host_each(results: Results) -> tuple[Results, list[str]]:
    """Without the instances whose methods were timed on different hosts, and the names of those."""
    split = [i for i in results.instances if len({row.host for row in i.rows if row.seconds}) > 1]
    names = {instance.identity for instance in split}
    return results.changed(lambda own: [i for i in own if i.identity not in names]), [i.name for i in split]


def side_by_side(runs: Mapping[str, Results]) -> list[Results]:
    """One joint result for each group of runs that share their hosts and their rules."""
    groups: dict[object, dict[str, Results]] = {}
    for name, run in runs.items():
        hosts = frozenset(row.host for row in run.rows if row.seconds)
        rules = ([each.tol for each in run.each_tolerance], run.criterion, run.threads, run.time_limit)
        protocol = (run.earlier_rules, run.searched_for, run.setting)
        # On a cluster, two runs may have given one instance to different hosts.
        key = (hosts, run.provenance.get("cpu"), repr(rules), protocol, name * (len(hosts) > 1))
        groups.setdefault(key, {})[name] = run
    return [_joined(group) for group in groups.values()]


def _joined(runs: Mapping[str, Results]) -> Results:
    first = next(iter(runs.values()))
    if len(runs) == 1:
        return first
    looser = [_joined({name: run.looser[k] for name, run in runs.items()}) for k in range(len(first.looser))]
    versions: dict[tuple[str, str, str], dict[str, InstanceResults]] = {}
    for name, run in runs.items():
        for instance in run.instances:
            versions.setdefault((*instance.identity, instance.digest), {})[name] = instance
    keys: dict[tuple[object, str], set[str]] = {}
    for identity, own in versions.items():
        for row in (row for instance in own.values() for row in instance.rows):
            keys.setdefault((identity, row.method), set()).add(row.key)
    differing = {method for (_, method), found in keys.items() if len(found) > 1}
    namesakes, instances = Counter(identity[:2] for identity in versions), []
    for own in versions.values():
        source, instance = next(iter(own.items()))
        name = f"{instance.name} ({source})" if namesakes[instance.identity] > 1 else instance.name
        instances.append(_remeasured(replace(instance, name=name, rows=_rows(own, differing))))
    facts = {
        key: dict.fromkeys(run.provenance.get(key, "") for run in runs.values()) for key in first.provenance
    }
    packages = dict.fromkeys(each for listing in facts.get("packages", ()) for each in listing.split(", "))
    provenance = {**first.provenance, "packages": ", ".join(packages)}
    return replace(first, instances=instances, provenance=provenance, looser=looser)


def _rows(versions: Mapping[str, InstanceResults], differing: set[str]) -> list[Row]:
    """A method whose code and options are the same in all runs is shown once, from the first."""
    rows: dict[str, Row] = {}
    for run, instance in versions.items():
        for row in instance.rows:
            name = f"{row.method} ({run})" if row.method in differing else row.method
            rows.setdefault(name, replace(row, method=name))
    return list(rows.values())


def _remeasured(instance: InstanceResults) -> InstanceResults:
    """On a nonconvex problem, each run has measured from its own best objective."""
    values = [row.objective for row in instance.rows if row.correct and row.objective is not None]
    if not (instance.nonconvex and values):
        return instance
    known = [] if instance.reference.objective is None else [instance.reference.objective]
    best = (max if instance.maximise else min)([*values, *known])
    rows = [
        row
        if row.objective is None
        else replace(row, rel_gap=abs(row.objective - best) / instance.reference.scale)
        for row in instance.rows
    ]
    return replace(instance, rows=rows, reference=replace(instance.reference, objective=best))


def chosen(results: Results, methods: Sequence[str] | None, instances: Sequence[str] | None) -> Results:
    """Only these, in this order. None keeps all."""

    def pick(own: Sequence[InstanceResults]) -> list[InstanceResults]:
        kept = own if instances is None else [i for name in instances for i in own if i.name == name]
        if methods is not None:
            kept = [
                replace(i, rows=[r for name in methods for r in i.rows if r.method == name]) for i in kept
            ]
        return list(kept)

    return results.changed(pick)


def names_of(row: Row) -> list[str]:
    """Its own, and those that it shares with its other versions and with the rest of its grid."""
    names = row.method, row.name_without(*row.grid)
    return [each for name in names for each in (name, name.rpartition(" (")[0]) if each]


def relabelled(results: Results, labels: Mapping[str, str]) -> Results:
    """A label holds for a method's versions and grid, an instance's seeds, and a parameter anywhere."""

    def with_keys(name: str, values: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
        keys = {key: labels.get(key, key).replace(" ", "\xa0") for key in values}
        words = (word.partition("=") for word in name.split(" "))
        name = " ".join(
            (keys.get(key, key) if equals else key) + equals + value for key, equals, value in words
        )
        return name, {keys[key]: value for key, value in values.items()}

    def method(row: Row) -> Row:
        stem = next((each for each in names_of(row) if each in labels and row.method.startswith(each)), "")
        name, options = with_keys(labels.get(stem, "") + row.method.removeprefix(stem), row.options)
        return replace(row, method=name, options=options)

    def rename(instance: InstanceResults) -> InstanceResults:
        name, shared = labels.get(instance.name, instance.name), instance.name_without("seed")
        if shared != instance.name and shared in labels:
            name = f"{labels[shared]} seed={instance.parameters['seed']}"
        name, parameters = with_keys(name, instance.parameters)
        return replace(instance, rows=[*map(method, instance.rows)], name=name, parameters=parameters)

    return results.changed(lambda own: [*map(rename, own)])
