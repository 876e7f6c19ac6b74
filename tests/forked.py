"""Runs the command, or a piece of Python, in a process that is forked from one which has done the imports.

Those take a second or two, and the tests start some hundreds of such processes.
"""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])


def python(arguments, cwd, environment=None, timeout=300):
    """As `subprocess.run` of Python with `-m MODULE …` or `-c CODE`, with its output as text."""
    arguments = list(map(str, arguments))
    with tempfile.TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        given = arguments, str(cwd), dict(os.environ) | (environment or {}), outputs
        (process := _CONTEXT.Process(target=_run, args=given)).start()
        process.join(timeout)
        if process.exitcode is None:
            process.kill()
            raise subprocess.TimeoutExpired(arguments, timeout)
        return subprocess.CompletedProcess(
            arguments, process.exitcode, *(each.read_text() for each in outputs)
        )


def _run(arguments, cwd, environment, outputs):
    for stream, file in enumerate(outputs, 1):
        os.dup2(os.open(file, os.O_WRONLY | os.O_CREAT), stream)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    sys.path.insert(0, cwd)
    mode, target, *rest = arguments
    sys.argv = [mode, *rest]
    if mode == "-m":
        runpy.run_module(target, run_name="__main__", alter_sys=True)
    else:
        exec(target, {"__name__": "__main__"})
