"""The commands that gate accuracy: `check`, `baseline` and `init`."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from harness.cli.options import RunDir
from harness.cli.output import say


def check(
    folder: RunDir,
    baseline: Annotated[Path, Option(metavar="OTHER", help="A run folder or a saved baseline.")],
    excuse: Annotated[
        list[str] | None, Option(metavar="A,B", help="Methods whose losses do not count.")
    ] = None,
    timing: Annotated[
        str | None, Option(metavar="METHOD", help="Gate times too, as ratios to this method's.")
    ] = None,
    slowdown: Annotated[float, Option(metavar="X", help="How much such a ratio may grow.")] = 1.5,
    markdown: Annotated[
        Path | None, Option(metavar="FILE", help="Also write the verdicts as Markdown.")
    ] = None,
    junit: Annotated[Path | None, Option(metavar="FILE", help="Also write them as JUnit XML.")] = None,
) -> None:
    """Exit 1 if a run lost accuracy or coverage."""
    from harness.cli.checking import show_changes
    from harness.gate import gate
    from harness.request import parse_names

    changes = gate(folder, baseline, excuse=parse_names(excuse), timing=timing, slowdown=slowdown)
    raise Exit(show_changes(changes, markdown, junit))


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


def init(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")] = Path()) -> None:
    """Write a small project: a method, a suite and a CI workflow."""
    from harness.starter import write_project

    for path in write_project(folder):
        say(f"Wrote {path}")
    say(f"Next: harness compare {shlex.quote(str(folder / 'suite.toml'))}")
