"""Methods for a smooth convex f over an intersection of sets, and for its penalty f + λ Σ dist(x, C_i)."""

from formulations.method import Method


def _classic(name: str, summary: str) -> Method:
    return Method(name, "classic", f"solvers.intersection.{name}:{name}", summary)


METHODS: tuple[Method, ...] = (
    Method(
        "tuned",
        "tuned",
        "solvers.intersection.tuned:tuned",
        "Newton, interior-point, conjugate-gradient or ADMM steps, as the structure allows",
        requires=("numba",),
        setup="solvers.intersection.tuned.method:compile_kernels",
    ),
    _classic("irwa", "Iterative reweighting of the distances, with exact subproblems"),
    _classic("airwa", "Iterative reweighting, with a few primal–dual steps on each subproblem"),
    _classic("sps", "Projected subgradient steps on a norm of the distances"),
    _classic("admm", "ADMM with a copy of the point for each set"),
)
