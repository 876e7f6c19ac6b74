"""Judges the records of a run folder, giving the tables that reports are drawn from."""

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from statistics import median

import numpy as np

from formulations.core.counts import MATVECS
from formulations.core.errors import DECLINED
from formulations.core.solution import Array
from harness.judging.evidence import Evidence
from harness.judging.outcomes import CRITERION_COLUMNS, Kind, Status
from harness.judging.pictures import heat_map
from harness.judging.reference import settle
from harness.judging.regimes.base import Reference
from harness.judging.regimes.first_release import FirstRelease
from harness.judging.regimes.no_optimum import BarelyInfeasible, margin
from harness.judging.verdict import Verdict, judge
from harness.judging.wording import RAISE_THE_LIMIT, message
from harness.reporting import Curve, InstanceResults, ReferenceRow, RefusedFile, Results, Row, Trial
from harness.store.folder import Damaged, RunFolder
from harness.store.records import CellEntry, InstanceEntry, Manifest, Record

_LEAST_COMPILE_SECONDS = 1e-3
_COUNTS_DIFFER = 0.1


def read_results(folder: RunFolder, deadline: float = math.inf) -> Results:
    """Cells that have not been run yet, or are damaged, are left out and counted."""
    manifest = folder.manifest()
    looser = sorted(
        {cell.looser_tol for entry in manifest.instances for cell in entry.cells if cell.looser_tol}
    )
    tightest, *others = (_at_tolerance(tol, manifest, folder, deadline) for tol in [None, *looser])
    return replace(tightest, looser=others)


def _at_tolerance(
    looser_tol: float | None, manifest: Manifest, folder: RunFolder, deadline: float
) -> Results:
    entries = [
        entry.but(cells=[cell for cell in entry.cells if cell.looser_tol == looser_tol])
        for entry in manifest.instances
    ]
    manifest = manifest.but(settings=manifest.settings.at(looser_tol), instances=entries)
    damaged: list[str] = []

    def record(key: str) -> Record | None:
        if time.monotonic() > deadline:
            raise TimeoutError
        try:
            return folder.record(key)
        except Damaged as damage:
            damaged.append(str(damage))
            return None

    instances = [_instance(entry, folder, record, manifest) for entry in manifest.instances]
    planned = sum(len(entry.cells) for entry in manifest.instances)
    return Results(
        title=manifest.title,
        tol=manifest.settings.tol,
        time_limit=manifest.settings.time_limit,
        threads=manifest.settings.threads,
        provenance=manifest.provenance,
        instances=[instance for instance in instances if instance.rows],
        description=manifest.description,
        criterion=manifest.settings.criterion,
        shift=manifest.shift,
        notes=list(
            dict.fromkeys([*manifest.notes, *(n for entry in manifest.instances for n in entry.notes)])
        ),
        refused=[RefusedFile(*each) for each in manifest.refused],
        damaged=damaged,
        earlier_rules=manifest.format == 1,
        searched_for="loosest" if manifest.format < 3 else "fastest",
        setting=manifest.settings.setting,
        pending=planned - sum(len(instance.rows) for instance in instances),
    )


def _instance(
    entry: InstanceEntry, folder: RunFolder, read: Callable[[str], Record | None], manifest: Manifest
) -> InstanceResults:
    def stored(cells: list[CellEntry]) -> list[tuple[CellEntry, Record]]:
        return [(cell, record) for cell in cells if (record := read(cell.key))]

    cells = stored(entry.cells)
    evidence = [Evidence(c.label, c.key, r, c.role) for c, r in stored(entry.references)]
    evidence += [Evidence(cell.label, cell.key, record) for cell, record in cells]
    tol, reference = manifest.settings.tol, _reference(evidence, entry, manifest)
    verdict_of = partial(judge, reference=reference, tol=tol)
    cut_short = not manifest.settings.reference_seconds or any(item.record.cut_short_at for item in evidence)
    worded = partial(
        message,
        reference=reference,
        tol=tol,
        advice=entry.infeasible_advice,
        maximise=entry.maximise,
        short_of_time=cut_short,
    )
    verdicts = [verdict_of(record) for _, record in cells]

    targets = {"reference": folder.point(reference.point.key) if reference.point else None}
    columns = {key: CRITERION_COLUMNS[key] for _, record in cells for key in record.criterion} | entry.columns
    for (cell, _), verdict in zip(cells, verdicts, strict=True):
        if cell.label in entry.yardsticks and verdict.status == Status.SOLVED:
            targets[cell.label] = folder.point(cell.key)
            columns[f"err_to_{cell.label}"] = f"error to {cell.label}"
    rows = [
        replace(
            _row(cell, record, verdict, reference, _errors(folder, cell.key, record, targets), folder),
            trials=_trials(record, verdict_of),
            message=_message(cell, record, verdict, worded(verdict, record)),
        )
        for (cell, record), verdict in zip(cells, verdicts, strict=True)
    ]
    instance = InstanceResults(
        family=entry.family,
        name=entry.name,
        title=entry.title,
        statement=entry.statement,
        description=entry.description,
        digest=entry.digest,
        fingerprint=entry.fingerprint,
        parameters=entry.parameters,
        columns=columns,
        reference=_reference_row(reference, manifest, folder),
        rows=rows,
        formula=entry.formula,
        size=entry.size,
        size_name=entry.size_name,
        published_source=entry.published.source if entry.published else "",
        published=entry.published.figures if entry.published else {},
        picture=heat_map(entry, folder, targets["reference"]),
        in_set=entry.in_set,
        set_name=entry.set_name,
        special_cases=entry.special_cases,
        sizes=entry.sizes,
        generated=bool(entry.parameters) and not (entry.notes or entry.in_set),
    )
    return _as_maximum(instance) if entry.maximise else instance


