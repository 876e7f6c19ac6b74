"""A function in a .m file, as a method."""

import hashlib
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from formulations.core.errors import CannotRun, InputError
from formulations.core.method import CONTROLS
from formulations.two_block.problem import TwoBlock
from harness.plugins.conventions import Argument, Conventions
from harness.plugins.octave.engine import Engine
from harness.plugins.octave.failures import EngineError
from harness.plugins.octave.search_path import Reach, entry
from harness.plugins.octave.source import Signature
from harness.plugins.octave.values import Handle, encoded
from harness.plugins.problem_data import formulas, plain, problem_data
from harness.plugins.program import Program


@dataclass
class _Session:
    """What exists only in the worker."""

    engine: Engine | None = None
    keys: tuple[str, ...] = ()
    arguments: list[Argument] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)
    """Those that are asked for, with ~ in place of one that was found to be unset."""
    data_digest: bytes = b""
    sources: list[dict[str, Any]] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class OctaveFunction(Program):
    file: Path
    signature: Signature
    reach: Reach

    @cached_property
    def _session(self) -> _Session:
        return _Session()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.file, self.signature, self.reach)

    def relocated(self, moved: Callable[[Path], Path]) -> Self:
        return replace(self, file=moved(self.file), reach=self.reach.relocated(moved))

    def start(self, conventions: Conventions, options: Mapping[str, Any]) -> frozenset[str]:
        if not re.fullmatch(r"[A-Za-z]\w*", self.file.stem, re.ASCII):
            raise InputError(
                f"{self.file.name} cannot be called. Name it with a letter, then letters, digits or _."
            )
        if not self.signature.outputs:
            raise InputError("It has no outputs, but it must return the point.")
        session = self._session
        session.keys = conventions.keys
        session.arguments = conventions.arguments(self.signature.parameters, options)
        self._start_engine()
        named = {name for kind, name in session.arguments if kind == "named"}
        takes_all = any(kind == "options" for kind, _ in session.arguments)
        return frozenset(named & {*CONTROLS, *options} - {"callback"}).union(options if takes_all else ())

    def load(self, problem: Any, arguments: Mapping[str, Any]) -> None:
        session = self._session
        self._start_engine()
        whole = any(kind == "problem" for kind, _ in session.arguments)
        data = _data(
            problem, session.keys if whole else [n for kind, n in session.arguments if kind == "data"]
        )
        if whole and not data:
            raise CannotRun(
                "The family's problem has none of its data keys as attributes, so it cannot be sent."
            )
        session.sources = self._sources(data, arguments)
        message, digest = list(encoded({"command": "hold", "data": data})), hashlib.sha256()
        for chunk in message:
            digest.update(chunk)
        # MATLAB's arrays are values, so no solve can change those that the driver holds.
        if digest.digest() != session.data_digest:
            session.data_digest, session.outputs = b"", list(self.signature.outputs)
            self._require(self._engine.ask(message))
            session.data_digest = digest.digest()
        self._require(self._ask("load", sources=session.sources))

    def run(self) -> None:
        """An unset output fails the whole call, so the function is called afresh without asking for it."""
        outputs = self._session.outputs
        while True:
            while outputs[-1] == "~":
                outputs.pop()
            targets = ", ".join(
                "~" if name == "~" else f"outputs{{{i}}}" for i, name in enumerate(outputs, 1)
            )
            reply = self._ask("run", targets=targets)
            place = EngineError(**reply["error"]).unset_output(outputs) if "error" in reply else None
            if place is None or len(outputs) - outputs.count("~") == 1:
                return self._require(reply)
            outputs[place] = "~"
            self._require(self._ask("load", sources=self._session.sources))

    def collect(self) -> tuple[Any, float | None]:
        self._require(reply := self._ask("collect"))
        outputs = tuple(reply["outputs"])
        return outputs[0] if len(outputs) == 1 else outputs, reply["seconds"]

    def close(self) -> None:
        """End the engine. A worker need not, since all that it started ends with it."""
        if self._session.engine:
            self._session.engine.close()

    def _sources(self, data: Mapping[str, Any], given: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Where each argument comes from, as harness_arguments.m takes it."""
        session, defaults = self._session, dict(self.signature.defaults)
        named = {name for kind, name in session.arguments if kind == "named"}
        options = {name: value for name, value in given.items() if name not in {*named, *CONTROLS}}
        sources: list[dict[str, Any]] = []
        for parameter, (kind, name) in zip(self.signature.parameters, session.arguments, strict=True):
            source: dict[str, Any] = {"name": parameter.name}
            if kind == "problem":
                source["problem"] = True
            elif kind == "data" and name in data:
                source["key"] = name
            elif kind == "options":
                source["value"] = plain("options", options)
            elif kind == "named" and name in given:
                source["value"] = plain(name, given[name])
            elif kind == "data" and parameter.default == "required":
                raise InputError(f"It requires {name}, but this problem has none.")
            sources.append(source)
        while sources and len(sources[-1]) == 1:
            sources.pop()
        for source, parameter in zip(sources, self.signature.parameters, strict=False):
            if len(source) == 1 and parameter.default == "required":
                raise InputError(f"It requires {parameter.name}: give --option {parameter.name}=VALUE.")
        session.left_out = [parameter.name for parameter in self.signature.parameters[len(sources) :]]
        # Octave ignores `arguments` blocks, so the driver evaluates their defaults.
        sources += [{"name": name} for name in session.left_out]
        while sources and len(sources[-1]) == 1 and sources[-1]["name"] not in defaults:
            sources.pop()
        for source in sources:
            if len(source) == 1 and source["name"] in defaults:
                source["default"] = defaults[source["name"]]
        return sources

    @property
    def _engine(self) -> Engine:
        assert self._session.engine
        return self._session.engine

    def _start_engine(self) -> None:
        session, reach = self._session, self.reach
        if session.engine and session.engine.alive:
            return
        session.engine, session.data_digest = Engine(), b""
        reply = self._ask(
            "start",
            name=self.file.stem,
            folders=list(dict.fromkeys(str(entry(file)[0]) for file in reach.own)),
            others=[[str(folder), name] for folder, name in dict.fromkeys(map(entry, reach.others))],
            names=[file.stem for file in reach.files],
            words=list(reach.words),
        )
        if "error" in reply:
            self.close()
        self._require(reply)

    def _ask(self, command: str, **fields: Any) -> Any:
        return self._engine.ask(encoded({"command": command, **fields}))

    def _require(self, reply: Mapping[str, Any]) -> None:
        if "error" in reply:
            error = EngineError(**reply["error"])
            raise error.exception(self._engine.name, self.reach.files, self._session.left_out)


def _data(problem: Any, keys: Sequence[str]) -> dict[str, Any]:
    """With a two-block problem's formulas as functions of their block's vector, as they are in Python."""
    data = problem_data(problem, keys)
    if isinstance(problem, TwoBlock):
        for number, block in enumerate((problem.first, problem.second), start=1):
            entries = [f"v({i})" for i in range(1, block.size + 1)]
            for key, function in ((f"theta{number}", block.objective), (f"g{number}", block.coupling)):
                if key in data and isinstance(rows := formulas(function, entries), list):
                    data[key] = Handle(f"@(v) [{'; '.join(rows)}]")
    return data
