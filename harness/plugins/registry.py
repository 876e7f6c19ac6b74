"""The families and methods that can be named in a run."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError, unknown
from formulations.core.family import Family
from formulations.core.method import Method


class Registry:
    def __init__(self) -> None:
        self.families: dict[str, Family[Any]] = {}
        self.methods: dict[str, dict[str, Method]] = {}
        self.files: dict[str, Path] = {}
        """The file of each family that came from one."""
        self.loaded: dict[tuple[Path, str], str] = {}
        """The family that each file and attribute gave."""
        self.objects: dict[int, str] = {}
        """And that each of a caller's objects gave, by its id."""
        self.reference_orders: dict[str, Callable[[Any, list[Method]], list[Method]]] = {}
        """By family: from a problem and the family's own list, all that seeks the problem's reference."""

    def add(self, family: Family[Any], *methods: Iterable[Method]) -> None:
        if family.name in self.families:
            raise InputError(f"there is already a family named {family.name!r}")
        self.families[family.name] = family
        self.methods[family.name] = {}
        for group in methods:
            for method in group:
                self.add_method(family.name, method)
        for name in family.references:
            if name not in self.methods[family.name]:
                raise unknown("reference method", name, self.methods[family.name])

    def add_method(self, family: str, method: Method) -> None:
        known = self.methods[self.family(family).name]
        if known.setdefault(method.name, method) != method:
            raise InputError(f"{family} already has a method named {method.name!r}; rename yours")

    def family(self, name: str) -> Family[Any]:
        if name not in self.families:
            raise unknown("family", name, self.families)
        return self.families[name]

    def reference_methods(self, family: Family[Any], problem: Any) -> list[Method]:
        """In the order in which they are tried. Unless it has an order, a family's tuned methods lead."""
        methods = self.methods.get(family.name, {})
        listed = [methods[name] for name in family.references]
        listed += family.verifier.solvers(problem) if family.verifier else ()
        if order := self.reference_orders.get(family.name):
            return order(problem, listed)
        return [*(method for method in methods.values() if method.role == "tuned"), *listed]
