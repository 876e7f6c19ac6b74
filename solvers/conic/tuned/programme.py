"""A quadratic programme in the form, the units and the order that the interior-point method works in."""

from typing import NamedTuple

import numpy as np

from formulations.core.solution import Array

from ...compilation import Flags, Unsigned, kernel
from .entries import ByRows


class Nodes(NamedTuple):
    """Each variable and each row of A is a *node*. Its *value*, x_j or (Ax)_i, has these limits."""

    lower: Array
    upper: Array
    q: Array
    diagonal: Array
    """P's. Like the cost q, it is 0 for a row."""


class Programme(NamedTuple):
    """minimise ½xᵀPx + qᵀx + r subject to equations Ax = b, and inequalities.

    The nodes are numbered in the order of the pivots. The vector u holds x_j for a variable, and the
    multiplier y_i for a row. Each other finite limit of a `node` is an inequality, sign·value ≤ h.
    """

    K: ByRows
    """[P Aᵀ; A 0], below its diagonal."""
    r: float
    objective_floor: float
    diagonal: Array
    q: Array
    """The cost of a variable, −b for an equation, and 0 for another row."""
    floors: Array
    """The least size against which a node's violation is measured: 1 in these units or the user's."""
    is_variable: Flags
    is_equation: Flags
    node: Unsigned
    sign: Array
    h: Array


@kernel
def arrange(
    nodes: Nodes, variables: int, order: Unsigned, units: Array, cost: float
) -> tuple[Array, Array, Array, Flags, Flags, Unsigned, Array, Array]:
    """The last fields of a `Programme`. u has these `units`, and the objective has the unit `cost`."""
    n, count = len(order), 0
    diagonal, q, floors = np.zeros(n), np.zeros(n), np.zeros(n)
    is_variable, is_equation = np.zeros(n, np.bool_), np.zeros(n, np.bool_)
    node, sign, h = np.zeros(2 * n, np.uint32), np.zeros(2 * n), np.zeros(2 * n)
    for k in range(n):
        old = order[k]
        is_variable[k] = old < variables
        is_equation[k] = old >= variables and nodes.lower[old] == nodes.upper[old]
        factor = 1 / units[old] if is_variable[k] else units[old] / cost
        floors[k], diagonal[k] = min(factor, 1.0), nodes.diagonal[old] * units[old] * units[old] / cost
        q[k] = -nodes.lower[old] * factor if is_equation[k] else nodes.q[old] * units[old] / cost
        for side, limit in ((-1.0, -nodes.lower[old]), (1.0, nodes.upper[old])):
            if limit < np.inf and not is_equation[k]:
                node[count], sign[count], h[count], count = k, side, limit * factor, count + 1
    return diagonal, q, floors, is_variable, is_equation, node[:count], sign[:count], h[:count]
