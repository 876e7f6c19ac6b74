"""Shares a large problem among threads, in the manner of MPI.

Every thread runs the whole compiled search, on its own rows and variables. It must `wait` for the others
before it reads what they have written. `total` gives them all the same sums, so they decide alike.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic

from formulations.core.solution import Array

from ...compilation import Indices, lean_subroutine
from .lanes import WIDTH
from .model import Model
from .sliced import Sliced

_ENTRIES_PER_THREAD = 50_000
"""With fewer, passing the vectors between the cores' caches costs about as much as a thread gains."""
_ENTRIES_PER_ROW = 4
"""Updating a row's or variable's own figures takes about as long as so many entries of a product."""


class Member(NamedTuple):
    """One thread's part. The arrays are common to all."""

    rank: int
    rows: tuple[int, int, int]
    columns: tuple[int, int, int]
    """The arguments of a `range` over the first lanes of its own rows, and of its own variables."""
    terms: Array
    """Room for each member's term of a sum."""
    arrivals: Indices
    """One number, which counts the calls of `wait`. It is negative once the team has been called off."""


def team_for(model: Model, threads: int) -> list[Member]:
    """As many members as the problem is worth, up to `threads`, with about equal work."""
    size = max(min(threads, len(model.K.values) // _ENTRIES_PER_THREAD), 1)
    rows, columns = _parts(model.A, len(model.l), size), _parts(model.K, len(model.q), size)
    terms, arrivals = np.zeros(size), np.zeros(1, np.intp)
    return [Member(rank, rows[rank], columns[rank], terms, arrivals) for rank in range(size)]


def together(team: list[Member], pool: Executor, task: Callable[[Member], None]) -> None:
    """Run `task` for all members at once. The calling thread is the first.

    If one of them fails or is interrupted, the others stop waiting for it, and its exception is raised.
    """

    def call_off() -> None:
        team[0].arrivals[0] = np.iinfo(np.intp).min

    def take_part(member: Member) -> None:
        try:
            task(member)
        except BaseException:
            call_off()
            raise

    try:
        futures = [pool.submit(take_part, member) for member in team[1:]]
        task(team[0])
    except BaseException:
        call_off()
        raise
    for future in futures:
        future.result()


@lean_subroutine
def wait(member: Member) -> None:
    """Return when all members have arrived. A wait is too short to be worth sleeping through."""
    size = len(member.terms)
    if size > 1:
        goal = (_atomic_add(member.arrivals, 1) // size + 1) * size
        while 0 <= _atomic_add(member.arrivals, 0) < goal:
            _yield_core()


@lean_subroutine
def total(member: Member, term: float) -> float:
    """The sum of all members' terms. It also does the work of `wait`."""
    member.terms[member.rank], whole = term, 0.0
    wait(member)
    for rank in range(len(member.terms)):
        whole += member.terms[rank]
    wait(member)
    return whole


def _parts(M: Sliced, height: int, size: int) -> list[tuple[int, int, int]]:
    if size == 1:
        return [(0, height, WIDTH)]
    entries = np.append(M.starts[: M.alone : WIDTH], M.starts[M.alone :])
    work = entries + _ENTRIES_PER_ROW * WIDTH * np.arange(len(entries))
    cuts = (WIDTH * work.searchsorted(np.arange(size + 1) * work[-1] // size)).tolist()
    return [(cuts[rank], cuts[rank + 1], WIDTH) for rank in range(size)]


@intrinsic
def _atomic_add(_context: Any, counter: Any, _amount: Any) -> Any:
    """Add to counter[0], and return what it held. No other access to memory moves past this one."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        address = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", address, arguments[1], "seq_cst")

    return types.intp(counter, types.intp), generate


@intrinsic
def _yield_core(_context: Any) -> Any:
    """POSIX's `sched_yield`. With more threads than cores, it lets the awaited one run."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [])
        return builder.call(get_or_insert_function(builder.module, kind, "sched_yield"), [])

    return types.int32(), generate
