"""The `init` command: a small project that works as it is."""

import json
import shlex
from importlib import metadata
from pathlib import Path
from typing import Annotated

from typer import Argument

from harness.cli.output import say

_FILES = {
    "method.py": "method.py",
    "suite.toml": "suite.toml",
    "README.md": "README.md",
    ".github/workflows/accuracy.yml": "accuracy.yml",
}


def init(folder: Annotated[Path, Argument(metavar="DIR", help="Where to write it.")] = Path()) -> None:
    """Write a small project: a method, a suite and a CI workflow."""
    from formulations.core.errors import InputError
    from harness.store.folder import write_atomically

    templates = Path(__file__).with_name("starter")
    files = {folder / name: (templates / template).read_bytes() for name, template in _FILES.items()}
    files[folder / "requirements.txt"] = _requirement().encode()
    if taken := [str(path) for path in files if path.exists()]:
        raise InputError(f"{', '.join(taken)} would be overwritten; name a new folder: harness init DIR")
    for path, content in files.items():
        write_atomically(path, content)
        say(f"Wrote {path}")
    say(f"Next: harness compare {shlex.quote(str(folder / 'suite.toml'))}")


def _requirement() -> str:
    """Names the place that this copy came from: the bare name could belong to a stranger's package."""
    origin = json.loads(metadata.distribution("solver-harness").read_text("direct_url.json") or "{}")
    if not origin:
        return f"solver-harness=={metadata.version('solver-harness')}\n"
    vcs = origin.get("vcs_info")
    url = f"{vcs['vcs']}+{origin['url']}@{vcs['commit_id']}" if vcs else origin["url"]
    local = "# This is a local path. Give CI a Git URL or a wheel that it can reach.\n"
    return f"{local if origin['url'].startswith('file:') else ''}solver-harness @ {url}\n"
