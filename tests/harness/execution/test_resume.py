import json
import os
import random
import resource
import signal
import time
from pathlib import Path

import psutil
import pytest

KILLS = int(os.environ.get("KILLS", "3"))


def test_a_run_that_is_killed_at_any_moment_resumes_to_the_same_rows(project):
    start = time.monotonic()
    assert project.run("calm")[0] == 0
    duration = time.monotonic() - start
    for seed in range(KILLS):
        out, flags = f"killed-{seed}", ["--jobs", str(1 + seed % 2)]
        process = project.start(out, *flags)
        time.sleep(random.Random(seed).uniform(0.1, 0.95) * duration)
        family = psutil.Process(process.pid).children(recursive=True)
        process.kill()
        project.wait_until_gone(family)
        finished = project.records(out)
        assert project.run(out, *flags)[0] == 0
        assert project.rows(out) == project.rows("calm")
        # A record holds its times, so one that was run again would differ.
        assert finished.items() <= project.records(out).items()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_a_stopped_run(project, stop):
    (project.folder / "steps.py").write_text(
        "import pathlib, subprocess\n"
        "def descend(problem):\n"
        "    subprocess.run('sleep 200 & echo $! > pid', shell=True, start_new_session=True)\n"
        "    pathlib.Path('spinning').touch()\n"
        "    sum(range(10**13))\n"
    )
    process = project.start("run", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    project.wait_for((project.folder / "spinning").exists)
    code, _, errors = project.run("run")
    assert code == 2
    assert "another run is writing" in errors

    family = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(stop)
    _, errors = process.communicate(timeout=20)
    project.wait_until_gone(family)
    if stop != signal.SIGKILL:
        assert process.returncode == 130
        assert "harness compare suite.toml --no-report --out run" in errors
        assert [row[1:3] for row in project.rows("run")] == [("dual-admm", "solved")]


def test_only_damaged_or_stale_cells_run_again(project):
    project.run("run", "--set", "seed=1", "--set", "l=3")
    rows, before = project.rows("run"), project.records("run")
    project.run("run", "--set", "l=3", "--set", "seed=1", "--methods", "mine,dual-admm", "--jobs", "2")
    assert project.records("run") == before

    keys = [Path(path).stem for (path,) in project.rows("run", ["solution"])]
    damaged = [f"run/cells/{keys[0]}.json", f"run/solutions/{keys[1]}.npz"]
    for file in damaged:
        (project.folder / file).write_bytes((project.folder / file).read_bytes()[:50])
    _, _, errors = project.run("run", "--set", "seed=1", "--set", "l=3")
    assert all(f"{file} is damaged" in errors for file in damaged)
    assert project.rows("run") == rows
    assert {name[:-5] for name, _ in project.records("run").items() - before.items()} == set(keys[:2])


def test_a_cell_that_could_not_run_is_tried_again(project):
    (project.folder / "steps.py").write_text(
        "import os\nfrom formulations.core.errors import Unlicensed\n"
        "from solvers.group_lasso.fista import fista\n"
        "def descend(problem):\n"
        "    if not os.path.exists('licence'): raise Unlicensed('No licence.')\n"
        "    return fista(problem).x\n"
    )
    for status in ("unlicensed", "solved"):
        project.run("run", "--set", "seed=1")
        assert project.rows("run")[-1][2] == status
        (project.folder / "licence").touch()


def test_a_full_disk_gives_one_message_and_keeps_what_is_stored(project):
    (project.folder / "steps.py").write_text(
        "def descend(problem):\n    print('x' * 60_000)\n    return problem.x0"
    )
    project.run("warm", "--methods", "dual-admm", "--set", "seed=1")  # So that no cache has to be written.
    limit = (resource.RLIMIT_FSIZE, (40_000, 40_000))
    code, _, errors = project.run("run", preexec_fn=lambda: resource.setrlimit(*limit))
    assert code == 2
    assert "free some space and resume" in errors
    assert "Traceback" not in errors
    assert [row[1:3] for row in project.rows("run")] == [("dual-admm", "solved")]
    assert not list(project.folder.glob("run/**/*.partial"))


def test_a_newer_format_is_refused_and_left_alone(project):
    (project.folder / "run").mkdir()
    (project.folder / "run/run.json").write_text(json.dumps({"format": 99}))
    code, _, errors = project.run("run")
    assert code == 2
    assert "format 99 is newer" in errors
    assert json.loads((project.folder / "run/run.json").read_text()) == {"format": 99}
