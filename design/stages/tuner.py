"""The tuner's plan: the steps that work out a center's taps on the chip, and the centers that it takes."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

import numpy as np

from ..filters.tap_grid import Floats, Integers
from ..spec.checked import Spec
from .mixer import ACCUMULATOR_BITS
from .registers import PENDING_FLAG, Registers
from .stage import Stage
from .step_machine import StepMachine
from .vector_steps import RESULT_CLOCKS, Program

# What the steps can read ahead of the lanes' calibration: the even piece's half-width in quarters, the two folds, and
# the skew's trim.
LEADING_SETTINGS = "width", "even_fold", "odd_fold", "skew"
# The calibration starts with lane 1's offset in periods, the real tap over its nominal size, and each lane's offset
# over full scale. Each fold's series follows: see ``TwoLanes``.
CALIBRATION_HEAD = 4
# The tracker is told the center in units of 2^-this sample rates.
PLACE_BITS = 11
# From the clock on which the settings are taken until the steps start.
STARTING_CLOCKS = 12
_FLAGS = {
    "refused": "The last commit named a center that the core cannot serve, so the core kept its old center",
    "late": "The last commit came too late for the input word in WHEN, and took effect as soon as it could",
}


@dataclass(frozen=True)
class TunerPlan(Stage, Program):
    """``center`` is in units of 2^-64 sample rates, and ``rate`` is the sample rate in Hz. The mixer follows the center
    exactly. The taps depend only on its *cell*, which drops all but ``cell_bits`` of its fraction; ``served`` lists the
    first and the last of each run of cells that the core takes.

    The steps read ``LEADING_SETTINGS``, then the head of the ``calibration`` and its ``terms`` complex numbers for each
    of the two folds. They send the top limb of each tap and offset, then each one's bottom ``limb_bits``.
    ``window`` and ``window_slope`` are what the imaginary taps are scaled by, and its change for each period of skew.

    The mixer's phase counts from the first output's time, which it takes to ``time_bits`` of a period. When a tracker
    moves the skew on some input word, the taps follow ``clocks`` words later.
    """

    stage: ClassVar[str] = "tuner"
    job: ClassVar[str] = "works out taps and phase"
    steers: ClassVar[str] = "matrix"

    center: Fraction
    rate: Fraction
    cell_bits: int
    served: tuple[tuple[int, int], ...]
    first_fold: int
    terms: int
    calibration: tuple[int, ...]
    limb_bits: int
    time_bits: int
    window: tuple[float, ...]
    window_slope: tuple[float, ...]

    @property
    def center_word(self) -> int:
        return int(self.center * 2**ACCUMULATOR_BITS)

    @property
    def cell(self) -> int:
        return math.floor(self.center * 2**self.cell_bits)

    def serves(self, cell: int) -> bool:
        return any(first <= cell <= last for first, last in self.served)

    @property
    def first_place(self) -> int:
        return self.served[0][0] >> self.cell_bits - PLACE_BITS

    @property
    def place(self) -> int:
        """The center as the tracker gets it."""
        return (self.cell >> self.cell_bits - PLACE_BITS) - self.first_place

    @property
    def fold_words(self) -> Integers:
        """[fold from ``first_fold``, word]"""
        return np.reshape(self.calibration[CALIBRATION_HEAD:], (-1, 2 * self.terms))

    @property
    def clocks(self) -> int:
        """From taking the settings to having the taps ready, with a few to spare."""
        return STARTING_CLOCKS + sum(step.clocks for step in self.steps) + 2 * RESULT_CLOCKS

    def words_at(self, cells: Integers, skew: int = 0) -> Integers:
        """[cell, word]: the matrix's settings, each as two limbs hold it. The taps come first, then the two offsets."""
        quarter = 1 << self.cell_bits - 2
        below, rest = np.divmod(np.maximum(cells, quarter), quarter)
        # The middle of the cell.
        width = np.where(below % 2, rest, quarter - 1 - rest) * 2 + 1 << self.mantissa_bits - 1 - self.cell_bits
        folds = below + 1 & ~1, below | 1
        head = (np.full(len(cells), word) for word in (skew, *self.calibration[:CALIBRATION_HEAD]))
        settings = [width, *folds, *head, *np.vstack([self.fold_words[fold - self.first_fold].T for fold in folds])]
        top, bottom = np.split(
            StepMachine(self, len(cells)).run(self.steps, settings)[0].T % (1 << self.limb_bits), 2, 1
        )
        half = 1 << self.limb_bits - 1
        return ((top ^ half) - half << self.limb_bits) + bottom

    def window_at(self, skew: float) -> Floats:
        return np.array(self.window) + skew * np.array(self.window_slope)

    def registers(self, spec: Spec) -> tuple[Registers, ...]:
        center = tuple(self.center_word >> 32 * at & 0xFFFFFFFF for at in range(3))
        when = "The input word, counted from the reset, at which the next commit takes effect; low word first"
        lanes = "The lanes' gains, skew, offsets and response, as bandweave retune works them out"
        return (
            Registers(
                "center", "setting", 32, center, "The band's center in units of 2^-64 sample rates; low word first"
            ),
            Registers(
                "when",
                "setting",
                32,
                (0, 0),
                f"{when}. A commit uses it only if it has been written since the previous commit",
            ),
            # A tracking core's lanes are calibrated through its trims.
            *(
                []
                if spec.tracking
                else [Registers("calibration", "setting", self.mantissa_bits, self.calibration, lanes)]
            ),
            Registers("word", "reading", 32, (0, 0), "The number of input words since the reset; low word first"),
        )

    def flags(self, spec: Spec) -> dict[str, str]:
        return PENDING_FLAG | _FLAGS

    def shape(self, spec: Spec) -> list[object]:
        lanes = spec.adc.skews, spec.adc.lane_gains
        return [*lanes, str(self.rate), self.cell_bits, self.served, self.first_fold, self.terms, self.mantissa_bits]

    def is_sound(self, spec: Spec) -> bool:
        if not (self.served and 0 < self.terms < 9 and PLACE_BITS <= self.cell_bits < self.mantissa_bits < 32):
            return False
        folds, rest = divmod(len(self.calibration) - CALIBRATION_HEAD, 2 * self.terms)
        lowest, highest = (max(cell >> self.cell_bits - 2, 1) for cell in (self.served[0][0], self.served[-1][1]))
        return (
            self.can_run()
            and rest == 0
            and self.first_fold <= lowest <= highest < self.first_fold + folds - 1
            and self.serves(self.cell)
            and self.rate > 0
            and 0 < self.limb_bits < 31
            and 0 <= self.time_bits < 62
            and len(self.window) == len(self.window_slope) == self.sent_count // 2 - 3
            and self.setting_count <= len(LEADING_SETTINGS) + CALIBRATION_HEAD + 4 * self.terms
        )
