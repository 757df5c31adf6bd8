"""The tracker's plan: when it stores a block of samples, and the steps that it works through on them."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ..spec.checked import Spec
from .registers import Registers
from .stage import Stage
from .vector_steps import EXPONENT_BITS, LOG_FRACTION_BITS, MANTISSA_BITS, Program

# A block is stored if its largest code is within this many bits of the largest that has been seen lately.
LEVEL_BITS = 2
IMAGE_BITS = EXPONENT_BITS + LOG_FRACTION_BITS
# The estimate before there is one: 0 dB.
NO_IMAGE = 0
DC_GAIN_BITS = 16
# What the steps can read. Flags are 1 or 0. Only a tunable core has the last three: that there has been no hop since
# the last epoch began, the tuner's ``place``, and the skew's trim.
SETTINGS = "remembers", "may_move", "stayed", "place", "skew"


@dataclass(frozen=True)
class CorrelatorPlan(Stage, Program):
    """It finds the lanes' errors from the correlation between aliases: see ``design/search/tracker``.

    Time is counted in *slots* of ``slot`` input words, so gaps change nothing. While the steps are idle, each slot's
    trimmed samples are stored. The first ``block`` of them are taken if the ADC clipped in neither that slot nor the
    one before, some code reached 2^``hush_bits``, and the slot is about as loud as the loudest lately. After each
    ``patience`` slots that are not taken, ``locked`` falls and that loudest is halved. After ``amnesia`` in a row,
    what the tracker knew is out of date, and it starts afresh.

    An *epoch* is ``blocks`` blocks. The ``steps`` up to ``entry`` run before its first, those up to ``verdict`` for
    each, and the rest after its last. Those blocks keep them busy for ``first_slots``, ``block_slots`` and
    ``verdict_slots``.

    They send each trim's step in ``step_bits``, gains first; the flags locked, usable and misfit; and the image's
    power. The trims move on the last word of the last slot but one, which leaves a slot for the change to pass.

    With an ``offset_shift``, each lane's trimmed samples are summed over ``offset_slots``, less the first slot and the
    last ``offset_rest``. Its offset then moves by that sum over 2^offset_shift. Where DC is signal, ``dc_gains``
    has each lane's gain there over lane 0's, in units of 2^-``DC_GAIN_BITS``. That much of lane 0's sum is first taken
    off each, so lane 0's own offset stays.
    """

    stage: ClassVar[str] = "correlator"
    job: ClassVar[str] = "measures the lanes"
    steers: ClassVar[str] = "trim"

    slot: int
    block: int
    blocks: int
    hush_bits: int
    patience: int
    amnesia: int
    first_slots: int
    block_slots: int
    verdict_slots: int
    entry: int
    verdict: int
    step_bits: int
    offset_shift: int | None = None
    offset_slots: int = 0
    offset_rest: int = 0
    dc_gains: tuple[int, ...] = ()

    @property
    def loop(self) -> range:
        return range(self.entry, self.verdict)

    @property
    def epoch(self) -> int:
        """In words, if no slot is passed over."""
        return (self.first_slots + (self.blocks - 2) * self.block_slots + self.verdict_slots + self.blocks) * self.slot

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        meaning = "The tracker's estimate of the image level, on the high side, in units of IMAGE_UNIT"
        has_host = spec.tracking and spec.tracking.host
        return (Registers("image", "reading", IMAGE_BITS, (NO_IMAGE,), meaning),) if has_host else ()

    def flags(self, spec: Spec) -> dict[str, str]:
        return {}

    def units(self, spec: Spec) -> dict[str, tuple[float, str]]:
        return {"IMAGE_UNIT": (IMAGE_UNIT_DB, "dB")}

    def is_sound(self, spec: Spec) -> bool:
        counts = (
            self.slot,
            self.block,
            self.blocks,
            self.patience,
            self.first_slots,
            self.block_slots,
            self.verdict_slots - 2,
        )
        if not (min(counts) > 0 and max(*counts, self.amnesia, self.offset_slots) < 1 << 30):
            return False
        sizes = [self.hush_bits, self.step_bits - 1, self.offset_shift or 0, self.offset_rest]
        return (
            0 < self.entry < self.verdict < len(self.steps)
            and min(sizes) >= 0
            and max(sizes) < 62
            and (self.offset_shift is None or self.offset_slots > self.offset_rest + 1)
            and len(self.dc_gains) in (0, spec.adc.lanes)
            and max(map(abs, self.dc_gains), default=0) < 1 << 2 * DC_GAIN_BITS
            and self.can_run()
            and self.mantissa_bits == MANTISSA_BITS
            and self.setting_count <= (len(SETTINGS) if spec.core.tunable else SETTINGS.index("stayed"))
            and self._count("sample") == self.block <= self.slot * spec.samples_per_clock
            and self.sent_count == 2 * spec.adc.lanes
        )

    def _count(self, source: str) -> int:
        return sum(math.prod(step.counts) for step in self.steps[self.entry : self.verdict] if step.source == source)


IMAGE_UNIT_DB = 10 * math.log10(2) / 2**LOG_FRACTION_BITS
