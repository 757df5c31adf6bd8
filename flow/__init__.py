"""bandweave's commands as Python functions."""

from .generation import generate
from .planning import plan
from .simulation import simulate
from .studying import study

__all__ = ["generate", "plan", "simulate", "study"]
