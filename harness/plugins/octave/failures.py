"""Turns an error in the engine into a sentence for the row."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from formulations.core.errors import CannotRun, InputError

_UNDEFINED = re.compile(
    r"'([\w.]+)' undefined|function '([\w.]+)' not found|the '(\w+)' function (?:is not yet|belongs to)"
    r"|(?:Undefined|Unrecognized) function (?:or variable )?'([\w.]+)'"
)
_UNSET = re.compile(r"""^'(\w+)' undefined|^Output argument "(\w+)""")
_FEWER_VALUES = re.compile(r"elements? .*undefined in return list|too many output", re.IGNORECASE)
_OUTSIDE_SOLVER = re.compile(r"cvx_(begin|clear|solver|precision|quiet|setup|startup)|mosekopt|gurobi")
_NO_FIELD = re.compile(r"""(?:structure has no member|Unrecognized field name) ['"](\w+)""")


@dataclass(frozen=True)
class EngineError:
    message: str
    stack: Sequence[dict[str, Any]] = field(default_factory=list)
    """The `file` and `line` of each call below the driver, innermost first."""

    def unset_output(self, outputs: Sequence[str]) -> int | None:
        """The place of an output that the function seems to have returned without."""
        if len(self.stack) > 1:
            return None
        if (unset := _UNSET.match(self.message)) and (name := unset[1] or unset[2]) in outputs:
            return max(place for place, each in enumerate(outputs) if each == name)
        return len(outputs) - 1 if outputs[-1] == "varargout" and _FEWER_VALUES.search(self.message) else None

    def exception(self, engine: str, files: Collection[Path], left_out: Collection[str]) -> Exception:
        """`left_out` names the parameters that were not given."""
        frames = [(Path(frame["file"]), int(frame["line"])) for frame in self.stack]
        file, line = next((frame for frame in frames if frame[0] in files), (None, 0))
        where = f" ({file.name}, line {line})" if file else ""
        found = _UNDEFINED.search(self.message)
        name = next(filter(None, found.groups())) if found else ""
        if _OUTSIDE_SOLVER.fullmatch(name):
            return CannotRun(
                f"It needs {name}{where}, which {engine} does not find. Install the toolbox that has it, and "
                "set HARNESS_MATLAB=matlab if that needs MATLAB."
            )
        if name in left_out:
            return InputError(f"It requires {name}{where}: give --option {name}=VALUE.")
        if name:
            hint = " If only MATLAB has it, set HARNESS_MATLAB=matlab." * (engine == "Octave")
            return InputError(f"{engine} finds no function or variable {name}{where}.{hint}")
        sentence = f"{' '.join(self.message.split())[:400].rstrip('.')}{where}."
        if absent := _NO_FIELD.match(self.message):
            sentence += f" If that is an option, give --option {absent[1]}=VALUE."
        return InputError(sentence)
