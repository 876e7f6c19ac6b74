"""Keeps a `gurobi.env` from setting Gurobi's parameters.

Gurobi reads that file from the working folder when an environment starts, and has no switch against it.
Resetting the parameters afterwards comes too late for those that act at the start, such as `Record`.
"""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

_LICENCE_VARIABLE = "GRB_LICENSE_FILE"
_LICENCE_LINE = re.compile(
    rb"\s*(LicenseID|WLS\w+|TokenServer|TSPort|ComputeServer|Server\w+|CS\w+|Cloud\w+|UserName)\b", re.I
)
"""The parameters that say where a licence comes from."""


@contextmanager
def licence_settings_only() -> Iterator[None]:
    """Work in a temporary folder that holds only what the working folder says about the licence."""
    settings, licence = Path("gurobi.env"), Path("gurobi.lic").absolute()
    if not (settings.is_file() and os.access(settings, os.R_OK)):
        yield
        return
    kept = filter(_LICENCE_LINE.match, settings.read_bytes().splitlines(keepends=True))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(TemporaryDirectory(prefix="harness-")))
        (folder / settings.name).write_bytes(b"".join(kept))
        if licence.exists():
            (folder / licence.name).symlink_to(licence)
        if given := os.environ.get(_LICENCE_VARIABLE):
            stack.callback(os.environ.update, {_LICENCE_VARIABLE: given})
            os.environ[_LICENCE_VARIABLE] = str(Path(given).absolute())
        stack.enter_context(chdir(folder))
        yield
