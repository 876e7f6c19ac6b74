"""Shows how far a run is: a live bar on a terminal; in a log, lines for instances and slow references."""

import time
from typing import Self

from rich import progress as rich
from rich.console import Console
from rich.table import Column

from formulations.core.text import printable
from harness.execution.seeking import REFERENCE_STAGE
from harness.planning.plan import InstancePlan

_PATIENCE_SECONDS = 5.0


def plain_console(*, stderr: bool = False) -> Console:
    """A console that takes text as text."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


class Progress:
    def __init__(self, plans: list[InstancePlan], *, quiet: bool = False) -> None:
        self._console = plain_console(stderr=True)
        self._console.quiet = quiet
        self._live = rich.Progress(
            rich.BarColumn(bar_width=16),
            rich.MofNCompleteColumn(),
            rich.TimeElapsedColumn(),
            rich.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
            console=self._console,
            expand=True,
            transient=True,
            refresh_per_second=2,  # Drawing competes with the timed solve.
            disable=quiet or not self._console.is_terminal,
        )
        self._task = self._live.add_task("", total=sum(len(plan.cells) for plan in plans))
        self._done: set[str] = set()
        self._announced: set[str] = set()
        self._seeking: dict[str, tuple[str, float, float]] = {}
        """By instance: what is seeking its reference, since when, and when a log is next told so."""

    def __enter__(self) -> Self:
        self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._live.disable:
            self._live.stop()

    def stage(self, instance: str, method: str, stage: str) -> None:
        self._live.update(
            self._task, description=printable(" · ".join(filter(None, (instance, method, stage))))
        )
        if not stage.startswith(REFERENCE_STAGE):
            self._seeking.pop(instance, None)
        else:
            now = time.monotonic()
            _, began, due = self._seeking.get(instance, ("", now, now + _PATIENCE_SECONDS))
            self._seeking[instance] = f"{method} is {stage}", began, due
        if self._live.disable and (instance or stage) not in self._announced:
            self._announced.add(instance or stage)
            self.say(f"Running {instance}" if method else stage)

    def tick(self) -> None:
        now = time.monotonic()
        for instance, (doing, began, due) in list(self._seeking.items()):
            if self._live.disable and now >= due:
                self._seeking[instance] = doing, began, now + 3 * _PATIENCE_SECONDS
                self.say(f"{instance}: {doing} ({now - began:.0f} s so far)")

    def advance(self, key: str) -> None:
        self._done.add(key)
        self._live.update(self._task, completed=len(self._done))

    def say(self, line: str) -> None:
        self._console.print(printable(line), soft_wrap=True)
