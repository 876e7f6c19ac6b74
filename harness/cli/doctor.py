"""The `doctor` command."""

import platform


def doctor() -> None:
    """Show each back end's version, licence state and remedy."""
    from formulations.backends import probe_distribution
    from harness.plugins.user_code import full_registry
    from harness.plugins.versions import version
    from reports.terminal import plain_console, plain_grid

    methods = [method for family in full_registry().methods.values() for method in family.values()]
    rows = []
    for name in sorted({name for method in methods for name in method.requires}):
        found = probe_distribution(name, installed=version(name) is not None)
        rows.append((name, version(name) or "–", found.state, found.advice))
    console = plain_console()
    basics = ", ".join(f"{name} {version(name)}" for name in ("solver-harness", "numpy", "scipy"))
    console.print(f"Python {platform.python_version()}, {basics}\n")
    console.print(plain_grid(rows, headings=("back end", "version", "state", "what to do")))
