"""What every mixer's plan has: where its phase comes from, and the errors of its turns."""

import cmath
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import ClassVar, Literal

import numpy as np

from ..filters.tap_grid import TapGrid
from ..spec.checked import Spec
from ..spec.units import exact_ratio
from .registers import Registers
from .stage import ROUNDING_INSIDE, Stage, StageError, steady_rounding
from .stream import Stream

ACCUMULATOR_BITS = 64
# Enough for any whole number of hertz at 1 GS/s.
_MOST_MODULUS = 1 << 21
# With that, a turn's units fit a machine word.
_MOST_EXACT_PHASE_BITS = 40

MixerKind = Literal["table", "accumulator", "tunable", "coherent"]


@dataclass(frozen=True, kw_only=True)
class MixerPlan(Stage, ABC):
    """Turns output m by ``start + m·step`` turns.

    ``kind`` says where the phase comes from: a ``table`` that holds a whole period, or the top ``phase_bits`` of an
    ``accumulator``, which is ``tunable`` when a host sets its step, and ``coherent`` when a tuner keeps it.
    A fixed one that ``is_exact`` keeps a fraction's remainder below those bits, not the rest of ``ACCUMULATOR_BITS``.
    """

    stage: ClassVar[str] = "mixer"
    job: ClassVar[str] = "takes the carrier off"

    kind: MixerKind
    start: Fraction
    step: Fraction
    phase_bits: int = 0
    is_exact: bool = False

    @property
    def phase_bias(self) -> int:
        """An eighth of a turn, which makes the top two bits the nearest quarter turn; and half a bit, to round."""
        return (1 << (ACCUMULATOR_BITS - 3)) + self.half_step

    @property
    def half_step(self) -> int:
        return 1 << (ACCUMULATOR_BITS - 1 - self.phase_bits)

    @property
    def input_steps(self) -> tuple[int, ...]:
        """The step of each part of the input that is rounded before it is turned."""
        return ()

    @property
    def accumulator(self) -> tuple[int, int]:
        """Its start, with the bias, and its step."""
        scale = 1 << ACCUMULATOR_BITS
        return (round(self.start * scale) + self.phase_bias) % scale, round(self.step * scale) % scale

    @property
    def exact_accumulator(self) -> tuple[int, int, int]:
        """A modulus, and the start and the step in units of 2^-phase_bits / modulus turns."""
        modulus = (self.step * 2**self.phase_bits).denominator
        turn = modulus << self.phase_bits
        start = self.start + Fraction(self.phase_bias, 1 << ACCUMULATOR_BITS)
        return modulus, math.floor(start * turn) % turn, int(self.step * turn) % turn

    def may_be_exact(self, spec: Spec) -> bool:
        """The remainder's adder is in a loop, so it has to be short, and to have one step."""
        is_short = self.exact_accumulator[0] <= _MOST_MODULUS and self.phase_bits <= _MOST_EXACT_PHASE_BITS
        return self.kind == "accumulator" and is_short and not spec.folds_words

    @property
    def table_errors(self) -> list[complex]:
        """Each table entry over the exact turn, less one."""
        turns = (float((self.start + index * self.step) % 1) for index in range(len(self.turns_made)))
        return [made / cmath.rect(1, math.tau * turn) - 1 for made, turn in zip(self.turns_made, turns, strict=True)]

    @property
    def peak_error(self) -> float:
        """No spur is larger than this, relative to the signal."""
        return max(map(abs, self.table_errors)) if self.kind == "table" else self.accumulator_error

    @property
    def mean_error(self) -> float:
        """The part of its error that adds to the filter's own."""
        return abs(sum(self.table_errors)) / len(self.table_errors) if self.kind == "table" else 0.0

    @property
    def error_power(self) -> float:
        """Its mean square error. An accumulator's errors are spread evenly up to the peak."""
        return float(np.mean(np.abs(self.table_errors) ** 2)) if self.kind == "table" else self.peak_error**2 / 3

    @property
    def steady_error_power(self) -> float:
        """The part of that which no decimator averages away. At a round center an accumulator visits only a few angles
        between the quarter turns. Which they are depends on when it was tuned, so its figure is the likely one."""
        return self.mean_error**2 if self.kind == "table" else self.error_power / (4 * self.step).denominator

    @property
    def largest_line(self) -> float:
        """A table's errors repeat, so they are lines. Each falls on the tone, or on the image of some tone."""
        return (
            float(np.max(np.abs(np.fft.fft(self.table_errors)))) / len(self.turns_made) if self.kind == "table" else 0.0
        )

    @property
    def rounding_bound(self) -> float:
        """The most that rounding can move an output, in the matrix's internal units."""
        return math.sqrt(0.5) * len(self.rounded_shifts) + 0.501 * math.hypot(*self.input_steps)

    def stream_after(self, spec: Spec, before: Stream) -> Stream:
        return replace(before, gain=before.gain * self.gain, carrier=spec.carrier)

    def errors(self, spec: Spec, before: Stream, power: float) -> Iterator[StageError]:
        yield StageError("mixer", self.error_power, self.steady_error_power)
        tone = math.sqrt(power) * before.gain
        terms = tone * 2.0 ** -np.array(self.rounded_shifts)
        # A rotation's term that is smaller than the unit loses only itself.
        white = float(np.sum(np.minimum(terms**2, 1 / 6))) + sum(step**2 / 12 for step in self.input_steps)
        # A table can steer a rotation the same way every time.
        steady = steady_rounding(terms) if self.kind == "table" else 0.0
        steady += sum(step**2 * steady_rounding(np.array([tone / step])) / 4 for step in self.input_steps)
        yield StageError(ROUNDING_INSIDE, white / tone**2, steady / tone**2)

    def most_rounding(self, before: Stream) -> float:
        return self.rounding_bound / before.gain

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        def setting(name: str, turns: Fraction, meaning: str) -> Registers:
            high, low = divmod(round(turns * 2**ACCUMULATOR_BITS) % 2**ACCUMULATOR_BITS, 1 << 32)
            return Registers(name, "setting", 32, (low, high), f"{meaning}, in 2^-64 turns; low word first")

        if self.kind != "tunable":
            return ()
        return (
            setting("frequency", self.step, "The mixer's step for each output"),
            setting("phase", self.start, "Added to the mixer's running phase"),
        )

    def is_sound(self, spec: Spec) -> bool:
        return self.kind != "table" and 3 <= self.phase_bits <= 62 and (not self.is_exact or self.may_be_exact(spec))

    @property
    @abstractmethod
    def gain(self) -> float: ...

    @property
    @abstractmethod
    def turns_made(self) -> list[complex]:
        """What each table entry multiplies by, over the gain."""

    @property
    @abstractmethod
    def accumulator_error(self) -> float: ...

    @property
    @abstractmethod
    def rounded_shifts(self) -> tuple[int, ...]:
        """For each complex term that is rounded, how many bits smaller than the signal it is."""


@dataclass(frozen=True, kw_only=True)
class NoMixer(MixerPlan):
    """For an output that keeps its carrier. It is no stage, and answers as one that does nothing would."""

    rotation: Literal["none"]
    kind: MixerKind = "table"
    start: Fraction = Fraction(0)
    step: Fraction = Fraction(0)
    table: tuple[int, ...] = (0,)

    @property
    def gain(self) -> float:
        return 1.0

    @property
    def turns_made(self) -> list[complex]:
        return [1]

    @property
    def accumulator_error(self) -> float:
        return 0.0

    @property
    def rounded_shifts(self) -> tuple[int, ...]:
        return ()

    @property
    def description(self) -> str:
        return "none"


NO_MIXER = NoMixer(rotation="none")


def carrier_phases(grid: TapGrid) -> tuple[Fraction, Fraction]:
    """The turn that removes the carrier from output 0, and the step to the next output."""
    spec = grid.spec
    carrier = exact_ratio(spec.band.center, spec.adc.sample_rate)
    first_time = grid.first_newest - grid.lag - grid.delay + Fraction(repr(spec.adc.skews[0]))
    return -carrier * first_time % 1, -2 * carrier % 1
