"""Finds the fastest setting of a method's own tolerance at which its answer passes the check."""

from dataclasses import dataclass

from formulations.core.errors import DECLINED
from harness.execution.solves import CHEAP_SECONDS, Solves, timed_out
from harness.store.records import Record
from harness.suites.schema import DEFAULTS, Setting

SETTINGS = tuple(float(f"1e-{exponent}") for exponent in range(1, 15))
FASTER = 1.1
"""A setting takes the place of a looser one only if it is this much faster, so that noise does not decide."""
_SLOWER = 1.25
"""The way towards looser settings ends at one that takes this much longer than the best."""
_LOST, _LOST_SECONDS = 1.5, 0.25
"""A trial is stopped when it has taken this multiple of the best time, and this much more."""
_PROBE_SHARE = 0.1
"""Of the time limit: what a method that has never returned gets at a looser setting."""
_MOST_TRIES, _TRIES_SECONDS = 5, 1.0
"""A setting that seems beaten is solved so often, or for so long, before that is believed."""


@dataclass(frozen=True)
class Search:
    solves: Solves
    tol: float
    time_limit: float
    has_defaults: bool
    """Whether the method is an outside solver, which can run at its own defaults."""

    def explore(self) -> None:
        """Try settings, beginning with the run's tolerance."""
        self._tighten()
        first = self.solves.at(self.tol)[0]
        if first.failure in DECLINED or first.hung:
            return
        if any(map(self._is_all_building, self.solves.passing())):
            return
        if self.solves.passing():
            self._loosen()
        elif _broke_down(first) or timed_out(first):
            self._come_from_the_loosest()
        if self.has_defaults:
            self._try(DEFAULTS)
        self._fill_in()

    def fastest(self) -> Setting | None:
        """Of the settings at which every solve has passed."""
        while passing := self.solves.passing():
            best, *others = sorted(passing, key=lambda each: 0 if isinstance(each, str) else -each)
            for other in others:
                best = other if self._beats(other, best) else best
            if best in self.solves.passing():  # It may have failed when it was solved again.
                return best
        return None

    def _tighten(self) -> None:
        """A decade at a time, until the method has broken down three times in a row, or given up twice."""
        breakdowns: list[Record] = []
        for setting in (self.tol, *(each for each in SETTINGS if each < self.tol)):
            record = self._try(setting)
            breakdowns = [*breakdowns, record] if _broke_down(record) else []
            hopeless = len(breakdowns) == 3 or sum(each.stop == "gave-up" for each in breakdowns) == 2
            final = timed_out(record) or record.failure in DECLINED or record.criterion_fault
            if self.solves.passing() or hopeless or final:
                return

    def _loosen(self) -> None:
        (start,) = self.solves.passing()
        for setting in (each for each in reversed(SETTINGS) if each > float(start)):
            best = self._best_seconds()
            if not self.solves.at(setting):
                self._try(setting)
            if setting not in self.solves.passing() or self.solves.least_seconds(setting) > _SLOWER * best:
                return

    def _come_from_the_loosest(self) -> None:
        """A method that cannot reach the run's tolerance by its own measure may pass at a looser one."""
        limit = _PROBE_SHARE * self.time_limit
        for setting in (each for each in SETTINGS if each > self.tol):
            record = self.solves.make(setting, limit).record
            if self.solves.passing() or timed_out(record) or record.stop == "gave-up":
                return
            limit = limit if record.failure else self.time_limit

    def _fill_in(self) -> None:
        """Where solves are cheap, the other looser settings complete the figure of time and accuracy."""
        seconds = self._best_seconds() if self.solves.passing() else self.solves.least_seconds(self.tol)
        if seconds > CHEAP_SECONDS:
            return
        first = self.solves.at(self.tol)[0]
        if first.warm_up and self.solves.passing() and first.seconds[0] <= CHEAP_SECONDS:
            self.solves.make(self.tol)  # A warm-up's time is not drawn.
        for setting in (each for each in reversed(SETTINGS) if each > self.tol):
            if not self.solves.at(setting):
                self.solves.make(setting, self._lost_at(seconds))
            record = self.solves.at(setting)[0]
            if record.failure or timed_out(record):
                return

    def _is_all_building(self, setting: Setting) -> bool:
        """Whether a costly solve goes so much into building its model that no setting could be faster."""

        def latest_is() -> bool:
            record = self.solves.latest[setting].record
            return CHEAP_SECONDS < record.seconds[0] < FASTER * (record.build_seconds or 0)

        # A first call may build what later ones reuse.
        return (
            latest_is()
            and self.solves.until(setting, lambda _: len(self.solves.at(setting)) > 1)
            and latest_is()
        )

    def _try(self, setting: Setting) -> Record:
        return self.solves.make(setting, self._lost_at(self._best_seconds())).record

    def _lost_at(self, best: float) -> float:
        return min(_LOST * best + _LOST_SECONDS, self.time_limit)

    def _best_seconds(self) -> float:
        return min(map(self.solves.least_seconds, self.solves.passing()), default=self.time_limit)

    def _beats(self, challenger: Setting, holder: Setting) -> bool:
        """By the least of their times. Noise only adds time, so the one that seems beaten is solved again."""
        solves = self.solves
        if solves.warmed_up(challenger) and solves.least_seconds(challenger) < _TRIES_SECONDS / 100:
            solves.until(challenger, lambda seconds: len(seconds) >= 2)

        def behind() -> bool:
            return solves.least_seconds(holder) > FASTER * solves.least_seconds(challenger)

        def settled(seconds: list[float]) -> bool:
            return not behind() or len(seconds) >= _MOST_TRIES or sum(seconds) >= _TRIES_SECONDS

        return challenger in solves.passing() and (not solves.until(holder, settled) or behind())


def _broke_down(record: Record) -> bool:
    """A claim that there is no optimum is no breakdown, since a tighter setting often takes it back."""
    return bool(record.failure) or record.stop not in (None, "converged", "infeasible", "unbounded")
