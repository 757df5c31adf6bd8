"""What every stage's plan states of itself. The design's figures are folded from these."""

from collections.abc import Iterable
from dataclasses import astuple, dataclass
from typing import ClassVar

import numpy as np

from ..filters.lane_errors import SideTaps
from ..filters.tap_grid import Floats
from ..spec.checked import Spec
from .fir import Fir, RateFilter
from .registers import PENDING_FLAG, Registers
from .stream import Stream

ROUNDING_INSIDE = "rounding inside"


@dataclass(frozen=True)
class StageError:
    """Powers against the signal's. A later filter leaves its share of ``white``, and turns the rest into ``steady``:
    the likely part that follows a tone, and so does not average away."""

    source: str
    white: float
    steady: float = 0.0


def steady_rounding(amplitudes: Floats) -> float:
    """The likely power, in units², by which rounding sines of these amplitudes changes them all together.

    Rounding a sine of A units changes its amplitude by about 2/(π²·√A) units, and loses all of a very small one.
    """
    return float(np.sum(np.minimum(amplitudes**2, 0.04 / amplitudes)))


@dataclass(frozen=True)
class Drift:
    """How far the lanes may move, in periods and as a ratio, and the filters that then bring them back."""

    skew: float
    gain: float
    taps: SideTaps


@dataclass(frozen=True)
class Stage:
    """A plan holds all that decides its stage's output bits. As it stands here, a stage changes nothing.

    ``stage`` names its type in the manifest, in ``LAYOUTS`` and in ``MODELS``. One that ``steers`` a stage of another
    type gives no samples, and is built and modelled by that stage. ``flag_ports`` become ports of the core. ``job`` is
    for a block diagram.
    """

    stage: ClassVar[str]
    job: ClassVar[str] = ""
    steers: ClassVar[str] = ""
    flag_ports: ClassVar[tuple[str, ...]] = ()

    @property
    def only_observes(self) -> bool:
        return bool(self.steers)

    @property
    def fir(self) -> RateFilter | None:
        """What it does to the signal, if it stands behind the matrix and filters. Its gain is 1."""
        return None

    @property
    def description(self) -> str:
        return self.stage

    @property
    def pieces(self) -> tuple["Stage", ...]:
        """Stages that do the same one after another, and are quicker to run on a long capture."""
        return (self,)

    def stream_after(self, spec: Spec, before: Stream) -> Stream:
        return self.fir.stream_after(before) if isinstance(self.fir, Fir) else before

    def errors(self, spec: Spec, before: Stream, power: float) -> Iterable[StageError]:
        """What it adds to a signal of ``power`` codes²."""
        return ()

    def most_rounding(self, before: Stream) -> float:
        """The most that its rounding can move a sample, in codes of the signal."""
        return 0.0

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        """What it adds to the register map."""
        return ()

    def flags(self, spec: Spec) -> dict[str, str]:
        """What it adds to ``status``. Settings are put to use in step with the words, unless it says otherwise."""
        return PENDING_FLAG if self.registers(spec) else {}

    def units(self, spec: Spec) -> dict[str, tuple[float, str]]:
        """Constants that a host needs to make sense of its registers."""
        return {}

    def extremes(self) -> dict[str, "Stage"]:
        """Itself with its settings at their ends, for a simulation to load."""
        return {}

    def drift(self, spec: Spec) -> Drift | None:
        """What it can correct, if it stands ahead of the matrix."""
        return None

    def shape(self, spec: Spec) -> list[object]:
        """All of it that a write list depends on."""
        return [astuple(self)]

    def is_sound(self, spec: Spec) -> bool:
        """Whether a plan that was read from a file can be modelled at all."""
        return True
