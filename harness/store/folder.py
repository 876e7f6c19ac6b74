"""Reads and writes the files of a run folder. Every write is atomic."""

import errno
import fcntl
import io
import json
import os
import re
import shlex
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from formulations.core.errors import InputError
from formulations.core.solution import Array, Solution
from harness.store.records import FORMAT, Manifest, Record, plain

MANIFEST = "run.json"
_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class Damaged(Exception):
    """Names a cell's file that cannot be read."""


@dataclass(frozen=True)
class RunFolder:
    path: Path

    @contextmanager
    def writing(self, manifest: Manifest) -> Iterator[None]:
        """Hold the folder for one run. It must be empty, or hold an earlier run or at least its cells."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be used as a run folder: {error.strerror}") from None
        try:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.path}: another run is writing to this folder") from None
            resumed = (self.path / MANIFEST).exists()
            if not resumed and self._holds_cells():
                rebuilt = {MANIFEST: "written anew, after some cells had been measured"}
                manifest = manifest.but(provenance=manifest.provenance | rebuilt)
            elif not resumed and any(not entry.name.startswith(".") for entry in self.path.iterdir()):
                raise InputError(f"{self.path}: this folder holds other files; choose a new or empty one")
            # An unchanged plan keeps the provenance of the run that began it.
            if not resumed or _json(self.manifest().but(provenance=manifest.provenance)) != _json(manifest):
                self.write(MANIFEST, _json(manifest))
            yield
        finally:
            os.close(lock)

    def manifest(self) -> Manifest:
        file = self.path / MANIFEST
        if not file.is_file():
            if self._holds_cells():
                raise InputError(f"{file}: missing. The cells are still there: {self._recovery()}")
            raise InputError(f"{self.path}: not a run folder, since it has no {MANIFEST}")
        try:
            content = json.loads(file.read_bytes())
            if (newer := content["format"]) <= FORMAT:
                return Manifest.model_validate(content)
        except OSError as error:
            raise InputError(f"{file}: cannot be read: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, RecursionError):
            if self._holds_cells():
                remedy = f"The cells are still there: remove this file, and {self._recovery()}"
                raise InputError(f"{file}: damaged. {remedy}") from None
            raise InputError(
                f"{file}: damaged, or not written by this program. The folder holds no finished cell, "
                "so run `harness compare` with a new folder as --out"
            ) from None
        raise InputError(f"{file}: format {newer} is newer than this release reads ({FORMAT}); upgrade it")

    def _holds_cells(self) -> bool:
        """A whole record shows that this is a run folder, and not someone's own folder named cells."""
        for file in self.path.glob("cells/*.json"):
            with suppress(Damaged):
                if self.record(file.stem):
                    return True
        return False

    def _recovery(self) -> str:
        return (
            f"repeat the same `harness compare` with --out {shlex.quote(str(self.path))}. "
            "Finished cells are not measured again"
        )

    def note(self, facts: dict[str, str]) -> None:
        """Add to the provenance."""
        if facts:
            manifest = self.manifest()
            self.update(MANIFEST, _json(manifest.but(provenance=manifest.provenance | facts)))

    def save(self, key: str, record: Record, solution: Solution | None, log: bytes) -> None:
        # The record goes last: once it exists, the cell is whole.
        if log:
            self.write(self.log_path(key), log)
        if solution is not None:
            arrays: dict[str, Any] = {f"history/{name}": series for name, series in solution.history.items()}
            named = {"x": solution.x, "dual": solution.dual, "ray": solution.ray}
            self.save_arrays(
                self.solution_path(key), arrays | {k: v for k, v in named.items() if v is not None}
            )
        self.write(
            f"cells/{_safe(key)}.json",
            record.but(logged=bool(log)).model_dump_json(exclude_defaults=True).encode(),
        )

    def forget(self, key: str) -> None:
        """The cell then counts as not run."""
        (self.path / f"cells/{_safe(key)}.json").unlink(missing_ok=True)

    def save_arrays(self, name: str, arrays: dict[str, Any]) -> None:
        np.savez(buffer := io.BytesIO(), **arrays)
        self.write(name, buffer.getvalue())

    def record(self, key: str) -> Record | None:
        """None if the cell has not been run. Raises Damaged."""
        file = self.path / f"cells/{_safe(key)}.json"
        try:
            record = Record.model_validate_json(file.read_bytes())
        except FileNotFoundError:
            return None
        except (OSError, ValidationError):
            raise Damaged(file) from None
        if record.failure is None and not record.seconds:
            raise Damaged(file)
        return record

    def whole_record(self, key: str) -> Record | None:
        """Like `record`, and its point must be readable too."""
        record = self.record(key)
        if record is not None and record.checked and self.point(key) is None:
            raise Damaged(self.path / self.solution_path(key))
        return record

    def point(self, key: str, folder: str = "solutions") -> Array | None:
        return self.arrays(key, ["x"], folder).get("x")

    def arrays(self, key: str, names: Sequence[str], folder: str = "solutions") -> dict[str, Array]:
        """Those that the cell's file holds; none if it is absent or damaged."""
        try:
            with np.load(self.path / folder / f"{_safe(key)}.npz", allow_pickle=False) as stored:
                return {name: stored[name] for name in names if name in stored}
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return {}

    @staticmethod
    def solution_path(key: str) -> str:
        return f"solutions/{_safe(key)}.npz"

    @staticmethod
    def log_path(key: str) -> str:
        return f"logs/{_safe(key)}.log"

    def update(self, name: str, content: bytes) -> None:
        """Write only a change, so that a file's age tells whether the reports are stale."""
        with suppress(OSError):
            if (self.path / name).read_bytes() == content:
                return
        self.write(name, content)

    def write(self, name: str, content: bytes) -> None:
        write_atomically(self.path / name, content)


def write_atomically(target: Path, content: bytes) -> None:
    partial = target.parent / f".{target.name}.partial"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        partial.write_bytes(content)
        partial.replace(target)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        advice = ". Stored cells are intact; free some space and resume" if error.errno in _FULL else ""
        raise InputError(f"{target}: cannot be written: {error.strerror}{advice}") from None


def _json(manifest: Manifest) -> bytes:
    return manifest.model_dump_json(indent=1, fallback=plain).encode()


def _safe(key: str) -> str:
    """A key from someone else's run.json must not lead out of the folder."""
    return re.sub(r"\W", "_", key)
