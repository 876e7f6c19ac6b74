"""The projection of sparse PCA: the nearest PSD matrix with unit trace and a small ℓ₁ norm."""

import numpy as np

from formulations.intersection import Affine, Intersection, L1Ball, LeastSquares, PSDCone
from solvers.intersection.tuned import tuned

random = np.random.default_rng(0)
component = np.zeros(20)
component[:4] = 0.5
samples = 3 * np.outer(random.normal(size=200), component) + random.normal(size=(200, 20))

sets = [PSDCone(), Affine(np.eye(20).ravel(), 1), L1Ball(3.5)]
X = tuned(Intersection.from_data(f=LeastSquares(None, np.cov(samples.T)), sets=sets), tol=1e-8).x

support = np.flatnonzero(X.diagonal() > 1e-4).tolist()
print(f"The leading component uses the variables {support}")
assert support == [0, 1, 2, 3]
