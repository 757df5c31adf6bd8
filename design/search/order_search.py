"""Finding the lowest order at which a method's unquantized filters reach an error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ..filters.aliasing import estimated_order
from ..filters.methods import METHODS, TIED_METHODS, highest_order
from ..filters.symmetry import find_ties
from ..filters.tap_grid import Complexes, TapGrid
from ..filters.ties import Ties
from ..spec.checked import Spec

# Up to here a design takes a moment, so every order can be afforded.
_QUICK_ORDER = 128
# No method's peak error is further than this below that of least squares.
_BEST_GAIN_DB = 20
# A limit on work: each of these designs can take a minute.
_MOST_SLOW_STEPS = 6
# Rules of thumb: below the first, a doubling that gains less than the second has met the limit of double precision.
_NEAR_FLOOR_DB, _CREEPING_DB = -90, 6
# Ties may cost as much noise as minimax may.
_MOST_TIED_NOISE_DB = 0.05


@dataclass(frozen=True)
class Filters:
    grid: TapGrid
    taps: Complexes
    error_db: float
    ties: Ties = ()

    @property
    def unknowns(self) -> int:
        return int(np.count_nonzero(self.taps.real) + np.count_nonzero(self.taps.imag))


@dataclass
class OrderSearch:
    spec: Spec
    method: str
    progress: Callable[[str], None] = lambda step: None
    known: dict[tuple[int, int], Filters] = field(default_factory=dict)

    def filters(self, order: int, shift: int = 0) -> Filters:
        """``shift`` moves the output instant from the middle of the taps."""
        if (order, shift) not in self.known:
            grid = TapGrid(self.spec, order, TapGrid.centred(self.spec, order).lag + shift)
            taps = METHODS[self.method](grid)
            self.known[order, shift] = Filters(grid, taps, grid.peak_error_db(taps))
            if order > _QUICK_ORDER:
                self.progress(f"Order {order} {reach_in_words(self.known[order, shift].error_db)}")
        return self.known[order, shift]

    def tied(self, free: Filters, *, across_lanes: bool) -> Filters | None:
        """``free`` designed again with the ties that it can afford, if there are any."""
        grid = free.grid
        if self.method not in TIED_METHODS or not (ties := find_ties(grid, free.taps, across_lanes=across_lanes)):
            return None
        taps = TIED_METHODS[self.method](grid, ties)
        if grid.snr_loss_db(taps) > grid.snr_loss_db(free.taps) + _MOST_TIED_NOISE_DB:
            return None
        return Filters(grid, taps, grid.peak_error_db(taps), ties)

    def out_of_reach(self, error_db: float, highest: int) -> bool:
        """The estimate is too gloomy for narrow bands, so least squares, which is quick, has to bear it out."""
        if estimated_order(self.spec, error_db) < 1.1 * highest:
            return False
        quick = self if self.method == "least_squares" else OrderSearch(self.spec, "least_squares")
        return quick.filters(highest).error_db > error_db + (_BEST_GAIN_DB if self.method != "least_squares" else 0)

    def least_order(self, error_db: float, highest: int | None = None) -> int | None:
        """About the lowest order whose unquantized filters reach ``error_db``."""
        low, high, highest = 0, 8, highest or highest_order(self.method)
        if self.out_of_reach(error_db, highest):
            return None
        while (reached := self.filters(high).error_db) > error_db:
            # Past a deep error, a doubling that gains nothing has met the method's floor.
            if high == highest or (low and reached < -50 and reached > self.filters(low).error_db - 1):
                return None
            if high >= _QUICK_ORDER:
                return self._extrapolated(low, high, error_db, highest)
            low, high = high, min(2 * high, highest)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self.filters(middle).error_db <= error_db else (middle, high)
        return high

    def _extrapolated(self, before: int, last: int, error_db: float, highest: int) -> int | None:
        """A long filter's error falls by a steady number of dB a tap, so a few secant steps find the order."""
        missing, meeting = last, None
        for _ in range(_MOST_SLOW_STEPS):
            errors = self.filters(before).error_db, self.filters(last).error_db
            slope = min((errors[1] - errors[0]) / (last - before), -1e-3)
            if not meeting and self._creeps_short_of(error_db, before, last, highest):
                return None
            guess = math.ceil(last + (error_db - 0.3 - errors[1]) / slope)
            guess = min(guess, 2 * last) if errors[1] < _NEAR_FLOOR_DB else guess
            guess = min(max(guess, missing + 1 + missing // 100), highest)
            if missing == highest or (meeting and guess >= meeting - 1 - meeting // 100):
                return meeting
            before, last = last, guess
            if self.filters(guess).error_db <= error_db:
                meeting = guess
            else:
                missing = guess
        return meeting or (highest if self.filters(highest).error_db <= error_db else None)

    def _creeps_short_of(self, error_db: float, before: int, last: int, highest: int) -> bool:
        """Near a method's floor a doubling gains next to nothing, and the longest filters take minutes to show it."""
        reached = self.filters(last).error_db
        if last < 1.5 * before or reached > _NEAR_FLOOR_DB:
            return False
        gain = (self.filters(before).error_db - reached) / math.log2(last / before)
        return gain < _CREEPING_DB and reached - gain * math.log2(highest / last) > error_db


def reach_in_words(error_db: float) -> str:
    """Under -280 dB there is nothing but the rounding of floating point."""
    return f"reaches {error_db:.1f} dB" if error_db > -280 else "is exact"
