"""A function in a user's file, which may be a method."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from formulations.core.method import Method
from harness.plugins.conventions import Parameter


@dataclass(frozen=True, eq=False)
class Candidate:
    name: str
    file: Path
    parameters: Sequence[Parameter]
    uses: frozenset[str]
    """The names that its body, or a private function that it calls, refers to."""
    method: Callable[[], Method]
    """Makes the method, with the function's own name."""
