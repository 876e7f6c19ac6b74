"""The `baseline` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

from harness.cli.options import RunDir
from harness.cli.output import say


def baseline(
    folder: RunDir,
    out: Annotated[Path, Option(metavar="FILE", help="Where to save it.")] = Path("baseline.toml"),
    times: Annotated[bool, Option("--times", help="Keep times too, for `check --timing`.")] = False,
) -> None:
    """Save a run's accuracy as a small text file, for `check`."""
    from harness.api import load

    (run := load(folder)).save_baseline(out, times=times)
    say(f"Baseline: {out}")
    if unsolved := int((~run.table["correct"]).sum()):
        say(f"Not correct: {unsolved:,} of its {len(run.table):,} cells. `check` will not ask for more.")
