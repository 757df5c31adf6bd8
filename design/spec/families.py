"""What each FPGA family offers a core."""

from dataclasses import dataclass
from typing import Literal

from .checked import Spec


@dataclass(frozen=True)
class Silicon:
    """``steered_adders``: one LUT a bit can both add and pick or negate what it adds. ``cascade``: how many DSP
    blocks to chain through their own adders, if they have any. ``multiplier`` is a block's two widths.

    ``mhz`` and ``dsp_mhz`` are about the most that a core reaches in the fastest grade, without and with DSP blocks.
    Those of the Lattice parts are routed figures; the others are guesses from the data sheets.

    ``block_luts`` is the price of a DSP block in every search: the LUTs that one saves, as bench/prices.py measures it.
    ``flip_flop_luts`` is what a flip-flop has to save where a circuit can trade one for the other: a rule of thumb.
    ``adder_inputs`` is how many numbers one carry chain adds, at one LUT a bit.
    """

    title: str
    lut_inputs: Literal[4, 6]
    multiplier: tuple[int, int]
    mhz: float | None
    dsp_mhz: float | None
    block_luts: int
    steered_adders: bool = False
    cascade: int = 0
    adder_inputs: Literal[2, 3] = 2
    flip_flop_luts: float = 0.1

    def fits_a_block(self, sample_bits: int, coefficient_bits: int) -> bool:
        return sample_bits <= self.multiplier[0] and coefficient_bits <= self.multiplier[1]


PORTABLE = Silicon("ECP5 (portable Verilog)", 4, (18, 18), None, None, 27)
FAMILIES = {
    "ecp5": Silicon("ECP5", 4, (18, 18), 340, 300, 27, steered_adders=True),
    # Each flip-flop takes a logic cell, as a LUT does.
    "ice40": Silicon("iCE40 UltraPlus", 4, (16, 16), 75, 50, 39, flip_flop_luts=1),
    # A cascade has to lie in one column, and the smallest parts' columns are one clock region high.
    "series7": Silicon(
        "7-series", 6, (25, 18), 500, 500, 35, steered_adders=True, cascade=20, adder_inputs=3, flip_flop_luts=0.05
    ),
    "ultrascale": Silicon(
        "UltraScale+", 6, (25, 18), 700, 700, 34, steered_adders=True, cascade=24, adder_inputs=3, flip_flop_luts=0.05
    ),
    "cyclone5": Silicon("Cyclone V", 6, (18, 18), 280, 250, 30),
}


def silicon_of(spec: Spec) -> Silicon:
    return FAMILIES[spec.core.family] if spec.core.family else PORTABLE
