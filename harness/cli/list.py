"""The `list` command."""

import inspect
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

if TYPE_CHECKING:
    from rich.console import Console

    from formulations.core.family import Family
    from harness.plugins.registry import Registry


def list_(
    family: Annotated[
        str | None, Argument(metavar="[FAMILY]", help="Show only this one: a name, or your own FILE.py.")
    ] = None,
) -> None:
    """Show the families, methods and built-in suites."""
    from harness.cli.grid import plain_grid
    from harness.execution.progress import plain_console
    from harness.plugins.user_code import add_family, full_registry
    from harness.suites.files import JOINT_SUITES, builtin_suites, read_suite

    registry, console = full_registry(), plain_console()
    names = list(registry.families) if family is None else [add_family(registry, family)]
    shown = [registry.families[name] for name in names]
    for each in shown:
        _show_family(each, registry, console)
    suites = [
        (name, f"{title}: every FAMILY{suffix} suite together")
        for name, (title, _, (suffix, *_)) in JOINT_SUITES.items()
        if family is None
    ]
    suites += [
        (name, read_suite(path).title)
        for name, path in builtin_suites(registry).items()
        if any(path.parent == each.suites for each in shown)
    ]
    if suites:
        console.print("Suites", style="bold")
        console.print(plain_grid(suites))


def _show_family(family: "Family[Any]", registry: "Registry", console: "Console") -> None:
    from rich.padding import Padding

    from harness.cli.grid import plain_grid

    console.print(f"{family.name}: {family.statement}", style="bold")
    console.print("Data keys (--data, --set)")
    console.print(plain_grid(family.keys.items()))
    if family.generate:
        parameters = inspect.signature(family.generate).parameters.values()
        defaults = (p.name if p.default is p.empty else f"{p.name}={p.default}" for p in parameters)
        console.print("Generator (--set)")
        console.print(plain_grid([[" ".join(defaults)]]))
    console.print("Methods (--methods)")
    console.print(plain_grid((m.name, m.role, m.summary) for m in registry.methods[family.name].values()))
    for note in family.notes:
        console.print(Padding(note, (0, 0, 0, 2), expand=False), style="italic")
    console.print()
