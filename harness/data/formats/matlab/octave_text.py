"""The text that Octave's `save` writes by default.

Each value is a few lines of the form `# attribute: text`, starting with its name and type. Then come its
numbers, its characters, or the values that it holds.
"""

import math
import re
import sys
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError
from formulations.core.solution import Array
from harness.data.formats.matlab.variables import Variable, Variables
from harness.data.source import Reading

_START = re.compile(rb"[#%] name: (\S+)\r?\n[#%] type: (?:global )?([^\r\n]+)\r?\n")
_ATTRIBUTE = re.compile(rb"[#%] (?!name:)(\w+): ([^\n]*)\n|[#%] base, (limit|length), increment\n")
_BETWEEN = re.compile(rb"(?:\s|[#%](?! name:)[^\n]*\n)*+")
"""Blank lines, and the heading that each `save -append` repeats."""
_LINES = re.compile(rb"(?:(?![#%])[^\n]*\n)*+")
_NUMERIC = re.compile(
    r"(float |sparse |u?int\d+ )?(complex |bool )?(scalar|(diagonal |permutation |null_)?matrix)"
    r"|bool|(double_)?range"
)
Attributes = dict[str, str]


def begins(start: bytes) -> bool:
    return _START.search(start) is not None


def variables(reading: Reading) -> Variables:
    reading.declare(reading.path.stat().st_size, "the text")
    content = reading.path.read_bytes()
    if re.match(rb"[^\n]*\r\n", content):
        content = content.replace(b"\r\n", b"\n")
    parser, found = _Parser(reading, content), {}
    while parser.has_more():
        name, variable = parser.value("")
        found[name] = variable  # As in Octave, the last of a name counts.
    return found


class _Parser:
    def __init__(self, reading: Reading, content: bytes) -> None:
        self._reading, self._content, self._position = reading, content, 0

    def has_more(self) -> bool:
        self._take(_BETWEEN)
        return self._position < len(self._content)

    def value(self, prefix: str, name: str = "") -> tuple[str, Variable]:
        """The next value, with its full name. `name` replaces the one in the file."""
        self._take(_BETWEEN)
        start = self._take(_START)
        name, kind = name or prefix + start[1].decode("latin-1"), start[2].decode("latin-1")
        if kind.endswith("string"):
            self._skip_text()
            return name, Variable("text")
        attributes = self._attributes()
        if _NUMERIC.fullmatch(kind):
            lines = self._take(_LINES)
            return name, Variable("numeric", lambda: _array(self._reading, name, kind, attributes, lines[0]))
        if kind == "lazy_index":  # What `find` returns.
            return self.value("", name)
        if kind == "function handle":  # Its text, and then the variables that it has captured.
            self._take(_LINES)
            attributes = self._attributes()
        elif kind not in ("scalar struct", "struct", "cell", "class"):
            raise InputError(
                f"{name} has the type {kind!r}, which is not read from Octave's text format. "
                "Leave it out, or write the file with `save -v7`"
            )
        if kind == "scalar struct" or (kind == "struct" and math.prod(_shape(attributes)) == 1):
            field = self.value if kind == "scalar struct" else self._field_in_cell
            fields = dict(field(f"{name}.") for _ in range(int(attributes["length"])))
            return name, Variable("struct", partial(dict, fields))
        is_cell = "length" not in attributes and attributes.keys() & {"rows", "ndims"}
        for _ in range(math.prod(_shape(attributes)) if is_cell else int(attributes.get("length", 0))):
            self.value("")
        return name, Variable("other")

    def _field_in_cell(self, prefix: str) -> tuple[str, Variable]:
        """An array of structs stores each field as a cell, even if it has just one element."""
        self._take(_BETWEEN)
        name = prefix + self._take(_START)[1].decode("latin-1")
        self._attributes()
        return self.value("", name)

    def _attributes(self, most: float = math.inf) -> Attributes:
        attributes: Attributes = {}
        while len(attributes) < most and _ATTRIBUTE.match(self._content, self._position):
            key, text, middle = (part.decode("latin-1") for part in self._take(_ATTRIBUTE).groups(b""))
            if key == "ndims":  # The sizes follow on a line of their own.
                text = self._take(re.compile(rb"[ \d]+\n"))[0].decode()
            attributes[key or "middle"] = middle or text
        return attributes

    def _skip_text(self) -> None:
        """By its declared length, since it may hold lines that look like a variable."""
        first = self._attributes(most=1)
        for _ in range(int(first.get("elements", 1))):
            row = self._attributes(most=1) if "elements" in first else first
            length = int(row["length"]) if "length" in row else math.prod(_shape(row))
            self._position += max(length, 0)
            self._take(re.compile(rb"\n"))

    def _take(self, pattern: re.Pattern[bytes]) -> re.Match[bytes]:
        if (found := pattern.match(self._content, self._position)) is None:
            line = self._content.count(b"\n", 0, self._position) + 1
            raise ValueError(f"line {line} is cut short, or is not what Octave writes")
        self._position = found.end()
        return found


