"""Runs a command on a problem file, in the method's worker."""

import filecmp
import os
import shutil
import signal
import subprocess
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from formulations.core.errors import CannotRun, InputError
from harness.errors import at
from harness.plugins.command.arguments import filled, named_file, places
from harness.plugins.conventions import Conventions
from harness.plugins.program import Program

FORMATS = {"mps": "solution.sol", "mat": "solution.mat", "npz": "solution.npz"}
"""Of the problem file, each with the name of the solution file. Some solvers go by its suffix."""
_SOLUTION_BYTES = 16_000_000
"""A solution file may have this size, and ten times that of the problem file."""


@dataclass(unsafe_hash=True)
class Command(Program):
    name: str
    words: tuple[str, ...]
    format: str
    home: Path
    """The folder that it runs in."""
    _keys: tuple[str, ...] = field(default=(), compare=False, repr=False)
    _solve: "_Solve | None" = field(default=None, compare=False, repr=False)

    def start(self, conventions: Conventions, options: Mapping[str, Any]) -> frozenset[str]:
        try:
            locate(self.words[0], self.home)
        except InputError as error:  # It was there when the run was planned, perhaps on another machine.
            raise CannotRun(f"{error}.") from None
        self._keys = conventions.keys
        return frozenset(places(self.words)) - {"problem", "solution"}

    def load(self, problem: Any, arguments: Mapping[str, Any]) -> None:
        """Each solve has a new folder, so it finds nothing that an earlier one wrote or changed."""
        scratch = TemporaryDirectory(prefix="command-", ignore_cleanup_errors=True)
        given, solution = (Path(scratch.name, n) for n in (f"problem.{self.format}", FORMATS[self.format]))
        try:
            # Imported here, so that planning needs no writer.
            module = "mps_files" if self.format == "mps" else "array_files"
            read = import_module(f"{__package__}.{module}").write_problem(problem, self._keys, given)
            words = filled(self.words, {**arguments, "problem": given, "solution": solution})
            words[0] = str(locate(words[0], self.home))
        except BaseException:
            scratch.cleanup()
            raise
        self._solve = _Solve(scratch, words, solution, _SOLUTION_BYTES + 10 * given.stat().st_size, read)

    def run(self) -> None:
        assert self._solve
        try:
            self._execute(self._solve.words)
        except BaseException:
            self._solve.scratch.cleanup()
            raise

    def collect(self) -> tuple[Any, None]:
        assert self._solve
        solve, self._solve = self._solve, None
        with solve.scratch:
            file = solve.written()
            with at("The solution file"):
                if (size := file.stat().st_size) > solve.most_bytes:
                    raise InputError(f"it has {size:,} bytes, which is too many for a point of this problem.")
                return solve.read(file), None

    def relocated(self, moved: Callable[[Path], Path]) -> Self:
        """Relative paths move with the folder. An installed program may need its neighbours, and stays."""

        def argument(word: str) -> str:
            path = word if word.startswith(os.sep) else word.partition("=")[2]
            is_sent = path.startswith(os.sep) and named_file(str(moved(Path(path))), self.home)
            return word.removesuffix(path) + str(is_sent) if is_sent else word

        program, *rest = self.words
        if Path(program).is_absolute() and not _is_copy(moved(Path(program)), Path(program)):
            program = str(moved(Path(program)))
        moved(self.home).mkdir(parents=True, exist_ok=True)  # It may hold none of the files.
        return replace(self, words=(program, *map(argument, rest)), home=moved(self.home))

    def _execute(self, words: list[str]) -> None:
        program = Path(words[0]).name
        try:
            process = subprocess.Popen(words, cwd=self.home, stdin=subprocess.DEVNULL, process_group=0)
        except OSError as error:
            raise CannotRun(
                f"{program} cannot be started: {error.strerror}. A program must be built for this machine, "
                "and a script must start with #! and the path of its interpreter."
            ) from None
        code = process.wait()
        with suppress(ProcessLookupError, PermissionError):  # Or its children could go on, off the clock.
            os.killpg(process.pid, signal.SIGKILL)
        if code:
            how = (
                f"exited with code {code}"
                if code > 0
                else f"was ended by a signal ({signal.strsignal(-code)})"
            )
            raise InputError(f"{program} {how}. Its output is in the cell's log.")


@dataclass(frozen=True)
class _Solve:
    scratch: "TemporaryDirectory[str]"
    words: list[str]
    solution: Path
    most_bytes: int
    read: Callable[[Path], Any]

    def written(self) -> Path:
        """numpy.save and numpy.savez add their own suffix to the name that they are given."""
        for suffix in ("", ".npy", ".npz"):
            if (file := Path(f"{self.solution}{suffix}")).is_file():
                return file
        raise InputError(f"{Path(self.words[0]).name} wrote no file at the path given for {{solution}}.")


def locate(program: str, home: Path) -> Path:
    """As in a shell, a name without a slash is looked for on the PATH, and only there."""
    if os.sep not in program:
        if found := shutil.which(program):
            return Path(found).absolute()
        hint = f"; for the file in {home}, write ./{program}" if (home / program).is_file() else ""
        raise InputError(f"there is no program {program} on the PATH{hint}")
    file = Path(os.path.normpath(home / program))
    if not file.is_file():
        raise InputError(f"{file}: no such program; build it first")
    if not os.access(file, os.X_OK):
        raise InputError(f"{file} is not executable; run chmod +x on it, or name its interpreter first")
    return file


def _is_copy(copy: Path, original: Path) -> bool:
    return original.is_file() and filecmp.cmp(copy, original, shallow=False)
