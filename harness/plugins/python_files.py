"""Reads the functions of a Python file, without running it."""

import ast
import warnings
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from formulations.core.errors import InputError
from formulations.core.method import Method
from harness.plugins.candidates import Candidate
from harness.plugins.conventions import Parameter


def candidates(file: Path, keys: Collection[str]) -> list[Candidate]:
    """Its public functions. `keys` are the family's data keys."""
    try:
        with warnings.catch_warnings(action="ignore"):
            module = ast.parse(file.read_bytes(), file.name)
    except SyntaxError as error:
        raise InputError(f"line {error.lineno}: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(str(error)) from None
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    return [
        Candidate(
            name,
            file,
            _parameters(function, keys),
            _uses(function, functions) - {name},
            partial(Method, name, "user", f"{file}:{name}"),
        )
        for name, function in functions.items()
        if not name.startswith("_")
    ]


def _parameters(function: ast.FunctionDef, keys: Collection[str]) -> list[Parameter]:
    """A first parameter whose data the function reads, as in `p.A`, is the problem by any name."""
    arguments = function.args
    positional = [*arguments.posonlyargs, *arguments.args]
    defaults = [*[None] * (len(positional) - len(arguments.defaults)), *arguments.defaults]
    pairs = zip([*positional, *arguments.kwonlyargs], [*defaults, *arguments.kw_defaults], strict=True)
    parameters = [Parameter(each.arg, _default(default)) for each, default in pairs]
    read = {node.value.id for node in ast.walk(function) if _is_key(node, keys)}  # type: ignore[attr-defined]
    if positional and positional[0].arg in read:
        parameters[0] = parameters[0]._replace(name="problem")
    return parameters


def _is_key(node: ast.AST, keys: Collection[str]) -> bool:
    return isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.attr in keys


def _default(node: ast.expr | None) -> Any:
    if node is None:
        return "required"
    empty = isinstance(node, ast.Dict | ast.List) or ast.unparse(node).partition("(")[0] in ("None", "dict")
    return "empty" if empty else "value"


def _uses(function: ast.FunctionDef, functions: dict[str, ast.FunctionDef]) -> frozenset[str]:
    """Also by way of the file's other functions."""
    names, waiting = set[str](), [function]
    while waiting:
        nodes = [node for node in ast.walk(waiting.pop()) if isinstance(node, ast.Name | ast.Attribute)]
        new = {node.id if isinstance(node, ast.Name) else node.attr for node in nodes} - names
        names |= new
        waiting += [functions[name] for name in new & functions.keys()]
    return frozenset(names)
