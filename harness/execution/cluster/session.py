"""The functions that run on a Dask worker."""

import os
import socket
import tempfile
import threading
import time
from pathlib import Path

from harness.execution.cluster.agent import Order
from harness.execution.cluster.source_bundle import SourceBundle
from harness.execution.worker.messages import Failure
from harness.execution.worker.process import Process
from harness.judging.examination import Measurement
from harness.planning.source_digests import own_digest
from harness.store.machine import describe_machine

LEASE_SECONDS = 10.0
"""A harness that was killed cannot end its sessions, so one that is not renewed ends itself."""


class _Session:
    def __init__(self, bundle: SourceBundle) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="harness-")
        root = Path(self.folder.name)
        self.agent = Process("harness.execution.cluster.agent", os.environ, bundle.unpack(root))
        self.agent.send(root)
        self.stage, self.expiry, self.busy = "starting", time.monotonic() + LEASE_SECONDS, threading.Lock()


_sessions: dict[str, _Session] = {}


def introduce(required: list[str]) -> tuple[str, str, dict[str, str]]:
    return socket.gethostname(), own_digest(), describe_machine(required)


def begin(token: str, bundle: SourceBundle) -> None:
    _sessions[token] = _Session(bundle)
    threading.Thread(target=_expire, args=[token], daemon=True).start()


def measure(token: str, order: Order) -> Measurement | Failure | None:
    """None if the session has ended."""
    if (session := _sessions.get(token)) is None:
        return None
    with session.busy:
        if not session.agent.alive:
            return None
        session.agent.send(order)
        while isinstance(reply := session.agent.receive(lambda: None), str):
            session.stage = reply
        return reply if session.agent.alive else None


def renew(token: str) -> str | None:
    """The running stage, or None if the session has ended."""
    if (session := _sessions.get(token)) is None:
        return None
    session.expiry = time.monotonic() + LEASE_SECONDS
    return session.stage


def end(token: str) -> None:
    if session := _sessions.get(token):
        session.expiry = 0
        session.agent.abort()


def _expire(token: str) -> None:
    session = _sessions[token]
    while time.monotonic() < session.expiry:
        time.sleep(0.2)
    del _sessions[token]
    session.agent.abort()
    with session.busy:
        session.agent.kill()
    session.folder.cleanup()
