"""Describes our methods to the harness. Functions are named as text, so that listing them imports none."""

from collections.abc import Callable
from typing import Any

from formulations.core.method import Method, Role


def describer(package: str | None) -> Callable[..., Method]:
    """Describes the methods of `package`, where the method `a-b` is the function `a_b` of the module `a_b`.

    The module of a compiled method also offers `compile_kernels`, which the harness calls off the clock. It
    takes about `compile_seconds` the first time.
    """

    def describe(name: str, summary: str, *, compile_seconds: float = 0, **fields: Any) -> Method:
        module = name.replace("-", "_")
        role: Role = "tuned" if name.startswith("tuned") else "classic"
        if compile_seconds:
            setup = f"{package}.{module}:compile_kernels"
            fields |= {"requires": ("numba",), "setup": setup, "setup_seconds": compile_seconds}
        return Method(name, role, f"{package}.{module}:{module}", summary, **fields)

    return describe
