"""A local slot in a process of its own, so that no user's code is ever imported by a Dask worker."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

from threadpoolctl import threadpool_limits

from harness.errors import describe_failure
from harness.execution.cluster.source_bundle import relocated
from harness.execution.slots import LocalSlot
from harness.execution.worker.messages import Failure
from harness.suites.schema import Settings


@dataclass(frozen=True)
class Order:
    """The replies are the names of stages, then an Measurement or a Failure."""

    settings: Settings
    neighbours: int
    instance: bytes | None
    """Pickled. None if it is the instance of the order before."""
    cell: bytes
    """Pickled, with what is known of its instance."""


def main(channel: int) -> None:
    connection, slot = Connection(channel), None
    threadpool_limits(1)
    root: Path = connection.recv()
    with suppress(EOFError, ConnectionError):
        while True:
            order: Order = connection.recv()
            try:
                slot = slot or LocalSlot(order.settings, order.neighbours)
                slot.neighbours = order.neighbours
                if order.instance is not None:
                    instance = pickle.loads(order.instance)
                cell, known = pickle.loads(order.cell)
                cell = replace(cell, method=relocated(cell.method, root))
                connection.send(slot.measure(instance, cell, known, connection.send))
            except Exception as error:
                connection.send(Failure("error", *describe_failure(error)))
