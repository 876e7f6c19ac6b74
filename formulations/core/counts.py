"""The names of counts, and the unit in which products are counted.

One matvec is a product of the data matrix, or of its transpose, with a point. A product with a part of that
matrix, or with one that is made from it, counts in proportion to its multiplications.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse

MATVECS = "matvecs"
SCIPY_COUNTS = ("nfev", "njev", "nhev", "nlu", "cg_niter", "crossover_nit", "funcalls")
"""The counts that a result of SciPy's may hold. Other methods use the first three in the same sense."""


def entries(M: Any) -> int:
    """Those that a product reads."""
    return int(M.nnz if sparse.issparse(M) else np.size(M))


def multiplications(left: Any, right: Any) -> float:
    """Of the product `left @ right`."""
    if sparse.issparse(left) and sparse.issparse(right) and left.ndim == right.ndim == 2:
        return float(np.diff(left.tocsc().indptr).astype(float) @ np.diff(right.tocsr().indptr))
    return entries(left) * entries(right) / max(np.shape(left)[-1], 1)


def rounded(count: float) -> int:
    """Up, since a share of a product is work too. A sum of shares has rounding errors."""
    return math.ceil(count * (1 - 1e-9))
