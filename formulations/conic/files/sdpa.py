"""SDPA's sparse format: minimise cᵀx subject to Σ x_i F_i − F_0 ⪰ 0, where all F_i have the same blocks."""

import math
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.files.cone_assembly import (
    Assembly,
    by_size,
    coordinate,
    require_room,
    starts_of,
    triangle,
)
from formulations.conic.files.coordinate_lines import NUMBER, Lines, Table, open_lines
from formulations.core.content import Content
from formulations.core.errors import InputError
from formulations.core.text import counted, quoted

_COMMENT = re.compile(r'(?<!\S)[*"#%].*')
_PUNCTUATION = str.maketrans("{}(),=", " " * 6)
_RELAXED = {"*INTEGER": "integer variable", "*RANK1": "rank-one constraint"}
"""SCIP-SDP's extensions. Each heading is followed by a comment such as `*7` for each variable or block."""


def read_sdpa(path: Path) -> Content:
    """The variables are x. Diagonal blocks and blocks of order 1 become rows of A."""
    comments: list[str] = []

    def clean(text: str) -> str:
        if any(mark in text for mark in '*"#%'):
            comments.extend(_COMMENT.findall(text))
            text = _COMMENT.sub("", text)
        return text.translate(_PUNCTUATION)

    try:
        with open_lines(path, clean) as lines:
            c, orders = _header(lines)
            table = lines.table("a matrix, a block, a row, a column and a value", indices=4)
    except InputError:
        if _is_dense(path, clean):
            raise InputError(
                "this is SDPA's dense format, and only its sparse one, .dat-s, is read"
            ) from None
        raise
    sizes = np.where(orders < 0, -orders, triangle(orders))
    starts = starts_of(sizes)
    F = _matrices(table, len(c), orders, starts)
    if mirrored := np.count_nonzero(table.values) - F.nnz:
        lines.notes.append(f"counted {counted(mirrored, 'value')} once, though given in both triangles")
    # The format gives no number of entries, so this is the only sign of a file that was cut between lines.
    for column, noun, last in ((0, "matrix", len(c)), (1, "block", len(orders))):
        if last not in table.indices[column]:
            lines.refuse(f"the file ends with no entry for its last {noun}, number {last}. Is it cut short?")

    assembly, diagonal = Assembly(F[:, 1:], -F[:, [0]].toarray().ravel()), orders < 0
    for entries in by_size(starts[:-1][diagonal], sizes[diagonal]):
        assembly.limit(entries, lower=0)
    for entries in by_size(starts[:-1][~diagonal], sizes[~diagonal]):
        assembly.semidefinite(entries)
    return assembly.content(c, [*_relaxed(comments), *lines.notes])


def _is_dense(path: Path, clean: Callable[[str], str]) -> bool:
    """Whether the header is followed by just as many numbers as all the matrices have entries."""
    with open_lines(path, clean) as lines:
        c, orders = _header(lines)
        entries = sum(-order if order < 0 else order**2 for order in orders.tolist())
        first = lines.next()
        if len(first) == 5 and "".join(first[:4]).isdigit():  # An entry of the sparse format.
            return False
        return len(first) + sum(map(len, iter(lines.next, []))) == (len(c) + 1) * entries


def _header(lines: Lines) -> tuple[np.ndarray, np.ndarray]:
    """c, and the blocks' orders, which are negative for diagonal blocks."""

    def positive(word: str, what: str) -> int:
        return lines.whole(word, what, least=1)

    def order(word: str, what: str) -> int:
        return lines.whole(word, what, least=-math.inf) or lines.refuse("a block cannot have the size 0")

    (n,) = _numbers(lines, 1, "the number of variables", positive)
    require_room(n, f"line {lines.number}: {n:,} variables")
    (blocks,) = _numbers(lines, 1, "the number of blocks", positive)
    require_room(blocks, f"line {lines.number}: {blocks:,} blocks")
    orders = _numbers(lines, blocks, f"the sizes of {counted(blocks, 'block')}", order)
    require_room(
        sum(-each if each < 0 else triangle(each) for each in orders),
        f"line {lines.number}: blocks of order up to {max(map(abs, orders)):,}",
    )
    return np.array(_numbers(lines, n, counted(n, "cost"), lines.real)), np.array(orders)


def _numbers(lines: Lines, count: int, what: str, parse: Callable[[str, str], Any]) -> list[Any]:
    """They may fill several lines. Text may follow the last one, but a further number may not."""
    numbers: list[Any] = []
    while missing := count - len(numbers):
        words = lines.words(what)
        numbers += [parse(word, what) for word in words[:missing]]
        if len(words) > missing and NUMBER.match(words[missing]):
            lines.refuse(f"expected {what}, but found one more number, {quoted(words[missing])}")
    return numbers


def _matrices(table: Table, n: int, orders: np.ndarray, starts: np.ndarray) -> sparse.csr_array:
    """Column i holds the coordinates of F_i, block after block."""
    matrix, block = table.index(0, "matrix", 0, n), table.index(1, "block", 1, len(orders)) - 1
    order = orders[block]
    i, j = table.index(2, "row", 1, abs(order)) - 1, table.index(3, "column", 1, abs(order)) - 1
    table.require(
        (order > 0) | (i == j),
        lambda row: f"block {block[row] + 1} is diagonal, but this entry is off the diagonal",
    )
    rows = starts[block] + np.where(order < 0, i, coordinate(order, i, j))
    keep = table.distinct(matrix * starts[-1] + rows, below=i > j)
    values = table.values * np.where(i == j, 1, math.sqrt(2))
    return sparse.csr_array((values[keep], (rows[keep], matrix[keep])), shape=(starts[-1], n + 1))


def _relaxed(comments: list[str]) -> list[str]:
    listed: dict[str, set[int]] = {}
    heading = None
    for comment in comments:
        if (word := "".join(comment.split()).upper().rstrip("*")) in _RELAXED:
            heading = word
        elif heading and (number := re.match(r"\*\s*([0-9]{1,18})\b", comment)):
            listed.setdefault(heading, set()).add(int(number[1]))
    return [f"relaxed {counted(len(numbers), _RELAXED[heading])}" for heading, numbers in listed.items()]
