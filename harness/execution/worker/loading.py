"""Counts the time that a call of a method spends importing modules and compiling."""

import builtins
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from harness.execution.worker import compilers
from harness.execution.worker.messages import Loading


class LoadingTimer:
    """Counts those seconds inside a `with` block.

    If they are `excused`, it tells the harness when they begin and end, so that the time limit waits too.
    Otherwise it counts only compilation, since watching imports would slow a timed solve.
    """

    def __init__(self, send: Callable[[Loading], None], *, excused: bool) -> None:
        self.seconds = 0.0
        self._send, self._excused, self._depth, self._since = send, excused, 0, 0.0
        self._import = builtins.__import__
        self._owner: tuple[int, int] | None = None

    @property
    def excused_seconds(self) -> float:
        return self.seconds if self._excused else 0.0

    def __enter__(self) -> Self:
        self._owner = _this_thread()
        compilers.listen(self._step)
        if self._excused:
            builtins.__import__ = self._timed_import
        return self

    def __exit__(self, *_: object) -> None:
        self._owner = None
        if builtins.__import__ == self._timed_import:  # A library may have put in a hook of its own since.
            builtins.__import__ = self._import
        compilers.listen(None)

    def _timed_import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if level or name in sys.modules or self._owner != _this_thread():
            return self._import(name, globals, locals, fromlist, level)
        self._step(+1)
        try:
            return self._import(name, globals, locals, fromlist, level)
        finally:
            compilers.listen(self._step)
            self._step(-1)

    def _step(self, change: int) -> None:
        """Other threads do not count, since the method may be solving while they load."""
        if self._owner != _this_thread() or self._depth + change < 0:
            return
        self._depth += change
        if (self._depth, change) == (1, +1):
            self._since = time.perf_counter()
            if self._excused:
                self._send(Loading(True))
        elif self._depth == 0:
            if self._excused:
                self._send(Loading(False))
            self.seconds += time.perf_counter() - self._since


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()
