"""Feasibility, row by row: the componentwise backward error of Oettli and Prager (1964)."""

import numpy as np
from numpy.linalg import norm
from scipy import sparse

from formulations.conic.check import exact
from formulations.conic.problem import Rows
from formulations.core.solution import Array
from formulations.core.thresholds import EPSILON, EXACT, GROWTH, MOST_REFINED, NEGLIGIBLE_EXCESS, NOISE


def violation(rows: Rows, floors: Array, x: Array, reference: Array | None = None) -> float:
    """The largest excess of a row, or distance from a cone, over its own terms or its floor."""
    s, k = rows.b - rows.A @ x, rows.linear
    terms = rows.magnitudes @ np.abs(x)
    usual = terms if reference is None else np.maximum(rows.magnitudes @ np.abs(reference), np.abs(rows.b))
    sizes = row_sizes(terms, usual, floors)
    # Terms beyond those that count may have swallowed an excess in their rounding.
    unseen = EPSILON * np.maximum(terms - sizes, 0)
    if rows.A.nnz <= MOST_REFINED and NOISE < (unseen / sizes).max(initial=0) < np.inf:
        s = exact.slack(rows.A, rows.b, x)
        unseen = EXACT * terms + EPSILON * np.abs(s) * (
            np.arange(len(s)) >= k
        )  # A cone's distance is rounded.
    excess = np.append(np.abs(s[: rows.equations]), -s[rows.equations : k])
    found = [(excess + unseen[:k]) / sizes[:k]]
    for cone, place, part, own_sizes, own_floors, own_unseen in rows.by_cone(s, sizes, floors, unseen):
        found.append((own_unseen / own_sizes).max(axis=1))
        for n, excess in cone.cuts(part, own_sizes):
            floor = norm(n * own_floors, axis=1).clip(own_floors.min(axis=1))
            if not (excess <= NEGLIGIBLE_EXCESS * floor).all():
                starts = np.arange(cone.count + 1) * cone.size
                weights = (n.ravel(), np.arange(place.start, place.stop), starts)
                combined = abs(sparse.csr_array(weights, shape=(cone.count, len(s))) @ rows.A)
                own = combined @ np.abs(x)
                floor = row_sizes(own, own if reference is None else combined @ np.abs(reference), floor)
            found.append(excess / floor)
    return largest(np.concatenate(found))


def row_sizes(terms: Array, terms_at_reference: Array, floors: Array) -> Array:
    return np.maximum(np.fmin(terms, GROWTH * terms_at_reference), floors)


def largest(errors: Array) -> float:
    """At least 0, and infinite if an error could not be computed."""
    return float(np.where(np.isnan(errors), np.inf, errors).max(initial=0)) + 0.0
