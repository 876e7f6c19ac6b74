"""Every threshold that a verdict depends on. docs/judging.md gives the rules that use them."""

import sys

EPSILON = sys.float_info.epsilon
HUGE = 1e150
"""A point with a larger entry counts as not finite, since its square would overflow."""

# References

REFERENCE_SHARE = 0.1
"""The share of the tolerance that a convex problem's reference may be in doubt. An instance that is
infeasible by less than this share is borderline."""
BLURRED = 0.5
"""An answer at which the check's own rounding exceeds this share of the tolerance is not failed for that."""
VIOLATION_PRICE = 100.0
"""A slightly infeasible point can undercut the optimum. So in the choice of the best known point, it pays
this multiple of its violation, as a share of its objective."""
TIE = 1e-13
"""Objectives that differ by this share count as equal in that choice, so that rounding does not make it."""
PLAUSIBLE_PAIR = 0.1
"""A reference run's pair is refined if its residuals are this small, whatever the tolerance."""

# Floors

GROWTH = 10.0
"""A row's terms count up to this multiple of those at the reference point, so a huge point gains nothing."""
NOISE = 1e-12
"""Files hold numbers such as 1e-16 where 0 is meant. Below this share of the largest, one tells no size."""
ZERO_TERMS = 10.0
"""An objective's terms count as 0 if they are within this multiple of the reference's error."""
NEGLIGIBLE_EXCESS = 1e-14
"""A cone's terms are not worth computing for an excess that is this small beside its floor."""
CLEAR_OF_ROUNDING = 1e3
"""A value of a model's objective tells its size only if it is this many times its rounding error."""

# Rays and pairs

ROUNDING = 4 * EPSILON
"""A row holds to rounding if it misses by at most this share of its terms, with its sum taken exactly."""
CONE_ROUNDING = 16 * EPSILON
"""Likewise for a cone, whose distance takes a norm or an eigenvalue to compute."""
ACCUMULATED_ROUNDING = 1e-13
"""Rows of rounded data that are meant to be tight together may conflict by this share."""
SWAMPED = 1e-7
"""A point whose rounding is this share of the limits is too large to be excused by rounding."""
LEAST_LEVER = 1e-8
"""Refinement may move a small variable as if it were this share of its rows' terms. Otherwise it could not
take up the residual of huge terms that cancel."""
EXACT = 1e-60
"""A row holds exactly if it misses by this share. A ray then rules out every point up to about 1e45 times
the size of the limits, and a double loses the limits in its rounding from 1e16 on."""
EXACT_FOR_A_PAIR = 1e-30
"""For a pair, a miss that no condition number within the reach of refinement makes matter."""
UNROUNDED_BITS = 50
"""Data that fit in this many of a double's 53 bits, or are whole numbers, are taken to be as meant."""
TILT = 1e-5
"""A ray that misses by δ² can fall by δ: along a curved cone, or where the objective curves. So one that
holds only to rounding must fall by this share of its terms, and without a cone's entries below this share."""
LASTING_FALL = 0.5
"""The share of a ray's fall that must outlast its refinement."""
CANCELLED = 1e-9
"""An entry of a cone that a ray leaves below this share of its own terms is meant to be 0."""
LEFT_CONE = 1e-5
"""A pair is not verified if making its linear rows exact takes it this far out of a curved cone."""
NEARLY_A_RAY = 1e-3
"""A vector is refined only if no row misses by more than this share of the largest row's terms."""
DAMPINGS = (1e-7, 1e-11, ROUNDING)
"""A step of refinement leaves alone the directions whose singular values are below its damping. The larger go
first, so that rows which are dependent but for their rounding are met before the point is sent far."""
TIGHT = 1e-12
"""Refinement first tries an inequality with this little slack as an equation."""
MOST_REFINED, MOST_REFINED_ORDER = 100_000, 3_000
"""Refinement takes its sums in integers, and factors a matrix. It is done up to this many nonzeros, and this
many rows and columns together."""

# Convexity

SYMMETRIC = 1e-14
"""The share of its largest entry by which P may differ from its transpose, or be indefinite, unremarked."""
STORED_DIGITS = 1e-9
"""The negative curvature that a convex P may have got from being stored with ten digits, as a share of a
row's entries."""
FLAT = 1e-13
"""Negative curvature up to this share of a row's entries cannot be told from 0."""
PROVED_CURVATURE = 1e-6
"""The share of P's diagonal that a lower bound tries to rely on. The dual residual enters that bound
squared, so a little is enough."""

# Stationary points

LOCAL_STEP = 0.1
"""The step, in a variable's units, over which a function's change counts as local."""
GRADIENT_GROWTH = 1e3
"""How far the gradient at an answer may exceed the data's typical gradient and still set the scale."""
GRADIENT_ROUNDING = 1e-9
"""Rounding a point moves its gradient by the curvature times a few ε of the point. Against this share of
that product, such a move is just within a tolerance of 1e-6."""
INDEPENDENT_ROWS = (1e-10, 1e-4)
"""The least and most singular value below which constraints count as dependent. Between them it is
`VIOLATION_PRICE` times the violation."""
FIT_ROUNDING = 1e-10
"""The rounding of fitted multipliers, as a share of the largest entry of the gradient."""
NEARLY_STATIONARY = 1e-2
"""Second derivatives are taken only at a point whose violation and stationarity are within this."""
CLEAR_CURVATURE = 1e-4
"""Curvature shows a saddle or a maximum only if it is negative by this share of the Hessian's terms."""
OFF_BOUND = 1e-2
"""Tests of curvature move only the variables that are this many units from their bounds."""
MOST_CURVED_ENTRIES = 1_000
"""The most entries of transport plans that such a test moves, since it takes dense eigenvalues."""

# Users' models

SAME_MODEL = 1e-10
"""Two calls of a model may differ by this share, as two runs of an iterative routine for an eigenvalue do."""
