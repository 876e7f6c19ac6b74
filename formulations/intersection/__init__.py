"""Minimise a smooth convex f over X ∩ C₁ ∩ … ∩ C_N, or its exact penalty f + λ Σ dist(x, C_i) over X."""

from formulations.intersection.generator import generate
from formulations.intersection.linear_sets import Affine, HalfSpace, Slab
from formulations.intersection.objectives import LeastSquares, Quadratic, Smooth
from formulations.intersection.problem import Intersection
from formulations.intersection.sets import (
    Ball,
    Box,
    FixedEntries,
    L1Ball,
    Projection,
    PSDCone,
    SecondOrderCone,
    Simplex,
)

__all__ = [
    "Affine",
    "Ball",
    "Box",
    "FixedEntries",
    "HalfSpace",
    "Intersection",
    "L1Ball",
    "LeastSquares",
    "PSDCone",
    "Projection",
    "Quadratic",
    "SecondOrderCone",
    "Simplex",
    "Slab",
    "Smooth",
    "generate",
]
