"""bandweave's commands as Python functions."""

from .building import build
from .calibrating import calibrate
from .generation import generate
from .planning import plan
from .reconstructing import reconstruct
from .retuning import retune
from .simulation import simulate, simulate_stream
from .studying import study

__all__ = ["build", "calibrate", "generate", "plan", "reconstruct", "retune", "simulate", "simulate_stream", "study"]
