"""The paragraph that says how the experiments were made, as LaTeX, and the entries that it cites."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from formulations.core import text

from .. import ranking as ties
from ..outside_solvers import used
from ..render.latex_text import running
from ..results import DECLINED, InstanceResults, Results, Row
from ..tables.captions import choice_sentence, cost_sentence, imported, protocol_sentence, shared_options

_CRITERIA = {
    "strict": "its objective is within a relative {tol} of a reference optimum, and no constraint is "
    "violated by more than that share of its own terms",
    "pdlp": "the relative primal residual, dual residual and duality gap of PDLP are at most {tol}",
    "absolute": "its absolute primal residual, dual residual and duality gap are at most {tol}",
    "dimacs": "its DIMACS errors are at most {tol}",
}
_NAMED = re.compile(r"[A-Z]{2}|\w+'s ")
"""A first word that keeps its capital: an abbreviation, or a person's name."""
_NO_LIMIT = 2**31 - 2
"""What a solver is given as its limit on iterations, so that only time limits it."""
_HOST_FACTS = ("system", "cpu", "blas", "python", "packages")
"""What the description of a cluster's host holds, in this order."""


def paragraph(results: Results) -> str:
    software = "\n".join(
        filter(None, [_machine(results), _solvers(results), *map(running, _options(results))])
    )
    return "\n".join([software, "", *map(running, _rules(results))])


def _machines(results: Results) -> list[Mapping[str, str]]:
    """Those that ran the methods: a cluster's hosts, or else the harness's own."""
    remote = [about.split("; ") for name, about in results.provenance.items() if name.startswith("host ")]
    return [dict(zip(_HOST_FACTS, about, strict=False)) for about in remote] or [results.provenance]


def _machine(results: Results) -> str:
    machines, hosts = _machines(results), {row.host for row in results.rows if row.seconds}

    def distinct(key: str) -> list[str]:
        return list(dict.fromkeys(facts[key] for facts in machines if key in facts))

    kinds = (", ".join(filter(None, [m.get("cpu"), m.get("system", "").partition("-")[0]])) for m in machines)
    machine = "; ".join(dict.fromkeys(kinds)) or "not recorded"
    where = f"{len(hosts)} machines, each instance on one of them" if len(hosts) > 1 else "one machine"
    threads, versions = text.counted(results.threads, "thread"), _versions(results)
    software = [f"Python {' or '.join(distinct('python'))}"] * bool(distinct("python"))
    software += [
        f"{n} {versions[n.lower()]}" for n in ("NumPy", "SciPy", "solver-harness") if n.lower() in versions
    ]
    software += dict.fromkeys(a for name, a in results.provenance.items() if name.startswith("version of "))
    sentences = [f"All methods ran on {where} ({machine}), with {threads} each."]
    sentences += [f"We used {text.listed(software)}."] * bool(software)
    sentences += [f"The BLAS libraries were {'; '.join(distinct('blas'))}."] * bool(distinct("blas"))
    said = {each.lower() for each in software}
    for method, rows in _by_method(results, "user").items():
        if packages := [each for each in imported(rows) if each.lower() not in said]:
            sentences += [f"{method} also used {text.listed(packages, 99)}."]
    return running(" ".join(sentences))


def _versions(results: Results) -> dict[str, str]:
    found: dict[str, dict[str, None]] = {}
    for facts in _machines(results):
        for name, _, version in (each.partition(" ") for each in facts.get("packages", "").split(", ")):
            found.setdefault(name, {})[version] = None
    return {name: " or ".join(versions) for name, versions in found.items()}


def _by_method(results: Results, *roles: str) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {}
    for row in (row for row in results.rows_at_every_tolerance if row.role in roles and row.seconds):
        rows.setdefault(row.method, []).append(row)
    return rows


