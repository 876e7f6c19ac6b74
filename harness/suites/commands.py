"""The entry of a suite that makes an executable a method."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, field_validator

from formulations.core.method import Method
from harness.plugins.command import command_method
from harness.plugins.command.arguments import split
from harness.suites.table import Table


class CommandEntry(Table):
    name: str = Field(min_length=1)
    command: list[str]
    """The program and its arguments. One string is split into them as a shell would, but never run by one."""
    format: Literal["mps", "mat", "npz"]
    """Of the problem file."""
    options: dict[str, Any] = Field(default_factory=dict)
    """The default of each option that has a place in the command."""
    files: list[str] = Field(default_factory=list)
    """Paths or globs of what the program needs, besides the files among its arguments."""
    folder: str = "."
    """Where the command runs. Its relative paths start there."""

    @field_validator("command", mode="before")
    @classmethod
    def _words(cls, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return [
                str(word) if type(word) in (int, float) or isinstance(word, Path) else word for word in given
            ]
        return list(split(given)) if isinstance(given, str) else given

    def under(self, home: Path) -> Self:
        """With its paths relative to `home`, the suite's folder."""
        return self.model_copy(update={"folder": str(home / self.folder)})

    def method(self) -> Method:
        return command_method(
            self.name, self.command, self.format, options=self.options, files=self.files, folder=self.folder
        )
