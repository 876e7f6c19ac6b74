"""Finds the methods in a user's file, folder or glob, by their parameters. No file is run."""

import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from formulations.core.errors import InputError
from formulations.core.method import Method
from harness.plugins import python_files
from harness.plugins.candidates import Candidate
from harness.plugins.conventions import OPTIONS_NAMES, Conventions

SUFFIXES = (".py", ".m")
_MOST_CALLEES = 1
"""A function that calls more functions with options than this compares them. They are not its helpers."""


@dataclass
class Found:
    methods: list[tuple[Method, Path]] = field(default_factory=list)
    """Each with its file."""
    skipped: list[str] = field(default_factory=list)
    """What might have been taken for a method, with the reason why it was not."""


def discover(files: Sequence[Path], root: Path, conventions: Conventions, options: Collection[str]) -> Found:
    """A method is a function whose parameters fit the family, unless another such function calls it.

    `root` is the folder that the user named, or that the files lie in.
    """
    found, candidates = Found(), list[Candidate]()
    for file in files:
        try:
            candidates += _candidates(file, root, conventions)
        except (InputError, OSError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            if len(files) == 1:
                raise InputError(str(cause)) from None
            found.skipped.append(f"{file.name} ({cause})")
    fitting = [each for each in candidates if conventions.fits(each.parameters, options)]
    if not fitting and len(files) == 1:  # The user named this file, so its outermost functions are meant.
        fitting = [each for each in candidates if each.parameters]
    tests = [each for each in fitting if each.name.lower().startswith("test") and len(fitting) > 1]
    fitting = [each for each in fitting if each not in tests]
    found.skipped += [f"{each.name} (named like a test)" for each in tests]
    callers = dict(_helpers(fitting))
    for each in candidates:
        if each in fitting and each not in callers:
            found.methods.append((each.method(), each.file))
        elif each in callers:
            folder = os.path.relpath(callers[each].file.parent, root)
            found.skipped.append(
                f"{each.name} (a helper of {callers[each].name}{f' in {folder}' * (folder != '.')})"
            )
        elif lacking := _lacking(each, candidates, conventions, options):
            found.skipped.append(f"{each.name} (it needs --option for {', '.join(lacking)})")
    return found


def code_files(files: Sequence[Path]) -> list[Path]:
    """Those that hold the user's own Python or MATLAB code, and not an environment's."""
    return [
        f.resolve()
        for f in files
        if f.suffix in SUFFIXES and not {"site-packages", "__MACOSX"} & set(f.parts)
    ]


def _candidates(file: Path, root: Path, conventions: Conventions) -> list[Candidate]:
    if file.suffix == ".py":
        return python_files.candidates(file, conventions.keys)
    from harness.plugins import octave

    return list(filter(None, [octave.candidate(file, root)]))


def _helpers(fitting: Sequence[Candidate]) -> Iterator[tuple[Candidate, Candidate]]:
    """Each helper with a caller. A Python function that its file is named after is nobody's helper."""
    for caller in fitting:
        callees: dict[str, Candidate] = {}
        for each in sorted(fitting, key=lambda each: _nearness(each, caller)):
            if each.name in caller.uses - {caller.name} and each.file.suffix == caller.file.suffix:
                callees[each.name] = each  # The nearest of its name is the last.
        solvers = [each for each in callees.values() if any(p.name in OPTIONS_NAMES for p in each.parameters)]
        for each in callees.values():
            # One that takes options, and lies elsewhere, may be another author's method.
            elsewhere = not each.file.is_relative_to(caller.file.parent)
            on_its_own = each in solvers and (elsewhere or len(solvers) > _MOST_CALLEES)
            if each.file.name != f"{each.name}.py" and not on_its_own:
                yield each, caller


def _nearness(one: Candidate, other: Candidate) -> int:
    return len(os.path.commonpath([one.file, other.file]))


def _lacking(
    candidate: Candidate, others: Sequence[Candidate], conventions: Conventions, options: Collection[str]
) -> list[str]:
    """The options that it cannot run without, if nothing calls it and it takes `tol` or options."""
    if not candidate.parameters or any(
        candidate.name in other.uses for other in others if other != candidate
    ):
        return []
    arguments = conventions.arguments(candidate.parameters, options)
    pairs = zip(candidate.parameters, arguments, strict=True)
    lacking = [name for p, (kind, name) in pairs if kind == "named" and p.default == "required"]
    is_solver = "tol" in lacking or any(kind == "options" for kind, _ in arguments)
    lacking = [name for name in lacking if name not in ("tol", *options)]
    return lacking if is_solver and conventions.fits(candidate.parameters, [*options, *lacking]) else []
