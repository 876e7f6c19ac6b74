"""The curved cones, a file for each. `base` has their interface."""

from formulations.conic.cones.base import Cone, places
from formulations.conic.cones.exponential import Exponential
from formulations.conic.cones.power import Power
from formulations.conic.cones.second_order import SecondOrder
from formulations.conic.cones.semidefinite import Semidefinite, symmetric_basis

__all__ = ["Cone", "Exponential", "Power", "SecondOrder", "Semidefinite", "places", "symmetric_basis"]
