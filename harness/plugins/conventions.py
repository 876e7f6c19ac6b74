"""What a user's function is given for each of its parameters, in Python and in Octave alike.

A function takes the problem; or the family's data by their keys; or, where the family has one, the arguments
of a positional convention such as (x0, A, b, mu, opts).
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from formulations.core.family import Family
from formulations.core.method import CONTROLS

OPTIONS_NAMES = ("opts", "opt", "options", "option", "params", "opts_in", "config", "settings")
"""A parameter of such a name gets all the options together."""
_PROBLEM_NAMES = ("problem", "prob", "instance")


class Parameter(NamedTuple):
    name: str
    default: Literal["required", "empty", "value"] = "required"
    """`empty` is None, or an empty dict or list."""


class Argument(NamedTuple):
    """`named` is a control such as `tol`, or an option, and is passed only if it has a value."""

    kind: Literal["problem", "data", "options", "named"]
    name: str
    """The data key, or else the parameter's own name."""


@dataclass(frozen=True)
class Conventions:
    """Those of one family."""

    keys: tuple[str, ...]
    needed: tuple[tuple[str, ...], ...]
    """A function of the data must take all the keys of one of these."""
    alternatives: tuple[tuple[str, ...], ...] = ()
    """And one key of each of these."""
    positional: tuple[str, ...] = ()

    @classmethod
    def of(cls, family: Family[Any]) -> "Conventions":
        required = tuple(key for key, about in family.keys.items() if about == "required")
        needed = family.layouts or (required or tuple(family.keys),)
        return cls(tuple(family.keys), needed, family.alternatives, family.positional)

    def arguments(self, parameters: Sequence[Parameter], options: Collection[str] = ()) -> list[Argument]:
        """One for each parameter."""
        if self._is_positional(parameters) and not self._is_by_key(parameters, options):
            rest = parameters[len(self.positional) :]
            found = [*(Argument("data", key) for key in self.positional), *map(_other, rest)]
        elif self._takes_the_data(parameters) and parameters[0].name not in _PROBLEM_NAMES:
            found = [Argument("data", p.name) if p.name in self.keys else _other(p) for p in parameters]
        else:
            found = _after_the_problem(parameters, options)
        # Whatever it is called, the parameter after the convention's own takes the options.
        k = len(self.positional)
        has_options = any(kind == "options" for kind, _ in found)
        if k and found[:k] == [("data", key) for key in self.positional] and found[k:] and not has_options:
            following = parameters[k]
            if following.default != "value" and following.name not in (*CONTROLS, *self.keys, *options):
                found[k] = Argument("options", following.name)
        return found

    def fits(self, parameters: Sequence[Parameter], options: Collection[str] = ()) -> bool:
        """Whether these are surely a method's parameters, and all that it requires can be given."""
        if not parameters:
            return False
        arguments = self.arguments(parameters, options)
        if any(
            kind == "named" and p.default == "required" and name not in (*CONTROLS, *options)
            for p, (kind, name) in zip(parameters, arguments, strict=True)
        ):
            return False
        if arguments[0].kind == "problem":
            return parameters[0].name in _PROBLEM_NAMES or any(p.name in CONTROLS for p in parameters[1:2])
        # An objective or a step has much the same parameters, but neither a start like x0 nor options.
        has_options = any(p.name in OPTIONS_NAMES or p.default == "empty" for p in parameters)
        return self._is_by_key(parameters, options) or has_options or "0" in parameters[0].name

    def _takes_the_data(self, parameters: Sequence[Parameter]) -> bool:
        names = {each.name for each in parameters}
        whole = any(keys and names >= set(keys) for keys in self.needed)
        return whole and all(names & set(group) for group in self.alternatives)

    def _is_by_key(self, parameters: Sequence[Parameter], options: Collection[str]) -> bool:
        known = {*self.keys, *CONTROLS, *OPTIONS_NAMES, *options}
        return self._takes_the_data(parameters) and all(
            p.name in known or p.default != "required" for p in parameters
        )

    def _is_positional(self, parameters: Sequence[Parameter]) -> bool:
        return (
            0 < len(self.positional) <= len(parameters)
            and parameters[2].default == "required"
            and parameters[1].name not in CONTROLS
            and parameters[0].name not in _PROBLEM_NAMES
        )


def _after_the_problem(parameters: Sequence[Parameter], options: Collection[str]) -> list[Argument]:
    """Here `opts` keeps its default, unless there are options that no other parameter takes."""
    spare = set(options) - {p.name for p in parameters}
    found = [Argument("problem", p.name) for p in parameters[:1]]
    for p in parameters[1:]:
        wanted = p.default == "required" or (p.default == "empty" and spare)
        found.append(_other(p) if wanted and p.name not in options else Argument("named", p.name))
    return found


def _other(parameter: Parameter) -> Argument:
    return Argument("options" if parameter.name in OPTIONS_NAMES else "named", parameter.name)
