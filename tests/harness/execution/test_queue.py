"""Several hosts, which one machine cannot give for real."""

from collections import deque
from types import SimpleNamespace

from harness.execution.queue import Pending, Queue
from harness.store.records import Record
from harness.suites.schema import Settings


def queue_of(*instances, slots):
    queue = Queue(Settings(), lambda cell: None)
    for host, cells in instances:
        named = deque(SimpleNamespace(label=label, is_reference=False) for label in cells)
        queue.add(Pending(None, deque(), named, host))
    for slot in slots:
        queue.join(slot)
    return queue


def drain(queue, slot, count):
    cells, pending = [], None
    for _ in range(count):
        pending, cell = queue.take(slot, pending)
        queue.done(pending, cell, Record())
        cells.append(cell.label)
    return cells


A, B = SimpleNamespace(host="a"), SimpleNamespace(host="b")


def test_an_instance_stays_on_the_host_that_began_it():
    queue = queue_of(("b", ["resumed"]), ("", ["x1", "x2"]), ("", ["y1"]), slots=[A, B])
    assert drain(queue, A, 1) == ["x1"]
    assert drain(queue, B, 2) == ["resumed", "y1"]
    assert queue._choose(B, None) is None
    assert drain(queue, A, 1) == ["x2"]
    assert queue.finished


def test_an_instance_whose_host_is_lost_is_timed_again_as_a_whole():
    queue = queue_of(("", ["x1", "x2", "x3"]), slots=[A, B])
    drain(queue, A, 1)
    queue.lost(A, *queue.take(A, None))
    assert sorted(drain(queue, B, 3)) == ["x1", "x2", "x3"]
    assert queue.finished
