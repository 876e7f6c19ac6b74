"""The harness's side: a slot for each Dask worker."""

import json
import logging
import threading
import uuid
import warnings
from collections import Counter
from collections.abc import Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker

from formulations.core.errors import InputError
from harness.execution.cluster import session
from harness.execution.cluster.agent import Order
from harness.execution.cluster.source_bundle import SourceBundle, pack
from harness.execution.compiling import Compilation
from harness.execution.slots import Known, Slot, SlotLost
from harness.execution.worker.messages import Failure
from harness.execution.worker.pool import Aborted, pickled
from harness.judging.examination import Measurement
from harness.planning.instances import Instance
from harness.planning.plan import Cell, InstancePlan
from harness.planning.source_digests import own_digest
from harness.suites.schema import Settings

CONNECT_SECONDS = 8
BEAT_SECONDS = 0.5


def _address_in(file: Path) -> str:
    """Of `dask scheduler --scheduler-file`. Dask's own reader would wait for ever for a missing file."""
    try:
        return str(json.loads(file.expanduser().read_bytes())["address"])
    except OSError as error:
        raise InputError(
            f"{file}: {error.strerror}. Start `dask scheduler --scheduler-file {file}` first"
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{file}: this is no scheduler file of Dask's, since it holds no address") from None


class DaskExecutor:
    def __init__(self, address: str, settings: Settings, plans: list[InstancePlan]) -> None:
        address = _address_in(Path(address)) if address.endswith(".json") else address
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
        self._address, self._settings, self._bundle = address, settings, pack(plans)
        self._required = sorted(
            {name for plan in plans for cell in plan.cells for name in cell.method.requires}
        )
        self._slots: dict[str, DaskSlot] = {}

    def compile(self, wanted: list[Compilation], tell: Callable[[], None]) -> None:
        """Each machine has its own cache, so its slots compile what they meet."""

    def new_slots(self) -> list[Slot]:
        try:
            workers = self._client.nthreads()
        except Exception:
            raise InputError(f"{self._address}: the scheduler is gone. Finished cells are kept") from None
        for address, slot in list(self._slots.items()):
            if address not in workers:
                slot.gone.set()
            if slot.closed.is_set():
                del self._slots[address]
        new = {
            address: made
            for address in workers
            if address not in self._slots and (made := self._join(address))
        }
        self._slots |= new
        counts = Counter(slot.host for slot in self._slots.values() if not slot.gone.is_set())
        for slot in self._slots.values():
            slot.neighbours = counts[slot.host] or 1
        return list(new.values())

    def close(self) -> None:
        with suppress(Exception):
            self._client.close(timeout=0.5)

    def _join(self, address: str) -> "DaskSlot | None":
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
        return DaskSlot(self._client, address, host, self._settings, self._bundle)


class DaskSlot:
    def __init__(
        self, client: Client, address: str, host: str, settings: Settings, bundle: SourceBundle
    ) -> None:
        self.host, self.neighbours = host, 1
        self.gone, self.closed, self._aborted = threading.Event(), threading.Event(), threading.Event()
        self._client, self._address, self._settings, self._bundle = client, address, settings, bundle
        self._token, self._stage = "", ""
        self._instance: Instance | None = None

    def measure(
        self, instance: Instance, cell: Cell, known: Known, tell: Callable[[str], None]
    ) -> Measurement:
        data = None if instance is self._instance else pickled(instance, instance.name)
        order = Order(self._settings, self.neighbours, data, pickled((cell, known), cell.label))
        try:
            reply = self._exchange(order, tell)
        except (OSError, CancelledError, KilledWorker):
            reply = None
        if self._aborted.is_set():
            raise Aborted
        if reply is None:
            raise SlotLost
        if isinstance(reply, Failure):
            raise InputError(f"{self.host} cannot run {cell.label} on {instance.name}: {reply.message}")
        self._instance = instance
        return reply

    def abort(self) -> None:
        self._aborted.set()

    def close(self) -> None:
        if self._token and not self.gone.is_set():
            with suppress(Exception):
                self._call(session.end)
        self.closed.set()

    def _exchange(self, order: Order, tell: Callable[[str], None]) -> Measurement | Failure | None:
        if self.gone.is_set():
            return None
        if not self._token:
            self._token = uuid.uuid4().hex
            self._call(session.begin, self._bundle)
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
