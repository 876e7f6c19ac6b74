"""LIBSVM's format (Chang and Lin, 2011). Each line is a response, and then `index:value` for each feature."""

import re
from array import array
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse

from formulations.core.errors import InputError
from formulations.core.text import quoted
from harness.data.decoding import decoded_lines
from harness.data.source import Reading

_NUMBER = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_FEATURE = rf"[0-9]{{1,15}}:{_NUMBER}"
_LINE = re.compile(rf"({_NUMBER})(\s+qid:[0-9]+)?((?:\s+{_FEATURE})*+)")
_START = re.compile(rf"{_NUMBER}(,[0-9]+)*(\s+qid:[0-9]+)?\s+[0-9]+:[^\s:]+(\s|$)")
_WITH_TIME = re.compile(r"\S+\s+[0-2]?[0-9]:[0-5][0-9](\s+[^:]*)?")
_TELLING_LINES = 100


def looks_like_libsvm(lines: Iterable[str]) -> bool:
    """For a file whose name says nothing. It is one if an early line begins with a number and a feature."""
    return bool(_telling_lines(lines))


def is_libsvm(reading: Reading) -> bool:
    """The same for a file that is named as a table, where `12:30` may also be a time."""
    lines, options = _telling_lines(decoded_lines(reading.path)), reading.options
    if not all(map(_WITH_TIME.fullmatch, lines)) or (lines and "name" in options):
        return True
    if not lines or "columns" in options or "except" in options or len(lines[0].split()) > 2:
        return False
    raise InputError(
        f"{quoted(lines[0])} may be a line of LIBSVM, or end in a time. "
        "Add #A or #b to the file's name if it is LIBSVM, and #except=2 if it is a table"
    )


def _telling_lines(lines: Iterable[str]) -> list[str]:
    return [line for _, line in islice(_contents(lines), _TELLING_LINES) if _START.match(line)]


def read_libsvm(reading: Reading) -> dict[str, Any]:
    """The sparse features `A`, and the vector `b` of responses; or `X` and `y`, if those are asked for."""
    reading.declare(reading.path.stat().st_size, "the text")
    reading.notes.append("LIBSVM format")
    responses, values, indices, starts = array("d"), array("d"), array("q"), array("q", [0])
    has_queries = False
    for number, line in _contents(decoded_lines(reading.path)):
        if not (found := _LINE.fullmatch(line)):
            raise InputError(f"line {number}: {_fault(line)}")
        words = found[3].replace(":", " ").split()
        features = list(map(int, words[::2]))
        if len(set(features)) < len(features):
            raise InputError(f"line {number} gives a feature twice")
        reading.declare(8 * len(words) + 8, "the features")
        responses.append(float(found[1]))
        indices.extend(features)
        values.extend(map(float, words[1::2]))
        starts.append(len(values))
        has_queries |= bool(found[2])
    if not values:
        raise InputError("it holds no features, such as 3:0.5")
    if has_queries:
        reading.notes.append("ignored qid")
    columns, count = _columns(reading, np.frombuffer(indices, np.int64))
    reading.declare(8.0 * count, f"{count:,} features")
    A = sparse.csr_array((np.frombuffer(values), columns, np.array(starts)), shape=(len(responses), count))
    asked = {reading.options.get("name")} if "name" in reading.options else reading.wanted
    names = (other if other in asked and usual not in asked else usual for usual, other in ("AX", "by"))
    arrays = dict(zip(names, (A.tocsc(), np.frombuffer(responses)), strict=True))
    return {name: arrays[name] for name in reading.chosen(list(arrays))}


def _columns(reading: Reading, indices: Any) -> tuple[Any, int]:
    """The column of each entry, and the number of columns. Indices start at 1, unless one of them is 0."""
    if indices.min() == 0:
        reading.notes.append("indices start at 0")
    else:
        indices -= 1
    needed = int(indices.max()) + 1
    count = int(reading.options.get("features", needed))
    if count < needed:
        raise InputError(f"it has {needed:,} features, which is more than features={count}")
    return indices, count


def _contents(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(lines, 1):
        if content := line.partition("#")[0].strip():
            yield number, content


def _fault(line: str) -> str:
    response, *features = line.split()
    if not re.fullmatch(_NUMBER, response):
        return (
            f"a line of LIBSVM begins with one number, the response, but this begins with {quoted(response)}"
        )
    features = features[bool(re.fullmatch("qid:[0-9]+", features[0])) :]
    wrong = next(word for word in features if not re.fullmatch(_FEATURE, word))
    return f"{quoted(wrong)} is not a feature of the form index:value, such as 3:0.5"
