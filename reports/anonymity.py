"""Results without the names of commercial solvers, hosts and users, and without paths."""

import hashlib
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any

from .outside_solvers import COMMERCIAL, commercial_methods
from .results import DECLINED, InstanceResults, Results, Row

_PATH = re.compile(r"""(?<![\w./~-])(?:~\w*|\.\.?|[A-Za-z]:)?(?:[/\\][^\s/\\'"(),;:#]+)+""")
_HOME = re.compile(r"/(?:home|Users)/([^/\s]+)")
_NO_PERSON = ("root", "user")
_KEPT_FIELDS = (
    "role",
    "status",
    "stop",
    "kind",
    "solution",
    "key",
    "digest",
    "formula",
    "criterion",
    "setting_from",
    "special_cases",
)
"""They hold only the harness's own words, or hashes."""
_KEPT_FACTS = ("started", "threads", "cpu", "blas", "python", "packages", "system", "host ", "version of ")


def anonymous(runs: Sequence[Results], users: Iterable[str] = ()) -> list[Results]:
    """`users` are names to hide, besides those of the home folders that the runs mention."""
    labels = _neutral_labels(runs)
    runs = [_relabelled(results, labels) for results in runs]
    hide = _hider(runs, users)
    return [_reordered(_mapped(_without_clues(results), hide)) for results in runs]


def _neutral_labels(runs: Sequence[Results]) -> dict[str, str]:
    """A commercial solver's label, or the options in it, may give it away. So it gets its method's own name.

    Several labels of one method are numbered, and one that was given options is marked as a variant.
    """
    rows = [row for results in runs for row in results.rows_at_every_tolerance]
    commercial = commercial_methods(rows)
    by_solver: dict[str, dict[str, Row]] = {}
    for row in (row for row in rows if row.method in commercial):
        by_solver.setdefault(row.solver or row.method, {})[row.method] = row
    labels = {}
    for solver, own in by_solver.items():
        for number, (label, row) in enumerate(own.items(), 1):
            mark = " ".join(["variant"] * bool(row.options) + [str(number)] * (len(own) > 1))
            labels[label] = f"{solver} ({mark})" if mark else solver
    return labels


def _relabelled(results: Results, labels: Mapping[str, str]) -> Results:
    """Also in the texts that can mention a label. In others, the same word would mean something else."""
    words = _whole_words(labels)

    def in_text(text: str) -> str:
        return words.sub(lambda found: labels[found[0]], text) if labels else text

    def rename(instance: InstanceResults) -> InstanceResults:
        reference = instance.reference

        def in_message(message: str) -> str:
            """A row may quote the reference's warning, which names methods."""
            return message.replace(reference.warning, in_text(reference.warning))

        return replace(
            instance,
            rows=[
                replace(row, method=labels.get(row.method, row.method), message=in_message(row.message))
                for row in instance.rows
            ],
            reference=replace(
                reference, source=in_text(reference.source), warning=in_text(reference.warning)
            ),
            published={
                column: {labels.get(name, name): value for name, value in figures.items()}
                for column, figures in instance.published.items()
            },
        )

    return replace(
        results,
        title=in_text(results.title),
        description=in_text(results.description),
        instances=[rename(instance) for instance in results.instances],
        looser=[_relabelled(each, labels) for each in results.looser],
    )


def _whole_words(words: Iterable[str]) -> re.Pattern[str]:
    longest_first = sorted(words, key=len, reverse=True)
    return re.compile(rf"(?<![^\W_])({'|'.join(map(re.escape, longest_first))})(?![^\W_])")


