"""Users' methods in MATLAB's language, which run in Octave or MATLAB."""

import os
from pathlib import Path

from formulations.core.method import Method
from formulations.core.text import listed
from harness.plugins.candidates import Candidate
from harness.plugins.octave.engine import version
from harness.plugins.octave.function import OctaveFunction
from harness.plugins.octave.search_path import reach
from harness.plugins.octave.source import read_source


def candidate(file: Path, root: Path) -> Candidate | None:
    """The function of a .m file, which is not run. Its helpers may lie anywhere under `root`.

    None for a script, a class, or a file that only its own folder's functions or package can call.
    """
    file, root = file.resolve(), root.resolve()
    source = read_source(file)
    signature = source.signature()
    if signature is None or file.parent.name == "private" or file.parent.name.startswith(("+", "@")):
        return None

    def method() -> Method:
        reached = reach(file, root)
        function = OctaveFunction(file, signature, reached)
        borrowed = listed((os.path.relpath(each, file.parent) for each in reached.others), 4)
        remark = f"It may call {borrowed}, from outside its own folder." if borrowed else ""
        return Method(file.stem, "user", function, remark=remark, files=reached.files, version=version)

    return Candidate(file.stem, file, signature.parameters, source.uses, method)
