"""The one place where the built-in families are registered."""

from importlib import import_module

from harness.registry import Registry

PACKAGES = ("group_lasso", "transport", "intersection", "two_block")


def builtin_registry() -> Registry:
    registry = Registry()
    for package in PACKAGES:
        registry.add(
            import_module(f"formulations.{package}.family").FAMILY,
            import_module(f"solvers.{package}").METHODS,
            import_module(f"formulations.{package}.external").METHODS,
        )
    return registry
