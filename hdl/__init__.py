"""A design as Amaranth components."""

from .axis import AxisCore
from .reconstructor import Reconstructor

__all__ = ["AxisCore", "Reconstructor"]