def _shape(attributes: Attributes) -> tuple[int, ...]:
    sizes = [attributes.get(key, attributes.get("size", "1")) for key in ("rows", "columns")]
    return tuple(map(int, attributes["ndims"].split() if "ndims" in attributes else sizes))


def _array(reading: Reading, name: str, kind: str, attributes: Attributes, lines: bytes) -> Any:
    def table(rows: int, columns: int) -> Array:
        reading.declare(8.0 * rows * columns - len(lines), name)
        text = BytesIO(lines.replace(b"NA", b"NaN"))
        found = np.loadtxt(text, ndmin=2, comments=None) if lines.strip() else np.zeros((0, columns))
        if found.shape != (rows, columns) and (found.size or rows * columns):
            raise ValueError(f"{name} does not have as many numbers as it declares")
        # Only single precision's own digits may have been written.
        return found.reshape(rows, columns).astype(np.float32 if "float" in kind else np.float64, copy=False)

    if "complex" in kind:
        raise InputError(f"{name} must hold real numbers, but it holds complex numbers")
    shape = _shape(attributes)
    if "range" in kind:
        base, middle, step = table(1, 3)[0].tolist()
        if attributes["middle"] == "length":
            reading.declare(8.0 * middle, name)
            return np.full((1, int(middle)), base)
        return _range(reading, name, base, middle, step)
    if "sparse" in kind:
        entries = table(int(attributes["nnz"]), 3)
        reading.declare(8.0 * sum(shape), name)
        return sparse.csc_array((entries[:, 2], tuple(_indices(name, entries[:, :2].T))), shape=shape)
    if "diagonal" in kind or "permutation" in kind:
        reading.declare(8.0 * math.prod(shape), name)
        column, matrix, places = table(min(shape), 1)[:, 0], np.zeros(shape), np.arange(min(shape))
        if "diagonal" in kind:
            matrix[places, places] = column
            return matrix
        matrix[places, _indices(name, column)] = 1
        return matrix.T if attributes["orient"] == "c" else matrix
    if "ndims" in attributes:
        return table(math.prod(shape), 1).reshape(shape, order="F")
    return table(*shape)


def _indices(name: str, counted_from_one: Array) -> Any:
    if (counted_from_one < 1).any() or (counted_from_one % 1).any():
        raise ValueError(f"{name} has an index that is not a positive whole number")
    return counted_from_one.astype(np.int64) - 1


def _range(reading: Reading, name: str, base: float, limit: float, step: float) -> Array:
    """base:step:limit. A last step that misses the limit only by rounding counts, and stops at it."""
    steps = (limit - base) / step
    reading.declare(8.0 * steps, name)
    nearest, close = round(steps), partial(math.isclose, rel_tol=3 * sys.float_info.epsilon)
    reaches = close(steps + 1, nearest + 1) or close(base + nearest * step, limit)
    values = base + step * np.arange((nearest if reaches else math.floor(steps)) + 1)
    return (np.minimum if step > 0 else np.maximum)(values, limit)[None]
