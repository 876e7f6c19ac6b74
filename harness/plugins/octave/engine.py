"""Starts Octave or MATLAB, and exchanges messages with the driver that runs in it."""

import os
import shutil
import signal
import subprocess
import weakref
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

from formulations.core.errors import CannotRun, InputError
from harness.plugins.octave.values import decoded

VARIABLE = "HARNESS_MATLAB"
"""Names the program that runs .m files."""
DRIVER = Path(__file__).with_name("driver")
_OCTAVE_FLAGS = ("--quiet", "--no-window-system", "--no-history", "--no-line-editing", "--eval")
_MATLAB_FLAGS = ("-nodisplay", "-batch")


def executable() -> str:
    if chosen := os.environ.get(VARIABLE):
        if found := shutil.which(chosen):
            return str(Path(found).absolute())
        raise CannotRun(f"{VARIABLE} is {chosen}, but there is no such program. Correct it, or unset it.")
    for found in filter(None, map(shutil.which, ("octave-cli", "octave", "matlab"))):
        return str(Path(found).absolute())
    raise CannotRun(
        "Neither Octave nor MATLAB is on the PATH. Install Octave (apt install octave, or brew install "
        f"octave), or set {VARIABLE} to the program."
    )


def version() -> str:
    try:
        return _version(executable())
    except (CannotRun, OSError, subprocess.SubprocessError):
        return "not installed"


@cache
def _version(program: str) -> str:
    if _is_matlab(program):  # It would take a licence and many seconds to ask. Its folder names the release.
        return f"MATLAB {Path(program).resolve().parent.parent.name}"
    # Its BLAS decides its speed, and a bare install may have only the slow reference one.
    command = [program, *_OCTAVE_FLAGS, "printf('Octave %s, with %s', version(), version('-blas'))"]
    output = subprocess.check_output(
        command, cwd=DRIVER, stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL, timeout=60
    )
    # OpenBLAS goes on to name the processor, which must not make cells stale.
    return output.decode(errors="replace").rpartition("\n")[2].partition(" (")[0]


def _is_matlab(program: str) -> bool:
    return "matlab" in Path(program).name.lower()


class Engine:
    """Messages have two pipes of their own, so nothing that a method prints can be taken for one."""

    def __init__(self) -> None:
        program = executable()
        self.name = "MATLAB" if _is_matlab(program) else "Octave"
        (requests, to_engine), (from_engine, replies) = os.pipe(), os.pipe()
        self._requests, self._replies = os.fdopen(to_engine, "wb"), os.fdopen(from_engine, "rb")
        flags: tuple[str, ...] = _MATLAB_FLAGS if self.name == "MATLAB" else _OCTAVE_FLAGS
        if self.name == "MATLAB" and os.environ.get("OMP_NUM_THREADS") == "1":
            flags = ("-singleCompThread", *flags)  # Its own thread pool ignores the environment.
        try:
            self._process = subprocess.Popen(
                [program, *flags, f"harness_serve('/dev/fd/{requests}', '/dev/fd/{replies}')"],
                cwd=DRIVER,
                stdin=subprocess.DEVNULL,
                pass_fds=(requests, replies),
            )
        finally:
            os.close(requests)
            os.close(replies)
        self.close = weakref.finalize(self, _end, self._process, self._requests, self._replies)
        try:
            self.ask(())
        except InputError as error:
            raise CannotRun(f"{program} did not start; the log has its output. {error}") from None

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: Iterable[bytes]) -> Any:
        try:
            self._requests.writelines(request)
            self._requests.flush()
            return decoded(self._replies)
        except (EOFError, BrokenPipeError):
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(1)
            self.close()
        if (code := self._process.returncode) >= 0:
            raise InputError(f"{self.name} exited with code {code} before the function returned.")
        hint = " It may have run out of memory." if -code == signal.SIGKILL else ""
        raise InputError(f"{self.name} was ended by a signal ({signal.strsignal(-code)}).{hint}")


def _end(process: subprocess.Popen[bytes], *pipes: IO[bytes]) -> None:
    process.kill()
    process.wait()
    for pipe in pipes:
        with suppress(BrokenPipeError):
            pipe.close()
