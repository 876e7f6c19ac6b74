"""Methods for two blocks with a nonlinear coupling: minimise θ₁(x) + θ₂(z) subject to g₁(x) + g₂(z) = b."""

from formulations.core.method import Method

from ..registration import describer

_method = describer(__package__)


def _mlpadm(variant: int, linearised: str) -> Method:
    summary = f"PADM with ½‖G‖² linearised in {linearised}, and averaged iterates"
    function = f"{__package__}.mlpadm:mlpadm"
    return Method(f"mlpadm-{variant}", "classic", function, summary, options={"variant": variant})


METHODS = (
    _method("tuned", "SQP steps on both blocks, safeguarded by a proximal augmented Lagrangian"),
    _method("padm", "Proximal alternating direction method"),
    _mlpadm(1, "the x step"),
    _mlpadm(2, "the z step"),
    _mlpadm(3, "both steps"),
)
