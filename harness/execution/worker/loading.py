"""Stops a method's clock while it imports a module or numba compiles for it."""

import builtins
import os
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Self

from harness.execution.worker.messages import Loading

_NUMBA_EVENT = "numba:compiler_lock"
"""numba holds this lock while it compiles a function or loads one from its cache."""


class LoadingTimer:
    """Counts those seconds inside a `with` block, and tells the harness when they begin and end."""

    def __init__(self, send: Callable[[Loading], None]) -> None:
        self.seconds = 0.0
        self._send, self._depth, self._since = send, 0, 0.0
        self._import, self._listener = builtins.__import__, None
        self._owner: tuple[int, int] | None = None

    def __enter__(self) -> Self:
        self._owner = _this_thread()
        self._listen_to_numba()
        builtins.__import__ = self._timed_import
        return self

    def __exit__(self, *_: object) -> None:
        self._owner = None
        if builtins.__import__ == self._timed_import:  # A library may have put in a hook of its own since.
            builtins.__import__ = self._import
        if self._listener:
            sys.modules["numba.core.event"].unregister(_NUMBA_EVENT, self._listener)

    def _timed_import(
        self, name: str, globals: Any = None, locals: Any = None, fromlist: Any = (), level: int = 0
    ) -> Any:
        if level or name in sys.modules or self._owner != _this_thread():
            return self._import(name, globals, locals, fromlist, level)
        self._step(+1)
        try:
            return self._import(name, globals, locals, fromlist, level)
        finally:
            self._listen_to_numba()
            self._step(-1)

    def _listen_to_numba(self) -> None:
        event: Any = sys.modules.get("numba.core.event")
        if self._listener is None and hasattr(event, "unregister"):  # It may be only partly imported.
            hooks = {"on_start": lambda *_: self._step(+1), "on_end": lambda *_: self._step(-1)}
            self._listener = type("Listener", (event.Listener,), hooks)()
            event.register(_NUMBA_EVENT, self._listener)

    def _step(self, change: int) -> None:
        """Other threads do not count, since the method may be solving while they load."""
        if self._owner != _this_thread():
            return
        self._depth += change
        if (self._depth, change) == (1, +1):
            self._since = time.perf_counter()
            self._send(Loading(True))
        elif self._depth == 0:
            self._send(Loading(False))
            self.seconds += time.perf_counter() - self._since


def _this_thread() -> tuple[int, int]:
    return os.getpid(), threading.get_ident()
