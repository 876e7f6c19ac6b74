"""Prints what each compiled method reports, beside what its kernels were seen to do.

`interpreted` needs NUMBA_DISABLE_JIT, so that the kernels are plain Python and can be watched. The kernels of
`tuned-pdhg` exist only as machine code, so there the product itself is compiled with a counter.
"""

import json
import sys
from collections import Counter

import numpy as np
from scipy import sparse

from formulations import conic, group_lasso, transport

seen = Counter()


class Entries:
    """The values of a sparse matrix. Each that is read is multiplied once."""

    def __init__(self, values):
        self.values = values

    def __getitem__(self, index):
        seen["entries"] += 1
        return self.values[index]


def watch(module, name, change=lambda *arguments: arguments):
    original = getattr(module, name)

    def watched(*arguments):
        seen[name] += 1
        return original(*change(*arguments))

    setattr(module, name, watched)


def interpreted():
    from solvers.conic.tuned import ldl, predictor_corrector
    from solvers.conic.tuned import tuned as interior_point
    from solvers.group_lasso.tuned import descent, passes, tuned
    from solvers.transport import _admm_kernels
    from solvers.transport.admm import admm

    watch(descent, "sweep", lambda M, *rest: (M._replace(values=Entries(M.values)), *rest))
    watch(passes, "_sparse_residuals", lambda values, *rest: (Entries(values), *rest))
    A = sparse.csc_array((data := group_lasso.generate(m=40, n=60, l=2, noise=0.1))["A"])
    found = tuned(group_lasso.GroupLasso.from_data(A, data["b"], mu_ratio=0.2))
    yield "group LASSO", (found.counts["matvecs"], seen["entries"] / (2 * A.nnz))

    watch(ldl, "factor")
    watch(predictor_corrector, "measure")
    found = interior_point(conic.Conic.from_data(**conic.generate(kind="lp", n=12)))
    yield "factorisations of the interior-point method", (found.counts["factorisations"], seen["factor"])
    yield "its products, with A and with Aᵀ in each measure", (found.counts["matvecs"], 2 * seen["measure"])

    watch(np, "dot")
    watch(_admm_kernels, "_accept")
    found = admm(transport.Transport.from_data(**transport.generate(n=4)), max_iterations=20)
    yield "transport, with XR and ZR", (found.counts["matvecs"], 1 + seen["dot"] + seen["_accept"])


def pdhg():
    from numba import types
    from numba.extending import intrinsic

    from solvers.compilation import inlined_subroutine
    from solvers.conic.tuned_pdhg import (
        iteration,
        residuals,
        sliced,
        step_sizes,
        stretch,
        suspicion,
        tuned_pdhg,
    )

    calls, product = np.zeros(1), sliced.product
    address = calls.ctypes.data

    @intrinsic
    def counter(_context):
        def pointer(context, builder, signature, _arguments):
            place = context.get_constant(types.uintp, address)
            return builder.inttoptr(place, context.get_value_type(signature.return_type))

        return types.CPointer(types.float64)(), pointer

    @inlined_subroutine
    def counting(M, x, i, magnitudes):
        counter()[0] += 1.0 if i == 0 else 0.0
        return product(M, x, i, magnitudes)

    for module in (iteration, residuals, step_sizes, stretch, suspicion):
        module.product = counting
    found = tuned_pdhg(conic.Conic.from_data(**conic.generate(kind="lp", n=60)), tol=1e-8)
    yield "tuned-pdhg", (found.counts["matvecs"], calls[0])


if __name__ == "__main__":
    print(json.dumps(dict({"interpreted": interpreted, "pdhg": pdhg}[sys.argv[1]]())))
