"""Complete a low-rank positive semidefinite matrix: the least trace that agrees with the known entries."""

import numpy as np

from formulations.intersection import FixedEntries, Intersection, PSDCone, Quadratic
from solvers.intersection.tuned import tuned

random = np.random.default_rng(0)
factor = random.normal(size=(30, 2))
truth = factor @ factor.T
known = np.triu(random.random(truth.shape) < 0.5)
known |= known.T

trace = Quadratic(None, np.eye(30))
X = tuned(Intersection.from_data(f=trace, sets=[PSDCone(), FixedEntries(known, truth)]), tol=1e-8).x

error = np.linalg.norm(X - truth) / np.linalg.norm(truth)
print(f"{known.mean():.0%} of the entries give the matrix to {error:.0e}")
assert error < 1e-5