def _reference(evidence: list[Evidence], entry: InstanceEntry, manifest: Manifest) -> Reference:
    if manifest.format == 1:
        return FirstRelease.settle(evidence, entry.optimum, manifest.settings.tol)
    reference = settle(
        evidence, entry.optimum, manifest.settings.reference_tol, entry.needs_pair, entry.maximise
    )
    return replace(reference, warning=_warning(reference, entry))


def _reference_row(reference: Reference, manifest: Manifest, folder: RunFolder) -> ReferenceRow:
    best = reference.point.record.checked if reference.point else None
    readings = [(reference.objective or 0.0, reference.scale), *reference.without_constant]
    value, scale = min(readings, key=lambda each: each[1])
    convex = reference.objective is not None and not (best and best.stationarity is not None)
    absolute = convex and scale > abs(value) and (reference.widened or manifest.format >= 3)
    proof = reference.proof
    return ReferenceRow(
        kind=reference.kind.value,
        source=reference.source,
        objective=reference.objective,
        bound=reference.bound,
        solution=folder.solution_path(reference.point.key) if reference.point else "",
        scale=reference.scale,
        resolution=manifest.settings.reference_tol * scale if absolute else 0.0,
        widened=reference.widened,
        ray_source=proof.source if proof else "",
        ray_is_exact=bool(proof and proof.record.ray and proof.record.ray.exact),
        margin=margin(proof),
        borderline=isinstance(reference, BarelyInfeasible),
        warning=reference.warning,
        extras=best.extras if best else {},
    )


def _warning(reference: Reference, entry: InstanceEntry) -> str:
    """Also where a published table and the proof disagree on whether there is an optimum at all."""
    if reference.warning or reference.kind == Kind.BORDERLINE:
        return reference.warning
    proved = "solvable" if reference.kind in (Kind.CERTIFIED, Kind.SOLVER) else reference.kind
    if reference.proven and entry.published_claim and entry.published_claim[0] != proved:
        claim, source = entry.published_claim
        return f"{source} calls it {claim}, but it is {proved}."
    if entry.optimum and proved in ("infeasible", "unbounded"):
        return f"{entry.optimum.source} gives it an optimum, but it is {proved}."
    return ""


def _as_maximum(instance: InstanceResults) -> InstanceResults:
    def negated(value: float | None) -> float | None:
        return None if value is None else 0.0 - value

    least = instance.reference
    reference = replace(least, objective=negated(least.objective), bound=negated(least.bound))
    rows = [replace(row, objective=negated(row.objective)) for row in instance.rows]
    return replace(instance, reference=reference, rows=rows, maximise=True)


def _errors(
    folder: RunFolder, key: str, record: Record, targets: dict[str, Array | None]
) -> dict[str, float]:
    x = folder.point(key) if record.checked else None
    if x is None:
        return {}
    pairs = {name: np.broadcast_arrays(x, target) for name, target in targets.items() if target is not None}
    with np.errstate(over="ignore"):
        return {
            f"err_to_{name}": float(np.linalg.norm(point - target) / (1 + np.linalg.norm(target)))
            for name, (point, target) in pairs.items()
        }


