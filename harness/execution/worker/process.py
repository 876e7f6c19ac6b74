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
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

from harness.execution.worker.log import Log
from harness.execution.worker.messages import Failure
from harness.ours import ROOT

POLL_SECONDS = 0.05

_SUPERVISOR = str(Path(__file__).with_name("supervisor.py"))
_BOOT = """
import gc, importlib.machinery, importlib.util, sys
_, entry, channel, root, *sys.path[:] = sys.argv
del sys.argv[1:]
gc.disable()
for name in ("harness", "formulations"):
    spec = importlib.machinery.PathFinder.find_spec(name, [root])
    sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[name])
main = importlib.import_module(entry).main
gc.enable()
main(int(channel))
"""
"""Our packages are taken from their own folder, since a user's on the path may have a `formulations` too."""


class Process:
    """Runs `main(channel)` of the module `entry`, under a supervisor."""

    def __init__(self, entry: str, environment: Mapping[str, str], path: Sequence[str] = ()) -> None:
        ours, theirs = socket.socketpair()
        lifeline, hold = os.pipe()
        self._output, output = os.pipe()
        worker = [
            sys.executable,
            "-Pu",
            "-c",
            _BOOT,
            entry,
            str(theirs.fileno()),
            str(ROOT),
            *sys.path,
            *path,
        ]
        self._supervisor = subprocess.Popen(
            [sys.executable, "-P", _SUPERVISOR, str(lifeline), str(theirs.fileno()), *worker],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            pass_fds=(theirs.fileno(), lifeline),
            env={**environment, "PYTHONFAULTHANDLER": "1"},
            start_new_session=True,
        )
        theirs.close()
        os.close(lifeline)
        os.close(output)
        self._lifeline = os.fdopen(hold, "wb", buffering=0)
        self._connection = Connection(ours.detach())
        self.pid, self.log, self.alive = self._supervisor.pid, Log(), True

    def send(self, request: object) -> None:
        with suppress(ConnectionError):  # The next `receive` says how the worker died.
            self._connection.send(request)

    def receive(self, watch: Callable[[], Failure | None]) -> Any:
        """The next reply, or a Failure. While it waits, `watch` may give a reason to kill the worker."""
        due = time.monotonic() + POLL_SECONDS
        while True:
            ready = wait([self._connection, self._output], max(due - time.monotonic(), 0))
            if self._output in ready:
                self.log.add(os.read(self._output, 1 << 20))
            if self._connection in ready:
                try:
                    return self._connection.recv()
                except (EOFError, OSError):
                    return self._died()
            if time.monotonic() >= due:
                due = time.monotonic() + POLL_SECONDS
                if failure := watch():
                    self.kill()
                    return failure

    def abort(self) -> None:
        """Have the worker killed, without waiting. Unlike `kill`, any thread may call this."""
        self._lifeline.close()

    def kill(self) -> None:
        if not self.alive:
            return
        self.alive = False
        self.abort()
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(1)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self._supervisor.wait()
        if wait([self._output], 0):
            self.log.add(os.read(self._output, 1 << 20))
        self._connection.close()
        os.close(self._output)

    def _died(self) -> Failure:
        with suppress(subprocess.TimeoutExpired):
            self._supervisor.wait(1)
        self.kill()
        code = self._supervisor.returncode
        number = -code if code < 0 else code - 128 if 128 < code < 128 + signal.NSIG else 0
        how = f"was ended by a signal ({signal.strsignal(number)})" if number else f"exited with code {code}"
        hint = " It may have run out of memory." if number == signal.SIGKILL else ""
        last_words = self.log.content()[-8_000:].decode(errors="replace")
        return Failure("error", f"The method's process {how}.{hint}", last_words)
