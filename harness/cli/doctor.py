"""The `doctor` command."""

import pkgutil
import platform
from importlib import import_module

from formulations import backends
from formulations.backends import Probe
from harness.identity import version
from harness.registry import Registry
from reports.terminal import plain_console, plain_grid

_DISTRIBUTIONS = {"gurobi": "gurobipy", "highs": "highspy"}


def show_back_ends(registry: Registry) -> None:
    probed = {_DISTRIBUTIONS.get(m.name, m.name): m.name for m in pkgutil.iter_modules(backends.__path__)}
    required = {
        name for methods in registry.methods.values() for m in methods.values() for name in m.requires
    }
    rows = [("back end", "version", "state", "what to do")]
    for name in sorted(required):
        found = _probe(name, probed.get(name))
        rows.append((name, version(name) or "–", found.state, found.advice))
    console = plain_console()
    basics = ", ".join(f"{name} {version(name)}" for name in ("solver-harness", "numpy", "scipy"))
    console.print(f"Python {platform.python_version()}, {basics}\n")
    console.print(plain_grid(rows[1:], headings=rows[0]))


def _probe(distribution: str, module: str | None) -> Probe:
    if version(distribution) is None:
        return Probe("unavailable", f"Run: pip install {distribution}")
    try:
        probe = getattr(import_module(f"{backends.__name__}.{module}"), "probe", None) if module else None
        return probe() if probe else Probe("ready")
    except Exception as error:  # A broken installation is what this command is for.
        return Probe("unavailable", f"{type(error).__name__}: {error}. Reinstall {distribution}.")
