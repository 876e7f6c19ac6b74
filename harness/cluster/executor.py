"""The harness's side: a lane for each Dask worker."""

import logging
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from distributed import Client, KilledWorker

from formulations.errors import InputError
from harness.cluster import session
from harness.cluster.agent import Order
from harness.cluster.parcel import Parcel, pack
from harness.execution.attempt import Attempt
from harness.execution.lane import Lane, LaneLost, Task
from harness.execution.messages import Failure
from harness.execution.pool import Aborted, pickled
from harness.instances import Instance
from harness.plan import Job
from harness.sources import own_digest
from harness.suite import Settings

CONNECT_SECONDS = 8
BEAT_SECONDS = 0.5


class DaskExecutor:
    def __init__(self, address: str, settings: Settings, jobs: list[Job]) -> None:
        logging.getLogger("distributed").setLevel(logging.CRITICAL)  # Failures are told once, by us.
        try:
            with warnings.catch_warnings(action="ignore"):
                self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = " ".join(str(error).split())
            raise InputError(
                f"{address}: no Dask scheduler answers ({cause}). Start one with `dask scheduler`"
            ) from None
        self.hosts: dict[str, str] = {}
        self._address, self._settings, self._parcel = address, settings, pack(jobs)
        self._required = sorted({name for job in jobs for cell in job.cells for name in cell.method.requires})
        self._lanes: dict[str, DaskLane] = {}

    def new_lanes(self) -> list[Lane]:
        try:
            workers = self._client.nthreads()
        except Exception:
            raise InputError(f"{self._address}: the scheduler is gone. Finished cells are kept") from None
        for address, lane in list(self._lanes.items()):
            if address not in workers:
                lane.gone.set()
            if lane.closed.is_set():
                del self._lanes[address]
        new = {
            address: made
            for address in workers
            if address not in self._lanes and (made := self._join(address))
        }
        self._lanes |= new
        counts = Counter(lane.host for lane in self._lanes.values() if not lane.gone.is_set())
        for lane in self._lanes.values():
            lane.neighbours = counts[lane.host] or 1
        return list(new.values())

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=0.5)

    def _join(self, address: str) -> "DaskLane | None":
        advice = "Install the same solver-harness on every worker"
        try:
            host, code, machine = self._client.run(session.introduce, self._required, workers=[address])[
                address
            ]
        except OSError:
            return None  # It has just left.
        except Exception as error:
            raise InputError(f"the worker {address} cannot run the harness ({error}). {advice}") from None
        if code != own_digest():
            raise InputError(f"the worker {address} has another version of the harness. {advice}")
        self.hosts[host] = "; ".join(machine.values())
        return DaskLane(self._client, address, host, self._settings, self._parcel)


class DaskLane:
    def __init__(self, client: Client, address: str, host: str, settings: Settings, parcel: Parcel) -> None:
        self.host, self.neighbours = host, 1
        self.gone, self.closed, self._aborted = threading.Event(), threading.Event(), threading.Event()
        self._client, self._address, self._settings, self._parcel = client, address, settings, parcel
        self._token, self._stage = "", ""
        self._instance: Instance | None = None

    def measure(self, instance: Instance, task: Task, tell: Callable[[str], None]) -> Attempt:
        data = None if instance is self._instance else pickled(instance, instance.name)
        order = Order(self._settings, self.neighbours, data, pickled(task, task.cell.label))
        try:
            reply = self._exchange(order, tell)
        except (OSError, CancelledError, KilledWorker):
            reply = None
        if self._aborted.is_set():
            raise Aborted
        if reply is None:
            raise LaneLost
        if isinstance(reply, Failure):
            raise InputError(f"{self.host} cannot run {task.cell.label} on {instance.name}: {reply.message}")
        self._instance = instance
        return reply

    def abort(self) -> None:
        self._aborted.set()

    def close(self) -> None:
        if self._token and not self.gone.is_set():
            with suppress(Exception):
                self._call(session.end)
        self.closed.set()

    def _exchange(self, order: Order, tell: Callable[[str], None]) -> Attempt | Failure | None:
        if self.gone.is_set():
            return None
        if not self._token:
            self._token = uuid.uuid4().hex
            self._call(session.begin, self._parcel)
            threading.Thread(target=self._beat, daemon=True).start()
        with warnings.catch_warnings(action="ignore"):  # Of a large message: an instance is sent only once.
            future = self._client.submit(
                session.measure, self._token, order, workers=[self._address], pure=False
            )
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        # A task that is pinned to a lost worker would wait for ever.
        while not done.wait(0.1):
            if self.gone.is_set() or self._aborted.is_set():
                return None
            tell(self._stage)
        return future.result(timeout=60)

    def _beat(self) -> None:
        while not self.closed.wait(BEAT_SECONDS) and not self.gone.is_set():
            with suppress(Exception):  # The scheduler says whether the worker is lost.
                self._stage = self._call(session.renew) or ""

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.run(function, self._token, *arguments, workers=[self._address])[self._address]
