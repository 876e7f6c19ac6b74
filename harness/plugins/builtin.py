"""The one place where the built-in families are registered."""

from importlib import import_module

from harness import ours
from harness.plugins.registry import Registry

PACKAGES = ("group_lasso", "transport", "intersection", "two_block", "conic")


def builtin_registry() -> Registry:
    registry = Registry()
    for package in PACKAGES:
        family = import_module(f"formulations.{package}.family").FAMILY
        has_ours = (ours.ROOT / "solvers" / package / "methods.py").is_file()
        own = vars(import_module(f"{ours.SOLVERS}.{package}.methods")) if has_ours else {}
        registry.add(
            family, own.get("METHODS", ()), import_module(f"formulations.{package}.external").METHODS
        )
        if "reference_order" in own:
            registry.reference_orders[family.name] = own["reference_order"]
    return registry
