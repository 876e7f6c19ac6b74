import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import formulations
import solvers
from solvers import compilation

SOLVE = """
import numpy as np
import solvers.group_lasso.tuned, solvers.intersection.tuned, solvers.transport.admm, solvers.transport.tuned
from solvers.conic.tuned.entries import Entries
from solvers.conic.tuned.scaling import equilibrate

print(*equilibrate(Entries(np.uint32([1]), np.uint32([0]), np.array([4.0])), 2), equilibrate.stats.cache_path)
"""


@pytest.mark.slow
def test_kernels_run_uncached_where_no_cache_folder_can_be_made(tmp_path):
    """A file stands in the way of each folder that numba tries. Unlike permissions, that stops root too."""
    for package in (formulations, solvers):
        ignore = shutil.ignore_patterns("__pycache__")
        shutil.copytree(package.__path__[0], tmp_path / package.__name__, ignore=ignore)
    for module in tmp_path.glob("solvers/**/*.py"):
        module.with_name("__pycache__").touch()
    (tmp_path / "file").touch()
    folders = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(tmp_path / "file"))
    environment = os.environ | folders | {"PYTHONPATH": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-c", SOLVE], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.stdout.split() == ["0.5", "0.5", "None"], run.stderr


def test_kernels_are_cached_where_they_can_be():
    @compilation.kernel
    def double(x):
        return 2 * x

    assert Path(double.stats.cache_path).is_dir()


@pytest.mark.parametrize("offered", [True, False])
def test_the_private_option_is_used_only_if_numba_offers_it(monkeypatch, offered):
    options = type("Options", (), {"_nrt": None} if offered else {})
    with monkeypatch.context() as patch:
        patch.setattr("numba.core.cpu.CPUTargetOptions", options)
        subroutine = runpy.run_path(compilation.__file__, run_name="solvers.again")["inlined_subroutine"]
    assert ("_nrt" in subroutine(lambda x: x).targetoptions) == offered
