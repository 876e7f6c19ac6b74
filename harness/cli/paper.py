"""The `paper` command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from harness.cli.options import Anonymise, ChooseOn, CostName, Curves
from harness.cli.output import say
from harness.suites.request import split_names


def paper(
    folders: Annotated[list[Path], Argument(metavar="DIR...", help="Run folders, shown side by side.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where main.tex and its parts are written.")],
    methods: Annotated[
        list[str] | None, Option(metavar="A,B", help="Show only these, by name, pattern or role. Repeatable.")
    ] = None,
    instances: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Show only these, by name, pattern or family. Repeatable."),
    ] = None,
    label: Annotated[
        list[str] | None,
        Option(metavar="OLD=NEW", help="Rename a method, an instance, a parameter or an option. Repeatable."),
    ] = None,
    columns: Annotated[int, Option(metavar="1|2", min=1, max=2, help="The page's columns.")] = 1,
    width: Annotated[
        str | None, Option(metavar="LENGTH", help="A column's width, such as 3.5in. [default: an article's]")
    ] = None,
    font: Annotated[str, Option(metavar="NAME", help="serif, times or sans.")] = "serif",
    font_size: Annotated[
        float, Option(metavar="POINTS", min=7, max=12, help="The size of the text in figures and tables.")
    ] = 8,
    anonymise: Anonymise = False,
    cost: CostName = None,
    curves: Curves = None,
    choose_on: ChooseOn = None,
) -> None:
    """Write the experiments section of a paper: LaTeX, figures and a bibliography."""
    from harness.paper import make_paper, page_of
    from harness.views import View

    remarks = make_paper(
        folders,
        out,
        page_of(columns, width, font, font_size),
        methods=split_names(methods),
        instances=split_names(instances),
        labels=label or (),
        anonymise=anonymise,
        view=View(cost, split_names(curves), split_names(choose_on)),
    )
    for remark in remarks:
        say(remark)
