"""Methods for bilinear transport: minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ, tr X = 0."""

from ..registration import describer

_method = describer(__package__)

METHODS = (
    _method("tuned", "Compiled local search over sparse plans", compile_seconds=10, search=False),
    _method(
        "admm", "Compiled ADMM that splits the row constraints from the column constraints", compile_seconds=4
    ),
)
