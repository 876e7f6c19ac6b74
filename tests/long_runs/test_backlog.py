"""Several hosts, which one machine cannot give for real."""

from types import SimpleNamespace

from harness.backlog import Backlog
from harness.store.records import Record


def backlog_of(*instances, lanes):
    backlog = Backlog(1e-6, lambda cell: None)
    for host, cells in instances:
        backlog.add(SimpleNamespace(references=[], optimum=None), cells, host)
    for lane in lanes:
        backlog.join(lane)
    return backlog


def drain(backlog, lane, count):
    cells, work = [], None
    for _ in range(count):
        work, task = backlog.take(lane, work)
        backlog.done(work, task, Record())
        cells.append(task.cell)
    return cells


A, B = SimpleNamespace(host="a"), SimpleNamespace(host="b")


def test_an_instance_stays_on_the_host_that_began_it():
    backlog = backlog_of(("b", ["resumed"]), ("", ["x1", "x2"]), ("", ["y1"]), lanes=[A, B])
    assert drain(backlog, A, 1) == ["x1"]
    assert drain(backlog, B, 2) == ["resumed", "y1"]
    assert backlog._choose(B, None) is None
    assert drain(backlog, A, 1) == ["x2"]
    assert backlog.finished


def test_an_instance_whose_host_is_lost_is_timed_again_as_a_whole():
    backlog = backlog_of(("", ["x1", "x2", "x3"]), lanes=[A, B])
    drain(backlog, A, 1)
    backlog.lost(A, *backlog.take(A, None))
    assert sorted(drain(backlog, B, 3)) == ["x1", "x2", "x3"]
    assert backlog.finished
