"""The plan of a mixer on multipliers."""

import math
from dataclasses import dataclass
from typing import Literal

from ..spec.checked import Spec
from .mixer import MixerPlan

# 2π, as TURN_RADIANS / 2^TURN_FRACTION_BITS.
TURN_RADIANS, TURN_FRACTION_BITS = 201, 5


@dataclass(frozen=True, kw_only=True)
class PhasorPlan(MixerPlan):
    """Multiplies by a (cosine, sine) from ``table``, in units of 2^-unit_bits.

    With an accumulator the table spans the quarter turn around zero, and whole quarter turns follow. The phase's
    ``fine_bits`` below the table's address move the phasor along its tangent first.

    ``rounding`` is half up: ``once`` for each part, or for ``each_product``. With an accumulator the latter takes the
    table's sines without their signs, and signs what they give afterwards; so only half of the table is built.
    The real and the imaginary input first lose ``input_shifts`` bits, half up, to fit a multiplier.
    """

    rotation: Literal["multipliers"] = "multipliers"
    unit_bits: int
    table: tuple[tuple[int, int], ...]
    rounding: Literal["once", "each_product"] = "once"
    input_shifts: tuple[int, int] = (0, 0)

    @property
    def gain(self) -> float:
        return 1.0

    @property
    def is_mirrored(self) -> bool:
        return self.rounding == "each_product" and self.kind != "table"

    @property
    def rounded_shifts(self) -> tuple[int, ...]:
        return (0,) if self.rounding == "once" else (0, 0)

    @property
    def input_steps(self) -> tuple[int, ...]:
        return tuple(1 << shift for shift in self.input_shifts if shift)

    @property
    def description(self) -> str:
        return f"multipliers and a table of {len(self.table) >> self.is_mirrored} phasors"

    def is_sound(self, spec: Spec) -> bool:
        steered = self.kind == "table" or (super().is_sound(spec) and self.fine_bits >= 0)
        mirror_image = tuple((cosine, -sine) for cosine, sine in self.table[::-1])
        return (
            steered
            and bool(self.table)
            and 0 <= min(self.input_shifts) <= max(self.input_shifts) < self.unit_bits <= 62
            and (not self.is_mirrored or (self.table == mirror_image and len(self.table) >= 4))
        )

    @property
    def fine_bits(self) -> int:
        return self.phase_bits - 1 - len(self.table).bit_length()

    @property
    def phase_bias(self) -> int:
        """A phase is not rounded to a phasor that stands in the middle of its step."""
        return super().phase_bias - (self.half_step if self.is_mirrored and not self.fine_bits else 0)

    @property
    def turns_made(self) -> list[complex]:
        return [complex(*phasor) / 2**self.unit_bits for phasor in self.table]

    @property
    def accumulator_error(self) -> float:
        rounding = math.pi / 2**self.phase_bits + math.sqrt(0.5) / 2**self.unit_bits * (2 if self.fine_bits else 1)
        reach = math.pi / (4 * len(self.table)) if self.fine_bits else 0.0
        # The tangent leaves the circle, and its length is reckoned with a rounded 2π.
        return rounding + math.hypot(reach**2 / 3, reach * (1 - TURN_RADIANS / 2**TURN_FRACTION_BITS / math.tau))
