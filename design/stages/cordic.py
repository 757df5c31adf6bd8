"""The plan of a mixer on shifts and adds."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ..spec.checked import Spec
from .mixer import ACCUMULATOR_BITS, MixerPlan


@dataclass(frozen=True)
class Digit:
    """A fine turn's word, from bit ``place``, picks one of ``factors``. That stands for factor·2^-shift radians."""

    place: int
    factors: tuple[int, ...]
    shift: int


@dataclass(frozen=True)
class FineTurn:
    """The last small angle θ is turned along the tangent: the sample is multiplied by 1 + jθ.

    θ is (word - ``zero_word``)·2^-shift radians, for a word of ``bits``. Each of ``digits`` gives each part one
    term, whose magnitude is rounded half up. A term does the work of two of CORDIC's stages, with narrow adders.
    """

    shift: int
    bits: int

    @property
    def digits(self) -> list[Digit]:
        """Largest first. That one leans the other way, which keeps θ's range about even."""
        digits = []
        for top in range(self.bits, 0, -2):
            place = max(top - 2, 0)
            factors = (-1, 0) if top == 1 else (-1, 0, 1, 2) if top == self.bits else (-2, -1, 0, 1)
            digits.append(Digit(place, factors, self.shift - place))
        return digits

    @property
    def zero_word(self) -> int:
        return sum(digit.factors.index(0) << digit.place for digit in self.digits)

    def angle(self, word: float) -> float:
        return (word - self.zero_word) * 2.0**-self.shift

    @property
    def middle(self) -> float:
        return self.angle(((1 << self.bits) - 1) / 2)


@dataclass(frozen=True)
class Radians:
    """After ``stages``, the angle still to turn is multiplied by ``per_turn``/2^fraction_bits, which is about 2π.
    The later stages turn by nearly 2^-shift radians, so the product's bits are their directions, and then a fine
    turn's word."""

    stages: int
    per_turn: int
    fraction_bits: int


@dataclass(frozen=True, kw_only=True)
class CordicPlan(MixerPlan):
    """Stage i turns by ±atan(2^-shifts[i]) with shifts and adds; any ``fine`` turn and whole quarter turns follow. A
    *control word* says which: bit i is set when stage i turns clockwise, the two bits above count the quarter turns,
    and above those is the fine turn's word. An accumulator's fine turn gets that from ``radians``."""

    rotation: Literal["cordic"] = "cordic"
    shifts: tuple[int, ...]
    table: tuple[int, ...] = ()
    fine: FineTurn | None = None
    radians: Radians | None = None

    @cached_property
    def gain(self) -> float:
        return math.prod(math.hypot(1, 2.0**-shift) for shift in self.shifts) * self._mean_stretch

    @cached_property
    def _mean_stretch(self) -> float:
        """A tangent leaves the circle."""
        if not (fine := self.fine):
            return 1.0
        if self.kind == "table":
            return sum(abs(self._tangent(control)) for control in self.table) / len(self.table)
        return math.sqrt(1 + fine.middle**2 + 4.0 ** (fine.bits - fine.shift) / 12)

    def _tangent(self, control: int) -> complex:
        return complex(1, self.fine.angle(control >> len(self.shifts) + 2)) if self.fine else 1

    @property
    def phase_bias(self) -> int:
        """Less the middle of the fine turn's range."""
        middle = self.fine.middle if self.fine else 0
        return super().phase_bias - round(middle / math.tau * 2**ACCUMULATOR_BITS)

    @property
    def rounded_shifts(self) -> tuple[int, ...]:
        return self.shifts + tuple(digit.shift for digit in self.fine.digits) if self.fine else self.shifts

    @property
    def description(self) -> str:
        return f"{len(self.shifts)} shift-and-add rotations" + (
            f" and {self.fine.bits} bits along the tangent" if self.fine else ""
        )

    @property
    def stage_angles(self) -> tuple[int, ...]:
        """Of the stages that an accumulator steers by the angle still to turn, in units of 2^-phase_bits turns."""
        shifts = self.shifts[: self.radians.stages] if self.radians else self.shifts
        return tuple(round(stage_turns(shift) * 2**self.phase_bits) for shift in shifts)

    @cached_property
    def turns_made(self) -> list[complex]:
        made = []
        for control in self.table:
            turns = (control >> len(self.shifts) & 3) / 4 + sum(
                -stage_turns(shift) if control >> stage & 1 else stage_turns(shift)
                for stage, shift in enumerate(self.shifts)
            )
            made.append(cmath.rect(1, math.tau * turns) * self._tangent(control) / self._mean_stretch)
        return made

    @property
    def accumulator_error(self) -> float:
        unit, steered = 2.0**-self.phase_bits, len(self.stage_angles)
        pairs = zip(self.stage_angles, self.shifts, strict=False)
        rounding = math.tau * (unit / 2 + sum(abs(angle * unit - stage_turns(shift)) for angle, shift in pairs))
        left = math.tau * unit * max(map(abs, self.residual_ranges()[-1]))
        if not (self.fine and self.radians):
            return rounding + left
        scale_error = abs(self.radians.per_turn / 2**self.radians.fraction_bits / math.tau - 1)
        furthest = self.fine.angle((1 << self.fine.bits) - 1)
        bent = sum(angle - math.atan(angle) for angle in (furthest, *(2.0**-one for one in self.shifts[steered:])))
        stretch = max(math.hypot(1, furthest) / self._mean_stretch - 1, 1 - 1 / self._mean_stretch)
        return math.hypot(rounding + left * scale_error + bent + 2.0**-self.fine.shift / 2, stretch) * (1 + stretch)

    def residual_ranges(self) -> list[tuple[int, int]]:
        """The range of the angle still to turn, before each of ``stage_angles`` and after the last."""
        eighth = 1 << (self.phase_bits - 3)
        ranges = [(-eighth, eighth - 1)]
        for angle in self.stage_angles:
            low, high = ranges[-1]
            ranges.append((min(-angle, low + angle), max(high - angle, angle - 1)))
        return ranges

    @property
    def radian_field(self) -> range:
        """The bits of ``radians``' product that steer: the fine turn's word, then the stages from the last back."""
        assert self.fine
        assert self.radians
        lowest = self.phase_bits + self.radians.fraction_bits - self.fine.shift
        return range(lowest, lowest + self.fine.bits + len(self.shifts) - self.radians.stages)

    @property
    def is_steerable(self) -> bool:
        """Whether ``radian_field`` holds every angle that can be left for it."""
        fine, radians = self.fine, self.radians
        if not (fine and radians):
            return not (fine or radians)
        if not (0 < radians.stages <= len(self.shifts) and 0 <= radians.fraction_bits <= 62 - self.phase_bits):
            return False
        largest = radians.per_turn * max(map(abs, self.residual_ranges()[-1]))
        field = self.radian_field
        return radians.per_turn % 2 == 1 and fine.bits > 0 and field.start >= 0 and 0 < largest < 1 << field[-1]

    def is_sound(self, spec: Spec) -> bool:
        fine, count = self.fine, len(self.shifts)
        if (
            count > 62
            or not all(0 < shift <= 62 for shift in self.shifts)
            or (fine and not 0 < fine.bits <= fine.shift <= 62)
        ):
            return False
        if self.kind != "table":
            return super().is_sound(spec) and self.is_steerable
        return bool(self.table) and 0 <= min(self.table) <= max(self.table) < 4 << count + (fine.bits if fine else 0)


def stage_turns(shift: int) -> float:
    return math.atan(2.0**-shift) / math.tau