def _options(results: Results) -> Iterator[str]:
    for method, rows in _by_method(results, "external").items():
        at_a_setting = [row for row in rows if row.setting_from != "defaults"]
        same, varying = shared_options(at_a_setting or rows)
        fixed = text.listed((f"{_short(name)} = {v}" for name, v in same.items() if v != _NO_LIMIT), 99)
        varied = f"{text.listed(map(_short, varying), 99)} following from its setting and the problem" * bool(
            varying
        )
        if fixed or varied:
            yield f"{method} ran with {', and with '.join(filter(None, [fixed, varied]))}."
        if at_a_setting and (count := len(rows) - len(at_a_setting)):
            yield f"In {count:,} of its {len(rows):,} rows it ran at its own defaults instead."
    if results.anonymous:
        yield "The options of commercial solvers are withheld."
    elif any(row.solver_options for row in results.rows):
        yield "Apart from limits and logging, all other options of these solvers had their defaults."


def _short(option: str) -> str:
    """Without the groups that it is nested in. PDLP's switch for presolve has another name."""
    return option.replace("presolve_options.use_glop", "presolve").rpartition(".")[2]


def our_methods(instances: Sequence[InstanceResults]) -> Iterator[str]:
    """A sentence on each that ran. Rows that differ only in their options share one."""
    rows = (row for instance in instances for row in instance.rows if row.summary and row.seconds)
    for name, row in {row.name_without(*row.grid): row for row in rows}.items():
        kind = "a tuned method" if row.role == "tuned" else "a published method"
        summary = row.summary if _NAMED.match(row.summary) else row.summary[0].lower() + row.summary[1:]
        yield f"{name} is {kind} from solver-harness: {text.sentence(summary)}"


def _solvers(results: Results) -> str:
    rows, versions = [row for row in results.rows if row.status not in DECLINED], _versions(results)
    named = [
        running(f"{solver.title} {versions.get(solver.package, '')}".strip())
        + f"~\\cite{{{solver.citation}}}"
        for solver in used(rows)
    ]
    if results.anonymous:
        named += sorted({name for row in rows for name in re.findall(r"Commercial [A-Z]\b", row.solver)})
    return f"The outside software was {text.listed(named, 99)}." if named else ""


def _rules(results: Results) -> Iterable[str]:
    tol = " or ".join(text.tolerance(each.tol) for each in results.each_tolerance)
    kinds = {instance.nonconvex for instance in results.instances}
    yield "No method's own claim of success is trusted: every answer is checked against the problem's data."
    if False in kinds:
        yield f"An answer counts as solved if {_CRITERIA[results.criterion].format(tol=tol)}."
    if True in kinds:
        yield f"On a nonconvex problem, a solved answer is feasible and stationary to {tol}."
    if results.earlier_rules:
        yield "These verdicts follow the rules of an earlier release, which were less strict."
    yield protocol_sentence(results)
    if results.setting is None and any(not row.setting_is_fixed for row in results.rows if row.setting):
        defaults = ", and an outside solver's own defaults" * (results.searched_for == "fastest")
        yield f"The settings tried are powers of ten{defaults}."
    yield from _timing(results) if results.cost.is_time else ()
    yield f"The limit for a solve was {results.time_limit:g} s."
    yield from filter(None, [cost_sentence(results), choice_sentence(results)])
    yield ties.RULE if results.cost.is_time else ties.COUNTS_RULE
    if (jobs := max((row.jobs_on_host for row in results.rows), default=1)) > 1:
        yield f"Up to {jobs} solves shared a machine."


def _timing(results: Results) -> Iterator[str]:
    counts = sorted({row.repeats for row in results.rows if row.correct}) or [1]
    repeats = f"{counts[0]} to {counts[-1]}" if counts[1:] else f"{counts[0]}"
    solves = "that of one solve" if counts == [1] else f"the median of {repeats} solves"
    yield f"A time is {solves}, by the wall clock, and includes building the solver's model."
    if results.searched_for == "fastest":
        conic = any(instance.family in ("conic", "intersection") for instance in results.instances)
        rearranging = ", and nor is rearranging a conic programme into a solver's input arrays" * conic
        yield f"Compilation is not timed{rearranging}."
        yield "A solve of under five seconds is preceded by a warm-up."
    else:
        yield "It is preceded by a warm-up."


def bibliography(latex: str) -> str:
    """The entries that this text cites."""
    entries = Path(__file__).with_name("solvers.bib").read_text(encoding="utf-8").strip().split("\n\n")
    cited = set(re.findall(r"\\cite\{(\w+)\}", latex))
    return "".join(f"{entry}\n\n" for entry in entries if re.split("[{,]", entry)[1] in cited)
