"""The factor η by which all steps exceed those that `step_sizes` proves safe.

That proof takes the norm of the scaled |A|, which is 1. Where long rows have mixed signs, the norm of the
scaled A itself is far less, and η may be up to its inverse. Power iteration estimates it once. Later scales
can raise it, so the search watches the fixed-point error, which a step that is too long makes grow. It then
returns to the anchor with a smaller η. After a few such returns η is 1, which is safe.
"""

import math

from ...compilation import lean_subroutine
from .lanes import lane_sum, load, spread, square, store
from .model import Model
from .sliced import product
from .state import Dual, Primal, Status, count_products
from .team import Member, total, wait

SHRINK = 0.85
"""The share of η that is left after a step has proved too long. A chosen value."""
_AIM = 0.7
"""η times the first norm. On random LPs, the norm grows by about 1.4 as the scales are fitted."""
_POWER_STEPS = 10


@lean_subroutine
def first_stretch(model: Model, primal: Primal, dual: Dual, status: Status, member: Member) -> float:
    """η, given random numbers in x̂. It overwrites x̂ and y."""
    x, y, norm = primal.x_hat, dual.y, 1.0
    for j in range(*member.columns):
        store(x, j, load(x, j) * load(primal.a, j))
        if model.coupled:
            store(y, len(model.l) + j, 0.0)
    wait(member)
    for _ in range(_POWER_STEPS):
        y_length = x_length = spread(0.0)
        for i in range(*member.rows):
            Ax, s = product(model.A, x, i, False), load(dual.s, i)
            store(y, i, Ax / s)
            y_length += square(Ax) / s
        wait(member)
        for j in range(*member.columns):
            g, t = product(model.K, y, j, False), load(primal.t, j)
            store(x, j, g / t)
            x_length += square(g) / t
        count_products(status, 1, 1)
        norm = math.sqrt(total(member, lane_sum(x_length)) / total(member, lane_sum(y_length)))
        if not 0 < norm < _AIM:  # The estimate only rises.
            return 1.0
    return _AIM / norm
