"""The environment variables of a method's process, which are the same locally and on a cluster's worker.

Dask's nanny sets thread counts, the hash seed and MALLOC_TRIM_THRESHOLD_, and its children inherit them.
"""

import os

from formulations.core.memory import LIMIT_VARIABLE

THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
)


def method_environment(threads: int, memory_limit: int) -> dict[str, str]:
    variables = dict(os.environ)
    # With it glibc hands freed memory back at once, and numpy pays page faults for every temporary array.
    variables.pop("MALLOC_TRIM_THRESHOLD_", None)
    variables |= dict.fromkeys(THREAD_VARIABLES, str(threads))
    # With a window, a call of plt.show() would wait for ever.
    return variables | {"MPLBACKEND": "agg", "PYTHONHASHSEED": "0", LIMIT_VARIABLE: str(memory_limit)}
