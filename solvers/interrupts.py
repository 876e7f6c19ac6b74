"""Lets Ctrl-C end a compiled method with KeyboardInterrupt.

A signal that arrives during a kernel is handled in the next Python code to run. That is often code which
numba calls to convert the kernel's result. numba expects no exception there, and crashes. So the signal is
held back until numba has returned to its caller.
"""

import _signal  # The wrappers in `signal` would add 5% to the shortest solves.
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from signal import SIGINT
from types import FrameType
from typing import Any

_CALLED_BY_KERNELS = re.compile(r"(numba|llvmlite)(\..*)?|namedtuple_\w+")
"""Names of modules. Python gives each named tuple's constructor a module of its own."""


@contextmanager
def interruptible() -> Iterator[None]:
    handler = _signal.getsignal(SIGINT)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, frame: FrameType | None) -> None:
        if caller := _caller_of_numba(frame):
            _on_return_to(caller, lambda: handler(number, caller))
        else:
            handler(number, frame)

    _signal.signal(SIGINT, handle)
    try:
        yield
    finally:
        _signal.signal(SIGINT, handler)


def _caller_of_numba(frame: FrameType | None) -> FrameType | None:
    """None if numba is not running."""
    caller = None
    while frame is not None:
        if _CALLED_BY_KERNELS.fullmatch(str(frame.f_globals.get("__name__"))):
            caller = frame.f_back
        frame = frame.f_back
    return caller


def _on_return_to(caller: FrameType, action: Callable[[], object]) -> None:
    """A profile function sees when the caller next returns, yields, or calls a built-in function."""

    def watch(frame: FrameType, *_: Any) -> None:
        if frame is caller:
            sys.setprofile(None)
            action()

    sys.setprofile(watch)
