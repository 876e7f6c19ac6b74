import pickle
import re
import shutil
import time
from types import SimpleNamespace

import psutil
import pytest

from formulations.conic import Conic, generate
from formulations.conic.family import FAMILY
from formulations.core.errors import CannotRun, InputError
from harness.execution.cluster.source_bundle import pack, relocated
from harness.planning.source_digests import outside_digest
from harness.plugins.command import command_method
from harness.suites.commands import CommandEntry
from harness.suites.table import validated

LP = Conic.from_data(q=[1, 2], lb=0)
FILES = "{problem} {solution}"


@pytest.fixture
def method(tmp_path):
    def make(command=f"./solve {FILES}", **more):
        entry = {"name": "mine", "command": command, "format": "mps"} | more
        return validated(CommandEntry, entry).under(tmp_path).method()

    return make


@pytest.mark.parametrize(
    ("command", "more", "message"),
    [
        ("", {}, "names no program"),
        (f"./solve '{FILES}", {}, "no closing quotation"),
        ("./solve {problem}", {}, "needs {solution}"),
        ("./solve {solution}", {}, "needs {problem}"),
        ("./solve {problem} > {solution}", {}, "no shell runs it"),
        (f"./solve {FILES} {{toll}}", {}, "unknown place 'toll'. Did you mean 'tol'?"),
        (f"./solve {FILES} {{tol:g}}", {}, "unknown place 'tol:g'"),
        (f"./solve {FILES}", {"options": {"rho": 1}}, "rho has no place"),
        (f"./solve {FILES} {{tol}}", {"options": {"tol": 1}}, "set by the run"),
        (f"./solve {FILES} {{rho}}", {"options": {"rho": [1]}}, "must be a number"),
        (f"./absent {FILES}", {}, "no such program"),
        (f"solve {FILES}", {}, "write ./solve"),
        (f"./notes.txt {FILES}", {}, "not executable"),
        (f"./solve {FILES}", {"files": ["*.jl"]}, "no file matches *.jl"),
        (f"./solve {FILES}", {"format": "lp"}, "'mps', 'mat' or 'npz'"),
        (f"./solve {FILES}", {"folder": "absent"}, "no such folder"),
    ],
)
def test_a_wrong_entry_is_refused_before_the_run(method, script, tmp_path, command, more, message):
    script("")
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match=re.escape(message)):
        method(command, **more)


def test_places_are_filled_and_no_shell_reads_them(method, script, solve, tmp_path):
    script('echo 1 2 > "$2"; shift 2; printf "%s\\n" "$@" > seen')
    words = ["--tol={tol}", "{time_limit}", "{fast}", "{word}", "{{tol}}", "$HOME; *", 7]
    mine = method(["./solve", *FILES.split(), *words], options={"fast": True, "word": "a {tol} b"})
    assert solve(mine, LP, tol=1e-7, time_limit=60.0).x.tolist() == [1, 2]
    seen = (tmp_path / "seen").read_text().splitlines()
    assert seen == ["--tol=1e-07", "60", "true", "a {tol} b", "{tol}", "$HOME; *", "7"]


def test_a_solve_finds_nothing_of_the_one_before(method, script, solve):
    script('grep -q ENDATA "$1" || exit 9; echo spoilt > "$1"; test -e ran || echo 1 2 > "$2"; touch ran')
    mine = method()
    assert solve(mine, LP).x.tolist() == [1, 2]
    with pytest.raises(InputError, match="wrote no file"):
        solve(mine, LP)


def test_a_child_does_not_outlive_the_program(method, script, solve, tmp_path):
    script('sleep 60 & echo $! > child; echo 1 2 > "$2"')
    solve(method(), LP)
    deadline = time.monotonic() + 30
    while any(
        p.pid == int((tmp_path / "child").read_text()) and p.info["status"] != psutil.STATUS_ZOMBIE
        for p in psutil.process_iter(["status"])
    ):
        assert time.monotonic() < deadline


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ('echo 1 2 > "$2"; exit 4', "solve exited with code 4"),
        ('mkfifo "$2"', "wrote no file"),
        ('dd if=/dev/null of="$2" bs=1 seek=1000000000', "1,000,000,000 bytes, which is too many"),
    ],
)
def test_a_failure_is_one_sentence(method, script, solve, body, message):
    script(body)
    with pytest.raises(InputError, match=message):
        solve(method(), LP)


def test_a_file_that_is_no_program_is_declined(method, script, solve):
    script("").write_text("echo there is no first line")
    with pytest.raises(CannotRun, match="must start with #!"):
        solve(method(), LP)


@pytest.mark.parametrize("problem", [Conic.from_data(**generate(kind="robust", n=6)), {"A": 1}])
def test_mps_declines_other_problems(method, script, solve, problem):
    script("")
    with pytest.raises(CannotRun, match='Use format = "mat" or "npz"'):
        solve(method(), problem)


@pytest.mark.parametrize("edited", ["bin/interpreter", "main.jl", "a.set", "src/deep/part.jl"])
def test_an_edit_of_any_of_its_files_is_noticed(method, script, tmp_path, monkeypatch, edited):
    for name in ("bin/interpreter", "main.jl", "a.set", "src/deep/part.jl"):
        script(name, name)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    mine = method(f"interpreter main.jl --settings=a.set {FILES} {'long' * 99}", files=["src/**/*.jl"])
    before = outside_digest(mine.files, mine.version)
    script("changed", edited)
    assert outside_digest(mine.files, mine.version) != before


@pytest.mark.parametrize("program", ["../bin/solve", "ROOT/bin/solve", "sh ../bin/solve"])
def test_a_command_runs_from_its_bundle_alone(script, solve, tmp_path, program):
    here = tmp_path / "here"
    script('cat first "${3#*=}" > "$2"', "here/bin/solve")
    (here / "suite").mkdir()
    (here / "suite/first").write_text("3\n")
    (here / "second").write_text("4\n")
    command = f"{program} {FILES} --more=ROOT/second".replace("ROOT", str(here))
    mine = command_method("mine", command, "mps", files=["first"], folder=here / "suite")
    cells, instance = [SimpleNamespace(method=mine)], SimpleNamespace(family=FAMILY)
    bundle = pack([SimpleNamespace(instance=instance, references=[], cells=cells)])
    shutil.rmtree(here)
    bundle.unpack(tmp_path / "there")
    assert solve(relocated(pickle.loads(pickle.dumps(mine)), tmp_path / "there"), LP).x.tolist() == [3, 4]
