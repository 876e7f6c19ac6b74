"""The `check` command's output."""

from collections.abc import Sequence
from pathlib import Path

from harness.store.folder import write_atomically
from reports import changes as gate
from reports.changes import Change
from reports.terminal import plain_console, plain_grid


def show_changes(changes: Sequence[Change], markdown: Path | None, junit: Path | None) -> int:
    """Returns the exit code."""
    if markdown:
        write_atomically(markdown, gate.gate_markdown(changes).encode())
    if junit:
        write_atomically(junit, gate.gate_junit(changes))
    failed = any(change.fails for change in changes)
    console = plain_console()
    # The losses go last, where a log ends.
    console.print(plain_grid([c.cells for c in reversed(gate.worst_first(changes[::-1]))], gate.HEADINGS))
    console.print(f"\n{gate.gate_text(changes)}", style="red" if failed else "green", soft_wrap=True)
    return int(failed)
