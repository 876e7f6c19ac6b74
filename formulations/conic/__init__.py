"""Linear, quadratic, second-order cone and semidefinite programmes, in one standard form.

Other convex families convert to this form, and share its check and its forms for outside solvers.
"""

from formulations.conic.cones import Exponential, Power, SecondOrder, Semidefinite
from formulations.conic.generator import generate
from formulations.conic.problem import Conic, Rows
from formulations.conic.quadratic import QuadraticConstraint

__all__ = [
    "Conic",
    "Exponential",
    "Power",
    "QuadraticConstraint",
    "Rows",
    "SecondOrder",
    "Semidefinite",
    "generate",
]
