"""Which input words and decimations go together."""

import math

from .core_table import MAX_SAMPLES_PER_CLOCK
from .outputs import MAX_DECIMATION
from .quantities import Quantities

# Of the output's rate. The rest is where the decimator turns.
MOST_DECIMATED_SHARE = 0.95
# Of a Nyquist zone of real output, at each of its ends but DC.
REAL_GUARD_SHARE = 0.025


def suits(spec: Quantities, size: int, decimation: int) -> bool:
    """Whether a word of ``size`` samples gives whole outputs, or at most one. The matrix's own halving suits any."""
    return decimation <= spec.stride or decimation >= size or size % decimation == 0


def boundary_reached(spec: Quantities, decimation: int, room: float = 0.0) -> float | None:
    """A boundary between the Nyquist zones of a real output, other than DC, within ``room`` zones of the band."""
    low, high = (2 * decimation * edge for edge in spec.band_edges)
    zone = math.floor(high + room)
    return zone / 2 / decimation if zone > 0 and zone >= low - room else None


def holds_band(spec: Quantities, decimation: int) -> bool:
    """Whether samples at that rate can, and leave a filter room to turn."""
    if spec.output.is_real:
        return not boundary_reached(spec, decimation, REAL_GUARD_SHARE)
    return decimation % 2 == 0 and spec.bandwidth * decimation <= MOST_DECIMATED_SHARE


def possible_words(spec: Quantities) -> list[int]:
    """The samples a clock that the lanes and the decimation allow."""
    sizes = range(spec.adc.lanes, MAX_SAMPLES_PER_CLOCK + 1, spec.adc.lanes)
    return [size for size in sizes if spec.output.rate or suits(spec, size, spec.decimation)]


def possible_decimations(spec: Quantities) -> list[int]:
    """Those that the band and the word allow."""
    factors = range(spec.stride + 1, int(min(1 / spec.bandwidth, MAX_DECIMATION)) + 1)
    return [
        spec.stride,
        *(one for one in factors if suits(spec, spec.samples_per_clock, one) and holds_band(spec, one)),
    ]
