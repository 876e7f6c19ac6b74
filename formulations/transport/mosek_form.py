"""The linear relaxation on MOSEK's Optimizer API, which takes no nonconvex objective."""

import numpy as np

from formulations.outside.mosek import Form, method
from formulations.outside.mosek.task import Model
from formulations.transport.problem import Transport
from formulations.transport.relaxation import relaxation, tolerance


def build(problem: Transport) -> Form:
    """Plain rows and bounds, with no cones, so that MOSEK uses its linear optimiser."""
    # The task takes 200 bytes for each variable. The rest allows for the optimiser's own copies.
    lp, decoder = relaxation(problem, "MOSEK", bytes_per_variable=1000)
    lb, ub = np.zeros(lp.variables), np.full(lp.variables, np.inf)
    model = Model(c=lp.c, A=lp.A, l=lp.b, u=lp.b, lb=lb, ub=ub, F=lp.A[:0], g=np.zeros(0), cones=[])
    return Form(model.task(), decoder)


linear = method(build, tolerance=tolerance)
