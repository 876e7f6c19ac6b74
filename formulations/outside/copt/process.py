"""Changes to the process that last while COPT starts. They reach its C library, which Python's own do not."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_LIBC = ctypes.CDLL(None)
_LIBC.getenv.restype = ctypes.c_char_p


@contextmanager
def silence() -> Iterator[None]:
    """Discard the standard output. A new environment prints its search for a licence, whatever it is told."""
    sys.stdout.flush()
    _LIBC.fflush(None)
    kept = os.dup(1)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 1)
        yield
    finally:
        _LIBC.fflush(None)
        os.dup2(kept, 1)
        os.close(kept)


@contextmanager
def without_variable(name: str) -> Iterator[None]:
    """Unset an environment variable, also one that a library has set and `os.environ` does not show."""
    value = _LIBC.getenv(name.encode())
    os.unsetenv(name)
    try:
        yield
    finally:
        if value is not None:
            os.putenv(name, value)