def _row(
    cell: CellEntry,
    record: Record,
    verdict: Verdict,
    reference: Reference,
    errors: dict[str, float],
    folder: RunFolder,
) -> Row:
    found = record.checked
    to_reference = errors.pop("err_to_reference", None)
    return Row(
        method=cell.label,
        role=cell.role,
        status=verdict.status.value,
        cause=verdict.cause.label,
        solver=cell.method,
        key=cell.key,
        summary=cell.summary,
        counts=record.counts,
        counted={} if record.counted_matvecs is None else {MATVECS: record.counted_matvecs},
        error=verdict.error if math.isfinite(verdict.error) else None,
        right_claim=verdict.correct and verdict.status != Status.SOLVED,
        proved=record.ray is not None,
        objective=found.objective if found else None,
        rel_gap=verdict.rel_gap,
        violation=found.violation if found else None,
        stationarity=found.stationarity if found else None,
        err_to_reference=to_reference,
        seconds=median(record.seconds) if record.seconds else None,
        seconds_min=min(record.seconds, default=None),
        seconds_max=max(record.seconds, default=None),
        spread=median(abs(each - median(record.seconds)) for each in record.seconds)
        if record.seconds
        else 0.0,
        repeats=len(record.seconds),
        cpu_seconds=record.cpu_seconds,
        excess_cores=record.excess_cores,
        setting_from=record.setting_from,
        setting_is_fixed=bool(record.setting_from) and record.setting_from != "search" and not record.trials,
        solver_options=record.solver_options,
        dtype=record.dtype,
        device=record.device,
        packages=record.packages,
        build_seconds=record.build_seconds,
        solver_seconds=record.solver_seconds,
        iterations=record.iterations,
        setting=record.setting,
        stop=record.stop or "",
        native_status=record.native_status,
        peak_memory_mb=None if record.failure in DECLINED else record.peak_bytes / 1e6,
        host=record.host,
        jobs_on_host=record.neighbours,
        cores=record.cores,
        log=folder.log_path(cell.key) if record.logged else "",
        solution=folder.solution_path(cell.key) if found or record.ray else "",
        extras=record.criterion | (found.extras if found else {}) | errors,
        options=cell.options,
        detail=record.detail,
        carries_state=record.carries_state,
        curve=_curve(record, reference),
        curve_fault=record.trace_fault,
    )


def _message(cell: CellEntry, record: Record, verdict: Verdict, cause: str) -> str:
    advice = "" if verdict.correct else record.advice
    sentences = [cause.removesuffix(RAISE_THE_LIMIT).strip() if advice else cause, advice, *record.notes]
    if record.compile_seconds > _LEAST_COMPILE_SECONDS:
        share = min(record.compile_seconds / median(record.seconds), 1)
        sentences += [
            f"It compiles again in every call, which is {share:.0%} of its time. Define what it "
            "compiles once, outside the method."
        ]
    own, counted = record.counts.get(MATVECS), record.counted_matvecs
    if own is not None and counted and abs(own - counted) > _COUNTS_DIFFER * counted + 2:
        sentences += [
            f"It reports {own:,.0f} matvecs, but the harness counted {counted:,}, and ranks by that."
        ]
    if record.excess_cores:
        sentences += [f"It kept {record.excess_cores:.1f} cores busy, which is more than --threads allows."]
    return " ".join(filter(None, [*sentences, cell.remark if record.seconds else ""]))


def _trials(record: Record, verdict_of: Callable[[Record], Verdict]) -> list[Trial]:
    return [
        Trial(
            each.setting or 0,
            sum(each.seconds[:1]),
            (verdict := verdict_of(each)).error,
            verdict.status.value,
            verdict.correct,
            each.iterations,
            each.counts,
            at_defaults=each.setting_from == "defaults",
            is_warm_up=each.warm_up,
        )
        for each in record.trials
    ]


def _curve(record: Record, reference: Reference) -> Curve | None:
    """Without a reference, it has only the residuals."""

    def gaps(objectives: Iterable[float]) -> list[float]:
        least = reference.objective
        return [] if least is None else [abs(objective - least) / reference.scale for objective in objectives]

    if not record.trace:
        errors = gaps(objective for _, objective in record.reported)
        return Curve([k for k, _ in record.reported], (), errors, self_reported=True) if errors else None
    iterations, seconds, objectives, violations = zip(*record.trace, strict=True)
    curve = Curve(
        iterations,
        seconds if record.trace_is_timed else (),
        tuple(map(max, gaps(objectives), violations)),
        residuals={index: (primal, dual, gap) for index, primal, dual, gap in record.trace_residuals},
        counts=record.trace_counts,
    )
    return curve if curve.error or curve.residuals else None
