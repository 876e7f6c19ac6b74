"""The linear relaxation on MOSEK's Optimizer API, which takes no nonconvex objective."""

import math

import mosek
import numpy as np

from formulations.backends.mosek import Form, method
from formulations.transport.problem import Transport
from formulations.transport.relaxation import relaxation, tolerance


def build(problem: Transport) -> Form:
    """Plain rows and bounds, with no cones, so that MOSEK uses its linear optimiser."""
    # The task takes 200 bytes for each variable. The rest allows for the optimiser's own copies.
    lp, decoder = relaxation(problem, "MOSEK", bytes_per_variable=1000)
    (m, n), entries = lp.A.shape, lp.A.tocoo()
    task = mosek.Task()
    task.appendvars(n)
    task.appendcons(m)
    task.putobjsense(mosek.objsense.minimize)
    task.putcslice(0, n, lp.c)
    task.putvarboundsliceconst(0, n, mosek.boundkey.lo, 0.0, math.inf)
    task.putaijlist(entries.row.astype(np.int32), entries.col.astype(np.int32), entries.data)
    task.putconboundslice(0, m, [mosek.boundkey.fx] * m, lp.b, lp.b)
    return Form(task, decoder)


linear = method(build, tolerance=tolerance)
