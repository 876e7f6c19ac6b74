"""Two blocks: minimise θ₁(x) + θ₂(z) subject to g₁(x) + g₂(z) = b, with x and z in boxes."""

from formulations.two_block.block import Block
from formulations.two_block.generator import generate
from formulations.two_block.problem import TwoBlock

__all__ = ["Block", "TwoBlock", "generate"]
