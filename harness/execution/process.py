"""Starts, talks to and kills one worker process.

This is a plain subprocess, not a multiprocessing pool: a pool imports the caller's main script again,
cannot start from a daemonic process, and kills a worker without the children that it spawned.
"""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any

from harness.execution.messages import Failure

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)
OUTPUT_BYTES = 16_384

_BOOT = (
    "import sys; sys.path[:] = sys.argv[3:]; del sys.argv[3:]; "
    "from harness.execution.worker import main; main(int(sys.argv.pop(1)), int(sys.argv.pop(1)))"
)


class Process:
    def __init__(self, threads: int) -> None:
        ours, theirs = socket.socketpair()
        lifeline, self._lifeline = os.pipe()
        self._output, output = os.pipe()
        self._child = subprocess.Popen(
            [sys.executable, "-Pu", "-c", _BOOT, str(theirs.fileno()), str(lifeline), *sys.path],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=(theirs.fileno(), lifeline),
            env=os.environ | dict.fromkeys(THREAD_VARIABLES, str(threads)) | {"PYTHONFAULTHANDLER": "1"},
            start_new_session=True,
        )
        theirs.close()
        os.close(lifeline)
        os.close(output)
        self._connection = Connection(ours.detach())
        self._tail = b""
        self.alive = True

    def send(self, request: object) -> None:
        with suppress(ConnectionError):  # The next `receive` says how the worker died.
            self._connection.send(request)

    def receive(self, seconds: float, late: Failure) -> Any:
        """The next reply, or a Failure. A worker that takes longer than `seconds` is killed."""
        deadline = time.monotonic() + seconds
        while (left := deadline - time.monotonic()) > 0:
            # A child of the method can hold the pipes open, so death is also polled for.
            ready = wait([self._connection, self._output], min(left, 0.25))
            if self._output in ready:
                self._tail = (self._tail + os.read(self._output, 65_536))[-OUTPUT_BYTES:]
            if self._connection in ready:
                try:
                    return self._connection.recv()
                except (EOFError, OSError):
                    return self._died()
            if self._child.poll() is not None:
                return self._died()
        self.kill()
        return late

    def kill(self) -> None:
        if not self.alive:
            return
        self.alive = False
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        self._connection.close()
        os.close(self._output)
        os.close(self._lifeline)

    def _died(self) -> Failure:
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(1)
        if wait([self._output], 0):
            self._tail += os.read(self._output, 65_536)
        self.kill()
        code = self._child.returncode
        how = (
            f"exited with code {code}" if code >= 0 else f"was ended by a signal ({signal.strsignal(-code)})"
        )
        hint = " It may have run out of memory." if code == -signal.SIGKILL else ""
        return Failure("error", f"The method's process {how}.{hint}", self._tail.decode(errors="replace"))
