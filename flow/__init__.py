"""bandweave's commands as Python functions."""

from .generation import generate
from .simulation import simulate

__all__ = ["generate", "simulate"]
