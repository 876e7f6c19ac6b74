"""The arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RunDir = Annotated[Path, Argument(metavar="DIR", help="A run folder.")]
SuiteName = Annotated[str | None, Argument(metavar="SUITE", help="A built-in suite's name or a TOML file.")]
FamilyName = Annotated[str | None, Option(metavar="NAME", help="A family from `list`, or your own FILE.py.")]
DataFiles = Annotated[
    list[str] | None, Option(metavar="[KEY=]FILE", help="Your instance, or one key of it. Repeatable.")
]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="A problem or generator parameter. Repeatable."),
]
MethodNames = Annotated[
    list[str] | None, Option(metavar="A,B", help="Names, or roles: classic, tuned, external, user.")
]
MaxData = Annotated[str | None, Option(metavar="SIZE", help="Arrays that one file may hold. [default: 4GB]")]
Full = Annotated[bool, Option("--full", help="A suite's full size, in place of its quick one.")]
