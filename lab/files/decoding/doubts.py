"""Signs in the codes themselves that a file has been read wrongly."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

# A signal has at least this many different codes; a constant or a sign extension has two at most.
_SIGNAL_LEVELS = 32


def doubts(codes: NDArray, lanes: int, full_scale: int) -> Iterator[str]:
    levels = [len(np.unique(codes[lane::lanes])) for lane in range(lanes)]
    if min(levels) <= 2 and max(levels) >= _SIGNAL_LEVELS:
        yield (
            f"lane {np.argmin(levels)} hardly changes while others do. If the file holds one sample a row, a word or "
            "a number was split in two: give the word's width with --slot-bits, or save it without thousands "
            "separators."
        )
    # A small signal in the wrong coding wraps around the ends of the range. Unlike a clipped one, it does not pile up.
    sizes = np.abs(codes + 0.5)
    wraps = codes.min() < 0 < codes.max() and sizes.min() > full_scale / 2 and sizes.max() > 0.995 * full_scale
    if wraps and len(np.unique(codes)) >= _SIGNAL_LEVELS and np.mean(sizes > full_scale - 1) < 0.1:
        yield (
            "every code lies near an end of the range, which is what a small signal looks like in the wrong coding. "
            "Check adc.coding."
        )
