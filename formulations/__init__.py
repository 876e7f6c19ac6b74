"""What a problem is: its data, the check of an answer, and its forms for outside solvers."""

import sys
from pkgutil import extend_path

from formulations.core import errors, family, method, solution
from formulations.core.errors import InputError
from formulations.core.solution import Solution

__all__ = ["InputError", "Solution"]

# The files in a user's own folder of this name stay importable.
__path__ = extend_path(__path__, __name__)
# Programs may import these modules by the names that earlier manuals and tracebacks showed.
sys.modules.update({each.__name__.replace(".core", ""): each for each in (errors, family, method, solution)})
