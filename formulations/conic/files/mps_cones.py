"""The cones of MOSEK's CSECTION, each of which lists the variables that lie in it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import sparse

from formulations.conic.files.cone_assembly import Assembly
from formulations.conic.files.lp_text import Fault, coefficient
from formulations.core.text import quoted

_LEAST_SIZES = {"QUAD": 1, "RQUAD": 2, "PEXP": 3, "DEXP": 3, "PPOW": 2, "DPOW": 2, "ZERO": 0}


@dataclass
class VariableCone:
    name: str
    kind: str
    alpha: float
    members: list[int] = field(default_factory=list)

    @classmethod
    def from_header(cls, fields: list[str]) -> "VariableCone":
        """The fields are its name, a number that only a power cone needs, and its kind."""
        if len(fields) not in (2, 3):
            raise Fault("CSECTION must be followed by a name, a number and a type of cone")
        if (kind := fields[-1].upper()) not in _LEAST_SIZES:
            raise Fault(f"{quoted(fields[-1])} is not a type of cone: {', '.join(_LEAST_SIZES)}")
        alpha = coefficient(fields[1]) if len(fields) == 3 else 0.0
        if kind.endswith("POW") and not 0 < alpha < 1:
            raise Fault(f"the exponent of a power cone must lie between 0 and 1, but it is {alpha:g}")
        return cls(fields[0], kind, alpha)

    def require_whole(self) -> None:
        size = len(self.members)
        if size < _LEAST_SIZES[self.kind] or (self.kind.endswith("EXP") and size != 3):
            raise Fault(f"the cone {quoted(self.name)} that ends here cannot have {size} variables")
        if self.kind.endswith("POW") and size > 3:
            raise Fault(
                f"the power cone {quoted(self.name)} has more than 3 variables. Write the model as CBF"
            )


def cone_rows(cones: Sequence[VariableCone], n: int) -> dict[str, Any]:
    """G, h and the cones; and as A, l and u, those cones that are only signs."""
    members = np.concatenate([np.arange(0), *(cone.members for cone in cones if cone.members)])
    M = sparse.csr_array((np.ones(len(members)), members, np.arange(len(members) + 1)), (len(members), n))
    assembly, start = Assembly(M, np.zeros(len(members))), 0
    for cone in cones:
        entries, start = start + np.arange(len(cone.members))[None], start + len(cone.members)
        if cone.kind == "ZERO":
            assembly.limit(entries, 0, 0)
        elif cone.kind.endswith("QUAD"):
            (assembly.second_order if cone.kind == "QUAD" else assembly.rotated)(entries)
        elif cone.kind.endswith("POW"):
            assembly.power(entries, np.array([[cone.alpha, 1 - cone.alpha]]), dual=cone.kind == "DPOW")
        else:  # MOSEK's entries stand in the opposite order.
            assembly.exponential(entries[:, ::-1], dual=cone.kind == "DEXP")
    return assembly.content(np.zeros(n), [])
