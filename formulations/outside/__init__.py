"""A file or folder for each outside solver: its licence, options, statuses and standard form.

`catalogue` registers them, and `common` holds what they share. This file starts and probes them by name.
"""

import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from typing import Literal

from formulations.outside.catalogue import LICENSED, MODULES


@dataclass(frozen=True)
class Probe:
    """What trying a back end showed. A module here offers one as `probe() -> Probe`."""

    state: Literal["ready", "size-limited", "unlicensed", "unavailable"]
    advice: str = ""


def probe_distribution(name: str, *, installed: bool) -> Probe:
    if not installed:
        return Probe("unavailable", f"Run: pip install {name}")
    try:
        probe = getattr(import_module(_module(name)), "probe", None) if find_spec(_module(name)) else None
        found = probe() if probe else Probe("ready")
        release_back_ends([name])
        return found
    except Exception as error:  # A broken installation is what a probe is for.
        return Probe("unavailable", f"{type(error).__name__}: {error}. Reinstall {name}.")


def start_back_ends(requires: Collection[str]) -> None:
    """Check out licences and start engines, off the clock. Raises CannotRun as a solve would."""
    for name in (name for name in requires if name in LICENSED):
        import_module(_module(name)).start()
    for name in requires if "cvxpy" in requires else ():
        import_module(f"{__name__}.cvxpy").start(name)


def release_back_ends(requires: Collection[str]) -> None:
    """Give back the licences that these distributions hold, so that others can use them."""
    for name in (name for name in requires if name in LICENSED and _module(name) in sys.modules):
        sys.modules[_module(name)].release()


def native_option_names(requires: Sequence[str]) -> Collection[str] | None:
    """Of the solver that a method requires last. None if only a solve can tell which names it takes."""
    module = _module(requires[-1]) if requires else ""
    names = getattr(import_module(module), "option_names", None) if module and find_spec(module) else None
    return names() if names else None


def _module(distribution: str) -> str:
    return f"{__name__}.{MODULES.get(distribution, distribution)}"
