"""Lets the built-in forms of outside solvers stop the clock for work that no method is charged for.

That is rearranging the data into the arrays that a solver's interface takes, putting its answer back in the
problem's order, and checking out a licence. The harness deducts these seconds for built-in methods only.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class _Clock(threading.local):
    stopped_seconds = 0.0
    stopped = False
    on_wait: Callable[[bool], None] | None = None
    """Is told when a long wait begins and ends, so that it can suspend the time limit."""


CLOCK = _Clock()


def now() -> float:
    """In seconds, on a clock that stands still within `off_the_clock`."""
    return time.perf_counter() - CLOCK.stopped_seconds


@contextmanager
def off_the_clock(*, may_wait: bool = False) -> Iterator[None]:
    since, was_stopped, tell = time.perf_counter(), CLOCK.stopped, CLOCK.on_wait if may_wait else None
    CLOCK.stopped = True
    if tell:
        tell(True)
    try:
        yield
    finally:
        if tell:
            tell(False)
        CLOCK.stopped = was_stopped
        CLOCK.stopped_seconds += 0.0 if was_stopped else time.perf_counter() - since
