"""Keeps the searches for references from run to run, by the content of their instances."""

import os
from contextlib import suppress
from pathlib import Path

from formulations.core.errors import InputError
from formulations.core.solution import Array, Solution
from harness.store.folder import Damaged, RunFolder
from harness.store.records import Record

VARIABLE = "HARNESS_CACHE"
"""Names the cache's folder, or is `off`."""


class ReferenceCache:
    """It has the layout of a run folder's cells. A cache that cannot be read or written is no error."""

    def __init__(self) -> None:
        chosen = os.environ.get(VARIABLE)
        usual = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "solver-harness")
        home = Path(os.path.expanduser(chosen or usual))  # noqa: PTH111  Path's own fails without a home.
        self._folder = None if chosen == "off" else RunFolder(home / "references")

    def get(self, key: str) -> tuple[Record, dict[str, Array]] | None:
        """The record, and those of `x`, `dual` and `ray` that were kept with it."""
        with suppress(Damaged):
            if self._folder and (record := self._folder.record(key)):
                arrays = self._folder.arrays(key, ("x", "dual", "ray"))
                if arrays or not (record.checked or record.ray):
                    return record, arrays
        return None

    def put(self, key: str, record: Record, solution: Solution | None) -> None:
        with suppress(InputError):
            if self._folder:
                self._folder.save(key, record, solution, b"")
