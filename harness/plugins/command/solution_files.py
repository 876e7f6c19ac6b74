"""Reads a solution file of any kind, which its first bytes tell."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import numpy as np
from scipy import io, sparse

from formulations.core.errors import InputError
from formulations.core.solution import Array, Stop

ARRAYS = ("x", "dual", "ray", "history")
_KEYWORD = re.compile(rf"^[ \t]*({'|'.join(ARRAYS)}|iterations|stop)(?!\S)", re.M)
_COMMENT = re.compile(r"#.*")


def read_solution(path: Path) -> dict[str, Any]:
    """What a Python method might return: `x`, and perhaps `dual`, `ray`, `history`, `iterations`, `stop`."""
    text = as_text(path)
    return read_arrays(path) if text is None else read_text(text, lambda _, part: numbers(part))


def as_text(path: Path) -> str | None:
    """None for a file of NumPy's or MATLAB's."""
    with path.open("rb") as stream:
        if (start := stream.read(6)).startswith((b"\x93NUMPY", b"PK\3\4", b"MATLAB")):
            return None
        content = start + stream.read()
    try:
        if b"\0" not in content:
            return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        pass
    raise InputError("it is not text, .npy, .npz or .mat (versions 5 to 7).")


def read_text(text: str, read_array: Callable[[str, str], Array]) -> dict[str, Any]:
    """A line that starts with a keyword begins that part. What comes before any is x."""
    first, *rest = _KEYWORD.split(text)
    parts = list(zip(rest[::2], rest[1::2], strict=True))
    found: dict[str, Any] = {}
    for name, part in [("x", first), *parts] if _COMMENT.sub("", first).strip() else parts:
        if name in found:
            raise InputError(f"it gives {name} twice.")
        found[name] = read_array(name, part) if name in ARRAYS else _COMMENT.sub("", part).strip()
    return _checked(found)


def numbers(text: str) -> Array:
    """Several lines with equally many numbers are the rows of a matrix. Anything else is a vector."""
    rows = [row for line in _COMMENT.sub("", text).splitlines() if (row := line.replace(",", " ").split())]
    values = np.array([number(word) for row in rows for word in row])
    is_matrix = len(rows) > 1 and len(rows[0]) > 1 and len(set(map(len, rows))) == 1
    return values.reshape(len(rows), -1) if is_matrix else values


def number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"{word[:40]!r} is not a number.") from None


def read_arrays(path: Path) -> dict[str, Any]:
    try:
        found = _load(path)
    except InputError:
        raise
    except Exception as error:  # The libraries raise many kinds for a damaged file.
        if "allow_pickle" in str(error):
            raise InputError("it holds a pickled object, which is never loaded. Save plain arrays.") from None
        raise InputError(f"it is damaged or cut short ({str(error)[:200]}).") from None
    if len(found) == 1 and not found.keys() & {*ARRAYS, "stop", "iterations"}:
        found = {"x": found.popitem()[1]}
    for name in found.keys() & {"stop", "iterations"}:
        value = np.ravel(found[name]).tolist()
        found[name] = " ".join(v.decode(errors="replace") if isinstance(v, bytes) else str(v) for v in value)
    return _checked(found)


def _load(path: Path) -> dict[str, Any]:
    with path.open("rb") as stream:
        start = stream.read(10)
        stream.seek(0)
        if start.startswith(b"\x93NUMPY"):
            return {"x": np.load(stream, allow_pickle=False)}
        if start.startswith(b"PK"):
            with np.load(stream, allow_pickle=False) as archive:
                return dict(archive)
        if start == b"MATLAB 7.3":
            raise InputError("it is a .mat file of version 7.3; save it as version 7 or earlier.")
        held = {name: value for name, value in io.loadmat(stream).items() if not name.startswith("__")}
        return {name: value.toarray() if sparse.issparse(value) else value for name, value in held.items()}


def _checked(found: dict[str, Any]) -> dict[str, Any]:
    if not found:
        raise InputError("it is empty.")
    if "stop" in found and found["stop"] not in get_args(Stop):
        raise InputError(f"its stop is {found['stop'][:40]!r}; use one of {', '.join(get_args(Stop))}.")
    if "iterations" in found:
        if not re.fullmatch(r"\d{1,18}(\.0*)?", found["iterations"]):
            raise InputError(f"its iterations must be one whole number, not {found['iterations'][:40]!r}.")
        found["iterations"] = int(float(found["iterations"]))
    for name in found.keys() & ARRAYS:
        if np.asarray(found[name]).dtype.kind not in "biuf":
            raise InputError(f"its {name} is not an array of real numbers.")
    return found
