"""Machine code from the cache is never older than any source that it contains."""

import os
import subprocess
import sys

import pytest

FILES = {
    "__init__.py": "",
    "unrelated.py": "",
    "constants.py": "FACTOR = 2\n",
    "inner.py": """
from solvers.compilation import lean_subroutine
from .constants import FACTOR

@lean_subroutine
def scaled(x):
    return FACTOR * x + 0
""",
    "outer.py": """
from solvers.compilation import kernel
from package import inner

@kernel
def apply(x):
    return inner.scaled(x)
""",
}
CALL = "from package.outer import apply; print(apply(10), len(apply.stats.cache_hits))"


@pytest.fixture
def package(tmp_path):
    (tmp_path / "package").mkdir()
    for name, source in FILES.items():
        (tmp_path / "package" / name).write_text(source)
    return tmp_path / "package"


def call(package, script=CALL):
    """The kernel's value, and whether it came from the cache."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package.parent / "cache")}
    command = [sys.executable, "-B", "-c", script]
    done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


@pytest.mark.slow
def test_an_edit_of_any_file_that_a_kernel_imports_compiles_it_again(package):
    assert call(package) == (20, False)
    (package / "unrelated.py").write_text("CHANGED = True\n")
    assert call(package) == (20, True)
    edit(package / "inner.py", "+ 0", "+ 1")
    assert call(package) == (21, False)
    edit(package / "constants.py", "2", "3")
    assert call(package) == (31, False)
    assert len(list(package.parent.glob("cache/*/*.nb[ic]"))) == 2


def test_so_does_an_edit_that_is_reloaded_as_in_a_notebook(package):
    script = """
import importlib, pathlib
from package import inner, outer
outer.apply(10)
file = pathlib.Path(inner.__file__)
file.write_text(file.read_text().replace("+ 0", "+ 1"))
importlib.reload(inner), importlib.reload(outer)
print(outer.apply(10))
"""
    assert call(package, script) == (21,)
