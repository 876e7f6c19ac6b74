"""When a cell counts as better or worse than before."""

from formulations.core.text import count_text, objective, ratio, scientific, tolerance
from harness.regression.baseline import CellSummary, InstanceSummary

TIMER_NOISE_SECONDS = 1e-3
TIGHTER = 1000
"""A setting that must be so many times as tight shows a looser stopping rule. Rounding moves it less."""
MORE_WORK, FEW = 2.0, 3
"""A count is worse once it has grown by this factor, and by more than so few."""


def accuracy_change(
    was: CellSummary,
    now: CellSummary,
    scale: float,
    tol: float,
    same_rules: bool = True,
    maximise: bool = False,
) -> tuple[str, str]:
    """A verdict, and the figures behind it. `scale` is what differences of the objective are relative to."""
    statuses = was.status if was.status == now.status else f"{was.status} → {now.status}"
    errors = f"{statuses}; error {_figure(was.error)} → {_figure(now.error)}"
    if was.passed != now.passed:
        verdict = "fixed" if now.passed else "newly failing"
        if was.status == now.status:
            return verdict, f"{statuses}; the method {'now says' if now.passed else 'no longer says'} so"
        return verdict, statuses if None in (was.error, now.error) else errors
    # How far a method got in its time depends on the machine, and a right claim needs no point.
    if was.status == now.status == "timeout" or was.correct or now.correct:
        return "same", statuses
    if was.error is None or now.error is None:
        lost = was.error is not None
        return "same" if was.error == now.error else "newly failing" if lost else "better", statuses
    assert was.objective is not None
    assert now.objective is not None
    change = abs(now.objective - was.objective) / max(scale, abs(was.objective))
    if not same_rules and change <= tol / 100:  # The answer is the same, and only its measure has changed.
        return "same", statuses
    if now.status != "solved":
        return _by_factor(was.error, now.error, 2, tol), errors

    # Two solved answers to a convex problem can differ by twice the tolerance. More means another minimum.
    if change > 3 * tol:
        verdict = "worse" if (now.objective > was.objective) != maximise else "better"
        return verdict, f"objective {objective(was.objective)} → {objective(now.objective)}"
    # A method with a tolerance is run as loosely as passes, so its error within `tol` means nothing.
    return ("same", statuses) if now.own_tol else (_by_factor(was.error, now.error, 10, tol / 1000), errors)


def work_change(was: CellSummary, now: CellSummary) -> tuple[str, str] | None:
    """Only a correct cell has a setting and counts, and only from format 3 on."""
    losses, gains = list[str](), list[str]()
    if was.setting and now.setting and was.setting >= 0.99 * TIGHTER * now.setting:
        losses.append(f"it passes only at the setting {tolerance(now.setting)}, not {tolerance(was.setting)}")
    for name in (name for name in was.counts if name in now.counts):
        before, after = was.counts[name], now.counts[name]
        if max(before, after) >= MORE_WORK * min(before, after) and abs(after - before) > FEW:
            (losses if after > before else gains).append(f"{name} {count_text(before)} → {count_text(after)}")
    return ("worse", "; ".join(losses)) if losses else ("better", "; ".join(gains)) if gains else None


def timing_change(
    method: str, against: str, before: InstanceSummary, after: InstanceSummary, slowdown: float
) -> tuple[str, str] | None:
    """Worse only if even the fastest repeat is too slow, and by more than the timer's noise."""
    was, now = before.methods[method].seconds, after.methods[method].best_seconds
    unit_was, unit_now = (
        run.methods[against].seconds if against in run.methods else None for run in (before, after)
    )
    if method == against or not (was and now and unit_was):
        return None
    if not unit_now:
        return "not comparable", f"{against} has no time to divide by"
    if now <= slowdown * was / unit_was * unit_now + TIMER_NOISE_SECONDS:
        return None
    return "worse", f"time {ratio(was / unit_was)} → {ratio(now / unit_now)} that of {against}"


def _by_factor(was: float, now: float, factor: float, floor: float) -> str:
    was, now = max(was, floor), max(now, floor)
    return "worse" if now > factor * was else "better" if was > factor * now else "same"


def _figure(error: float | None) -> str:
    return "none" if error is None else scientific(error)
