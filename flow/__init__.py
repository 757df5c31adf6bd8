"""bandweave's commands as Python functions."""

from .building import build
from .generation import generate
from .planning import plan
from .simulation import simulate
from .studying import study

__all__ = ["build", "generate", "plan", "simulate", "study"]