def _hider(runs: Sequence[Results], users: Iterable[str]) -> Callable[[str], str]:
    rows = [row for results in runs for row in results.rows_at_every_tolerance]
    texts = [text for results in runs for text in (*results.provenance.values(), *results.notes)]
    texts += [row.message + row.detail for row in rows]
    people = {*users, *(name for text in texts for name in _HOME.findall(text))} - {"", *_NO_PERSON}
    hosts = dict.fromkeys(row.host for row in rows if row.host)
    names = dict.fromkeys(people, "someone")
    for number, host in enumerate(hosts, 1):
        names |= dict.fromkeys([host, host.partition(".")[0]], f"host {number}")
    words = _whole_words(names)

    # The order of the letters must not give the solvers away, so it follows the measured times.
    secret = repr([row.seconds for row in rows])
    named = " ".join([*texts, *(f"{row.method} {row.solver}" for row in rows)])
    order = sorted(
        COMMERCIAL,
        key=lambda solver: (
            not any(re.search(solver.pattern, row.solver + row.method, re.I) for row in rows if row.seconds),
            not re.search(solver.pattern, named, re.I),
            hashlib.sha256(f"{secret}{solver.title}".encode()).digest(),
        ),
    )

    paths: dict[str, int] = {}

    def hide(text: str) -> str:
        # Paths are numbered, since two instances may be named after theirs.
        text = _PATH.sub(lambda found: f"(path {paths.setdefault(found[0], len(paths) + 1)})", text)
        text = words.sub(lambda found: names[found[0]], text) if names else text
        for letter, solver in zip("ABC", order, strict=True):
            text = re.sub(f"{solver.pattern}(py)?", f"Commercial {letter}", text, flags=re.IGNORECASE)
        return text

    return hide


def _without_clues(results: Results) -> Results:
    """A solver's own words, and advice on its licence, identify it. So do its version and published times."""
    commercial = commercial_methods(results.rows_at_every_tolerance)
    hidden = tuple(solver.package for solver in COMMERCIAL)

    def plain(row: Row) -> Row:
        message = row.message.partition("It said:")[0].strip()
        if row.method in commercial and row.status in (*DECLINED, "error"):
            message = "Its message is withheld."
        if row.method in commercial:
            row = replace(row, message=message, native_status="", options={}, solver_options={}, packages={})
            row = replace(row, counts={}, trials=[trial._replace(counts={}) for trial in row.trials])
            # Each solver has its own default tolerance.
            row = replace(row, setting=None) if row.setting_from == "defaults" else row
        packages = {
            name: version for name, version in row.packages.items() if not name.lower().startswith(hidden)
        }
        return replace(row, detail="", log="", curve_fault="", packages=packages)

    facts = {name: value for name, value in results.provenance.items() if name.startswith(_KEPT_FACTS)}
    if "packages" in facts:
        facts["packages"] = ", ".join(
            p for p in facts["packages"].split(", ") if not p.lower().startswith(hidden)
        )
    if "system" in facts:  # A kernel's full name may hold that of an institution.
        facts["system"] = facts["system"].partition("-")[0]
    instances = [
        replace(
            instance,
            rows=[plain(row) for row in instance.rows],
            published={
                column: {name: value for name, value in figures.items() if name not in commercial}
                for column, figures in instance.published.items()
            },
        )
        for instance in results.instances
    ]
    looser = [_without_clues(each) for each in results.looser]
    return replace(results, instances=instances, provenance=facts, notes=(), looser=looser)


def _reordered(results: Results) -> Results:
    """The order of the rows would tell the solvers apart, so those that are hidden come last, by letter."""
    instances = [
        replace(each, rows=sorted(each.rows, key=lambda row: row.method * ("Commercial " in row.method)))
        for each in results.instances
    ]
    return replace(results, instances=instances, anonymous=True, looser=[*map(_reordered, results.looser)])


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    """Every text is changed, so that a field that is added later cannot leak a name."""
    if isinstance(value, str):
        return change(value)
    if is_dataclass(value) and not isinstance(value, type):
        names = [field.name for field in fields(value) if field.name not in _KEPT_FIELDS]
        return replace(value, **{name: _mapped(getattr(value, name), change) for name in names})
    if isinstance(value, Mapping):
        return {_mapped(key, change): _mapped(each, change) for key, each in value.items()}
    if isinstance(value, list | tuple):
        items = [_mapped(each, change) for each in value]
        return type(value)(*items) if hasattr(value, "_fields") else items
    return value
