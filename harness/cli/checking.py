"""The `check` command's output."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from harness.store.folder import write_atomically
from reports import changes as gate
from reports.changes import Change
from reports.terminal import plain_console, plain_grid
from reports.text import printable


def show_changes(changes: Sequence[Change], markdown: Path | None, junit: Path | None) -> int:
    """Returns the exit code."""
    if markdown:
        write_atomically(markdown, gate.gate_markdown(changes).encode())
    if junit:
        write_atomically(junit, gate.gate_junit(changes))
    failed = any(change.fails for change in changes)
    console = plain_console()
    # An instance is a heading and not a column, which would leave no room for the figures.
    for instance, group in groupby(sorted(changes, key=_instance), _instance):
        console.print(printable(instance), style="bold", soft_wrap=True)
        console.print(plain_grid((c.method, c.label, c.detail) for c in group))
    console.print(f"\n{gate.gate_text(changes)}", style="red" if failed else "green", soft_wrap=True)
    return int(failed)


def _instance(change: Change) -> str:
    return change.instance
