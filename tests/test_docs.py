"""Runs every example, and every command and code block of the docs, each page in an empty folder.

A block whose first line is `# name.py` or `# name.toml` is saved under that name. Any other Python block
is run, and any other TOML block is run as a suite. A block marked `py` needs a SLURM cluster, and is not run.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests import forked

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
STARTER = ROOT / "harness/cli/starter/README.md"
ELSEWHERE = ("make ", "pip ")
"""Commands that set up this very test run."""


def run(command, folder):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    if command[0] == "harness" or command[1] == "-c":
        done = forked.python(
            ["-m", *command] if command[0] == "harness" else command[1:], folder, {"PATH": path}
        )
    else:
        done = subprocess.run(
            command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    assert "Warning" not in done.stderr
    assert not re.search(r"^\S+ +(\w+ +)?error  ", done.stdout, re.MULTILINE), done.stdout


@pytest.fixture
def background(tmp_path):
    started = []
    yield lambda command: started.append(
        subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL, start_new_session=True)
    )
    for process in started:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def blocks(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [*filter(blocks, PAGES), STARTER], ids=lambda page: str(page.relative_to(ROOT))
)
def test_a_page_works_as_written(page, tmp_path, background):
    if page == STARTER:
        run(["harness", "init"], tmp_path)
    for language, code in blocks(page):
        if named := re.match(r"# (\S+\.(py|toml))\n", code):
            (tmp_path / named[1]).write_text(code)
        elif language == "python":
            run([sys.executable, "-c", code], tmp_path)
        elif language == "toml":
            (tmp_path / "block.toml").write_text(code)
            run(["harness", "compare", "block.toml", "--no-report"], tmp_path)
        else:
            for line in code.splitlines():
                if line.endswith(" &"):
                    background([sys.executable, "-m", *shlex.split(line)[:-1]])
                elif not line.startswith(ELSEWHERE):
                    run(shlex.split(line, comments=True), tmp_path)


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/**/*.py")), ids=lambda path: path.stem)
def test_an_example_runs(example, tmp_path):
    (tmp_path / example.name).write_bytes(example.read_bytes())
    command = re.search(r"^ *(harness compare .*)", example.read_text(), re.MULTILINE)
    run(shlex.split(command[1]) if command else [sys.executable, example.name], tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
            ]
