"""Writes the experiments section of a paper from run folders."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from formulations.core import text
from formulations.core.errors import InputError, unknown
from harness.judging.results import read_results
from harness.reporting import (
    FONTS,
    MARK,
    SIDE_FILES,
    Page,
    Results,
    anonymous,
    cautions,
    licence_caution,
    selection,
    views,
    write_paper,
)
from harness.store.folder import RunFolder, write_atomically
from harness.store.machine import user_names
from harness.suites.names import matching
from harness.views import View, viewed

_POINTS = {"pt": 1.0, "": 1.0, "in": 72.27, "cm": 28.4528, "mm": 2.84528}
_COMPILED = ("main.pdf", "main.aux", "main.bbl", "main.blg", "main.log")
"""What LaTeX has made of an earlier text. It may hold names that are now hidden."""


def page_of(columns: int, width: str | None, font: str, size: float) -> Page:
    if font not in FONTS:
        raise unknown("font", font, FONTS)
    found = re.fullmatch(r"(\d+\.?\d*) *(pt|in|cm|mm|)", width or ("345" if columns == 1 else "229.5"))
    if not found or not 20 * size <= (points := float(found[1]) * _POINTS[found[2]]) <= 1000:
        raise InputError(
            "--width must be a length such as 3.5in or 8.8cm, from 20 times the font size to 1000pt"
        )
    return Page(columns, points, font, size)


def make_paper(
    folders: Sequence[Path],
    out: Path,
    page: Page,
    *,
    methods: Sequence[str] = (),
    instances: Sequence[str] = (),
    labels: Sequence[str] = (),
    anonymise: bool = False,
    view: View | None = None,
) -> list[str]:
    """Gives what the user should know of the result."""
    _require_ours(out)
    runs, remarks = {}, []
    for name, folder in _named(folders, anonymise).items():
        run = read_results(RunFolder(folder))
        runs[name], split = selection.on_one_host_each(run)
        if split:
            remarks.append(f"Left out {text.listed(split)}: its methods were timed on different hosts.")
        if run.pending:
            remarks.append(f"{folder} is unfinished: {text.counted(run.pending, 'cell')} did not run.")
    first = RunFolder(folders[0]).manifest()
    groups = [viewed(group, first, view) for group in selection.side_by_side(runs)]
    rows = [row for group in groups for row in group.rows]
    wanted_methods = matching("method", methods, {row.method: row.role for row in rows}) or None
    wanted_instances = (
        matching("instance", instances, {i.name: i.family for g in groups for i in g.instances}) or None
    )
    groups = [selection.chosen(group, wanted_methods, wanted_instances) for group in groups]
    if not (groups := [group for group in groups if any(row.seconds for row in group.rows)]):
        raise InputError("none of these methods ran on these instances, so there is no result to show")
    groups = _relabelled(groups, labels)
    if anonymise:
        groups = anonymous(groups, user_names(folders))
    groups = [views.priced(group) for group in groups]
    if not (groups := [group for group in groups if group.instances]):
        raise InputError("none of these methods has that cost, so there is no result to show")
    remarks += [f"Left out {text.listed(g.lacking)}, for lack of {g.cost.name}." for g in groups if g.lacking]
    paper = write_paper(groups, page)
    _replace(out, paper.files)
    for group in groups:
        remarks += [f"{each.lead} {each.text}" for each in (*cautions(group), *licence_caution(group))]
    if paper.unknown:
        remarks.append(
            f"pdflatex cannot set {' '.join(paper.unknown[:12])}, so each is printed as its code. "
            "Rename with --label, or use XeLaTeX with a font that has them."
        )
    if page.font == "times":
        remarks.append("Times needs TeX Live's recommended fonts (on Debian, texlive-fonts-recommended).")
    steps = "bibtex main, and pdflatex main twice more" if paper.files["solvers.bib"] else "twice"
    remarks += [f"Paper: {out / 'main.tex'}", f"In its folder, run pdflatex main, {steps}."]
    return list(dict.fromkeys(remarks))


def _named(folders: Sequence[Path], anonymise: bool) -> dict[str, Path]:
    distinct = list({folder.resolve(): folder for folder in folders}.values())
    names = [folder.resolve().name for folder in distinct]
    if anonymise or len(set(names)) < len(names):
        names = [f"run {number}" for number in range(1, len(names) + 1)]
    return dict(zip(names, distinct, strict=True))


def _relabelled(groups: Sequence[Results], given: Sequence[str]) -> list[Results]:
    instances = [instance for group in groups for instance in group.instances]
    rows = {row.method: row for instance in instances for row in instance.rows}.values()
    known = [name for row in rows for name in (*selection.names_of(row), *row.grid)]
    for instance in instances:
        known += [instance.name, instance.name_without("seed"), *instance.parameters.keys() - {"seed"}]
    labels = {}
    for each in given:
        # Either name may hold an equals sign, so the longest old name that fits is meant.
        old = max((name for name in known if each.startswith(f"{name}=")), key=len, default=None)
        if old is None and "=" in each:
            raise unknown("name", each.partition("=")[0], dict.fromkeys(known))
        if old is None or not (new := each[len(old) + 1 :].strip()):
            raise InputError(f"--label {each}: write OLD=NEW")
        labels[old] = new
    renamed = [selection.relabelled(group, labels) for group in groups]
    for group in renamed:
        cells = Counter((*i.identity, row.method) for i in group.instances for row in i.rows)
        if twice := next((cell for cell, count in cells.items() if count > 1), None):
            raise InputError(
                f"--label makes two rows of {twice[2]} on {twice[1]}; give each a name of its own"
            )
    return renamed


def _require_ours(out: Path) -> None:
    main = out / "main.tex"
    try:
        if not out.exists() or not any(out.iterdir()) or main.read_bytes().startswith(MARK.encode()):
            return
    except OSError:
        pass
    raise InputError(f"{out} is not an empty folder, or one that `harness paper` wrote; choose another --out")


def _replace(out: Path, files: Mapping[str, bytes]) -> None:
    for file in [*out.glob("*/*"), *out.glob("main.*")]:
        name = file.relative_to(out).as_posix()
        if name not in files and (SIDE_FILES.fullmatch(name) or name in _COMPILED):
            file.unlink()
    # main.tex first, since it marks the folder as ours.
    for name in sorted(files, key="main.tex".__ne__):
        write_atomically(out / name, files[name])
