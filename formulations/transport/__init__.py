"""Bilinear transport: minimise 2⟨R, X⟩ + ⟨X, XR⟩ over X ≥ 0 with X1 = ρ, Xᵀ1 = ρ and tr X = 0."""

from formulations.transport.generator import generate
from formulations.transport.problem import Transport

__all__ = ["Transport", "generate"]
