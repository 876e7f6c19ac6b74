"""Methods for bilinear transport: minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ, tr X = 0."""

from formulations.method import Method

METHODS: tuple[Method, ...] = (
    Method(
        "tuned",
        "tuned",
        "solvers.transport.tuned:tuned",
        "Compiled local search over sparse plans",
        requires=("numba",),
        setup="solvers.transport.tuned:compile_kernels",
        search=False,
    ),
    Method(
        "admm",
        "classic",
        "solvers.transport.admm:admm",
        "Compiled ADMM that splits the row constraints from the column constraints",
        requires=("numba",),
        setup="solvers.transport.admm:compile_kernels",
    ),
)
