"""Writes docs/api.md from the docstrings. Run it with `make docs`."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from dataclasses import is_dataclass
from functools import cached_property
from importlib import import_module
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any

from formulations.intersection.convex_set import ConvexSet
from harness.plugins.builtin import PACKAGES
from harness.plugins.functions import load_function
from solvers.conic.projections import project

PAGE = Path(__file__).with_name("api.md")
MODULES = ("harness", "formulations", *(f"formulations.{package}" for package in PACKAGES))
WIDTH = 120
LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises")
"""The numpydoc sections that consist of entries. All others are prose."""
OPENING = """\
# Python API

`help()` shows the same text as this page. `make docs` writes the page from the docstrings, so edit those.
[Words](words.md) defines cell, instance and the like.
"""


def sections(thing: Any) -> list[tuple[str, str]]:
    """A numpydoc docstring's headings, each with its text. Prose outside a section has the heading ""."""
    opening, *rest = re.split(r"^(\w[\w ]*)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    found = [("", opening)]
    for heading, text in zip(rest[::2], rest[1::2], strict=True):
        own, *prose = (
            re.split(r"\n\n(?=[A-Z].*\.$)", text, maxsplit=1, flags=re.M) if heading in LISTS else [text]
        )
        found += [(heading, own), *(("", each) for each in prose)]
    return found


def entries(section: str) -> Iterator[tuple[str, str, str]]:
    """The names, type and description of each entry of a section."""
    for heading, text in re.findall(r"^(\S.*)\n?((?:(?: .*)?\n| .*)*)", section, re.MULTILINE):
        names, _, kind = heading.partition(" : ")
        yield names, kind, textwrap.dedent(text).strip()


def members(owner: type) -> dict[str, Any]:
    """The public methods and properties that a class defines itself. It may list them as `_public`."""
    kinds = (classmethod, property, cached_property)
    return {
        name: getattr(owner, name)
        for name, member in vars(owner).items()
        if not name.startswith("_")
        and name in getattr(owner, "_public", [name])
        and name not in getattr(owner, "__dataclass_fields__", ())
        and (inspect.isfunction(member) or isinstance(member, kinds))
    }


def parameters(thing: Any) -> list[inspect.Parameter]:
    if not callable(thing) or (inspect.isclass(thing) and issubclass(thing, Exception)):
        return []
    return [each for each in inspect.signature(thing).parameters.values() if each.name != "self"]


def _signature(name: str, thing: Any) -> str:
    bare = inspect.Signature([each.replace(annotation=each.empty) for each in parameters(thing)])
    text = f"{name}{bare}".replace("<factory>", "{}")
    return f"```text\n{textwrap.fill(text, WIDTH - 10, subsequent_indent='    ')}\n```"


def _escaped(text: str) -> str:
    """Keeps Markdown from reading mathematics, such as x*, as emphasis."""
    parts = re.split(r"(`[^`]*`)", text)
    parts[::2] = (re.sub(r"\*|(?<!\w)_|_(?!\w)|<(?=\w)", r"\\\g<0>", part) for part in parts[::2])
    return "".join(parts)


def _prose(text: str) -> Iterator[str]:
    """Indented paragraphs, such as recurrences, and examples keep their layout."""
    for paragraph in filter(str.strip, text.strip("\n").split("\n\n")):
        if paragraph.startswith(("    ", ">>>")):
            yield f"```text\n{textwrap.dedent(paragraph)}\n```"
        else:
            yield _escaped(re.sub(r"::$", ":", paragraph))


def _item(names: str, kind: str, text: str) -> str:
    label = f"- `{names}`" + (f" ({_escaped(kind)})" if kind else "")
    first, *rest = re.split(r"\n+(?=- )", f"\n{_escaped(text)}")
    lines = [(f"{label}: {first}" if text else label, ""), *((each, "  ") for each in rest)]
    return "\n".join(
        textwrap.fill(
            " ".join(line.split()),
            WIDTH,
            initial_indent=indent,
            subsequent_indent=f"{indent}  ",
            break_on_hyphens=False,
        )
        for line, indent in lines
    )


def _described(name: str, thing: Any, level: int, note: str = "") -> Iterator[str]:
    yield f"{'#' * level} `{name}`"
    made_otherwise = is_dataclass(thing) and "Attributes" in dict(sections(thing))
    if (inspect.isroutine(thing) and callable(thing)) or (parameters(thing) and not made_otherwise):
        yield _signature(name.rpartition(".")[2], thing)
    if note:
        yield note
    for heading, text in sections(thing):
        if heading:
            yield f"**{heading}**"
        if heading in LISTS:
            yield "\n".join(_item(*entry) for entry in entries(text))
        else:
            yield from _prose(text)
    for member_name, member in members(thing).items() if inspect.isclass(thing) else ():
        if member.__doc__:  # The others are described with the base class.
            yield from _described(f"{name}.{member_name}", member, level + 1)


def _names(module_name: str) -> Iterator[str]:
    module = import_module(module_name)
    yield f"## `{module_name}`"
    yield from _prose(inspect.getdoc(module) or "")
    if module_name == "formulations":
        yield "It offers [`InputError`](#inputerror) and [`Solution`](#solution), the same as in `harness`."
        return
    for name in sorted(module.__all__, key=lambda name: (name != "compare", name[0].isupper(), name)):
        yield from _described(name, getattr(module, name), 3)
    if module_name == "formulations.intersection":
        yield from _described("ConvexSet", ConvexSet, 3)


def _methods(package: str) -> Iterator[str]:
    module = import_module(f"solvers.{package}.methods")
    yield f"## `solvers.{package}`"
    yield from _prose(inspect.getdoc(module) or "")
    for function, methods in groupby(module.METHODS, attrgetter("function")):
        home, name = function.split(":")
        listed = ", ".join(f"`{method.name}`" for method in methods)
        note = f"Import it from `{home}`. In a comparison it runs as {listed}."
        yield from _described(name, load_function(function), 3, textwrap.fill(note, WIDTH))
    if package == "conic":
        yield from _described("project", project, 3, "Import it from `solvers.conic.projections`.")


def _link(module: str) -> str:
    return f"[`{module}`](#{module.replace('.', '')})"


def page() -> str:
    contents = [
        f"- Running comparisons, and adding methods and families: {_link('harness')}",
        *(
            f"- Problems: {_link(f'formulations.{package}')};\n  their methods: {_link(f'solvers.{package}')}"
            for package in PACKAGES
        ),
    ]
    blocks = [OPENING.rstrip(), "\n".join(contents), *_names("harness"), *_names("formulations")]
    for package in PACKAGES:
        blocks += [*_names(f"formulations.{package}"), *_methods(package)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
