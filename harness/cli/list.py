"""The `list` command."""

import inspect


def list_() -> None:
    """Show the families, methods and built-in suites."""
    from rich.padding import Padding

    from harness.plugins.user_code import full_registry
    from harness.suites.files import JOINT_SUITES, builtin_suites, read_suite
    from reports.terminal import plain_console, plain_grid

    registry = full_registry()
    console = plain_console()
    for family in registry.families.values():
        console.print(f"{family.name}: {family.statement}", style="bold")
        parameters = inspect.signature(family.generate).parameters.values() if family.generate else ()
        console.print("Data keys (--data, --set)")
        console.print(plain_grid(family.keys.items()))
        console.print("Generator (--set)")
        console.print(plain_grid([[" ".join(f"{p.name}={p.default}" for p in parameters)]]))
        console.print("Methods (--methods)")
        console.print(plain_grid((m.name, m.role, m.summary) for m in registry.methods[family.name].values()))
        for note in family.notes:
            console.print(Padding(note, (0, 0, 0, 2), expand=False), style="italic")
        console.print()
    console.print("Suites", style="bold")
    suites = [(name, read_suite(path).title) for name, path in builtin_suites(registry).items()]
    joint = [
        (name, f"{title}: every FAMILY{suffix} suite together")
        for name, (title, suffix) in JOINT_SUITES.items()
    ]
    console.print(plain_grid([*joint, *suites]))
