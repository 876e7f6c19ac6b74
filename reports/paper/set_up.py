"""The paragraph that says how the experiments were made, as LaTeX, and the entries that it cites."""

import re
from collections.abc import Iterable
from pathlib import Path

from formulations.core import text

from .. import ranking as ties
from ..outside_solvers import used
from ..render.latex_text import running
from ..results import DECLINED, Results
from ..tables.captions import protocol_sentence

_CRITERIA = {
    "strict": "its objective is within a relative {tol} of a reference optimum, and no constraint is "
    "violated by more than that share of its own terms",
    "pdlp": "the relative primal residual, dual residual and duality gap of PDLP are at most {tol}",
    "absolute": "its absolute primal residual, dual residual and duality gap are at most {tol}",
    "dimacs": "its DIMACS errors are at most {tol}",
}


def paragraph(results: Results) -> str:
    software = "\n".join(filter(None, [_machine(results), _solvers(results)]))
    return "\n".join([software, "", *map(running, _rules(results))])


def _machine(results: Results) -> str:
    facts, hosts = results.provenance, {row.host for row in results.rows if row.seconds}
    remote = dict.fromkeys(about for name, about in facts.items() if name.startswith("host "))
    system = facts.get("system", "").partition("-")[0]
    machine = "; ".join(remote) or ", ".join(filter(None, [facts.get("cpu"), system])) or "not recorded"
    where = f"{len(hosts)} machines, each instance on one of them" if len(hosts) > 1 else "one machine"
    threads = text.counted(results.threads, "thread")
    versions = _versions(results)
    software = [f"Python {facts['python']}"] if "python" in facts else []
    software += [
        f"{name} {versions[name.lower()]}" for name in ("NumPy", "SciPy") if name.lower() in versions
    ]
    software += dict.fromkeys(about for name, about in facts.items() if name.startswith("version of "))
    blas = f" Their BLAS libraries were: {facts['blas']}." if "blas" in facts else ""
    programs = f" We used {text.listed(software)}." if software else ""
    return running(f"All methods ran on {where} ({machine}), with {threads} each.{programs}{blas}")


def _versions(results: Results) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for name, _, version in (
        each.partition(" ") for each in results.provenance.get("packages", "").split(", ")
    ):
        found.setdefault(name, []).append(version)
    return {name: " or ".join(versions) for name, versions in found.items()}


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
    outside = {row.method: row.options for row in results.rows if row.role == "external" and row.seconds}
    for method, options in ((name, options) for name, options in outside.items() if options):
        yield f"{method} ran with {text.listed(f'{name} = {value}' for name, value in options.items())}."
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
    yield f"The limit for a solve was {results.time_limit:g} s."
    yield ties.RULE
    if (jobs := max((row.jobs_on_host for row in results.rows), default=1)) > 1:
        yield f"Up to {jobs} solves shared a machine."


def bibliography(latex: str) -> str:
    """The entries that this text cites."""
    entries = Path(__file__).with_name("solvers.bib").read_text(encoding="utf-8").strip().split("\n\n")
    cited = set(re.findall(r"\\cite\{(\w+)\}", latex))
    return "".join(f"{entry}\n\n" for entry in entries if re.split("[{,]", entry)[1] in cited)
