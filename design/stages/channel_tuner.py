"""The plan of what moves the tunable channels."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from ..spec.checked import Spec
from .mixer import ACCUMULATOR_BITS
from .registers import Registers
from .stage import Stage


@dataclass(frozen=True)
class ChannelTunerPlan(Stage):
    """``centers`` are those of the channels with these ``numbers``, to 2^-64 of the sample rate. ``rate`` and
    ``time_bits`` are as in ``TunerPlan``. A host writes only a center's fraction, since the band says the rest."""

    stage: ClassVar[str] = "channel_tuner"
    job: ClassVar[str] = "moves the tunable channels"
    steers: ClassVar[str] = "mixer"

    numbers: tuple[int, ...]
    centers: tuple[Fraction, ...]
    rate: Fraction
    time_bits: int

    @property
    def blocks(self) -> list[str]:
        return [f"channel{number}_center" for number in self.numbers]

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        meaning = "center divided by the sample rate: the fractional part, in units of 2^-64; low word first"
        words = (divmod(int(center % 1 * 2**ACCUMULATOR_BITS), 1 << 32)[::-1] for center in self.centers)
        rows = zip(self.blocks, words, self.numbers, strict=True)
        return tuple(Registers(name, "setting", 32, own, f"Channel {number}'s {meaning}") for name, own, number in rows)

    def flags(self, spec: Spec) -> dict[str, str]:
        return {}

    def shape(self, spec: Spec) -> list[object]:
        return [self.numbers, str(self.rate), spec.band.center, spec.band.width, [one.width for one in spec.channel]]

    def is_sound(self, spec: Spec) -> bool:
        tunable = tuple(number for number, one in enumerate(spec.channel) if one.tunable)
        return (
            self.numbers == tunable and len(self.centers) == len(tunable) and self.rate > 0 and 0 <= self.time_bits < 62
        )
