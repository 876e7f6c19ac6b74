"""A local lane in a process of its own, so that no user's code is ever imported by a Dask worker."""

import pickle
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from pathlib import Path

from threadpoolctl import threadpool_limits

from harness.cluster.parcel import relocated
from harness.execution.lane import LocalLane, Task
from harness.execution.messages import Failure
from harness.functions import describe_failure
from harness.suite import Settings


@dataclass(frozen=True)
class Order:
    """The replies are the names of stages, then an Attempt or a Failure."""

    settings: Settings
    neighbours: int
    instance: bytes | None
    """Pickled. None if it is the instance of the order before."""
    task: bytes


def main(channel: int) -> None:
    connection, lane = Connection(channel), None
    threadpool_limits(1)
    root: Path = connection.recv()
    with suppress(EOFError, ConnectionError):
        while True:
            order: Order = connection.recv()
            try:
                lane = lane or LocalLane(order.settings, order.neighbours)
                lane.neighbours = order.neighbours
                if order.instance is not None:
                    instance = pickle.loads(order.instance)
                task: Task = pickle.loads(order.task)
                task = replace(task, cell=replace(task.cell, method=relocated(task.cell.method, root)))
                connection.send(lane.measure(instance, task, connection.send))
            except Exception as error:
                connection.send(Failure("error", *describe_failure(error)))
