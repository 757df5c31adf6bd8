"""A reloadable matrix for every center in ``core.carriers``: its order, and taps wide enough for the worst of them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..filters.carriers import at_center
from ..filters.tap_grid import Complexes, TapGrid, join_parts
from ..spec.checked import Spec
from ..spec.core_table import MAX_COEFFICIENT_BITS
from ..stages.coverage import Coverage
from ..stages.design import Design
from .hardware_choice import cheapest_build
from .loadable_filters import MatrixShape, best_rounded, plainly_rounded
from .mixer_planning import mixer_tolerance
from .quantize import DSP_BITS, ROUNDING_SHARE, completed, quantizer_noise, round_taps, rounding_noise_for
from .range_filters import RangeFilters
from .range_order import order_for_range
from .targets import SLACK_DB, matrix_spec, must_meet_target

# Room above the largest tap seen, for the centers between those that are tried, and for drift.
_TAP_ROOM = 1.15
# Left for rounding the taps. The larger ones cost a few more taps, and are tried before a tap outgrows a DSP block.
_ROUNDING_MARGINS_DB = (2.0, 4.0, 7.0)
# No margin wins back more than this of what rounding costs.
_MOST_WON_BACK_DB = 3.0
# With a fixed order a larger margin serves fewer centers, and is not taken if it keeps less than this share.
_LEAST_KEPT = 0.95
_ROUNDED_CENTERS = 20


def range_design(spec: Spec, method: str, progress: Callable[[str], None]) -> Design | None:
    """All that is ahead of any decimator; or ``None`` if the target is missed even at the spec's own center.

    Its ``coverage`` has the centers that it was made for, and no figures yet.
    """
    if must_meet_target(spec):
        design = _for_target(spec, method, progress)
        return design if design and design.peak_error_db <= spec.target_db else None
    # Wiener trades peak error for noise on purpose, so it gets the order that least squares would need.
    order = spec.filter.order or order_for_range(RangeFilters(spec, "least_squares", 0))
    return (
        _Candidate(RangeFilters(spec, method, 0), order).built(spec.core.coefficient_bits or DSP_BITS)
        if order
        else None
    )


def filters_across(front: Design) -> Iterator[tuple[TapGrid, Complexes]]:
    """The unquantized filters at each center that ``front`` was made for."""
    if coverage := front.coverage:
        shape, spec = MatrixShape.of(front), matrix_spec(front.spec)
        for there in (at_center(spec, center) for center in coverage.centers):
            yield shape.grid(there), shape.filters(there, front.matrix.method, coverage.rounding_margin_db)


def _for_target(spec: Spec, method: str, progress: Callable[[str], None]) -> Design | None:
    bits, tried = spec.core.coefficient_bits or DSP_BITS, list[_Candidate]()
    for margin_db in _ROUNDING_MARGINS_DB:
        filters = RangeFilters(spec, method, margin_db)
        progress(f"Designing for {spec.target_db - margin_db:g} dB at {len(filters.ideal_losses)} centers")
        if not (order := spec.filter.order or order_for_range(filters)):
            break
        candidate = _Candidate(filters, order)
        if tried and len(candidate.served) < _LEAST_KEPT * len(tried[0].served):
            break
        tried.append(candidate)
        if (shortfall_db := candidate.shortfall_db(bits)) <= 0:
            return candidate.built(bits)
        if shortfall_db > _MOST_WON_BACK_DB:
            break
    if not tried:
        return None
    if spec.core.coefficient_bits:
        return tried[-1].built(bits)
    wider = (more for more in range(bits + 1, MAX_COEFFICIENT_BITS) if tried[0].shortfall_db(more) <= 0)
    return tried[0].built(next(wider, MAX_COEFFICIENT_BITS))


@dataclass(frozen=True)
class _Candidate:
    filters: RangeFilters
    order: int

    @cached_property
    def served(self) -> list[float]:
        return self.filters.served(self.order)

    def fraction_bits(self, bits: int) -> int:
        own = self.filters.at(self.filters.spec.band.center, self.order)
        every = np.vstack([own.taps, *(self.filters.at(center, self.order).taps for center in self.served)])
        return round_taps(own.grid, _TAP_ROOM * every, bits)[1]

    def shortfall_db(self, bits: int) -> float:
        """How far the rounded taps miss the target and its slack, at the worst of a sample of the centers."""
        fraction_bits, errors = self.fraction_bits(bits), [-np.inf]
        for center in self.served[:: 1 + len(self.served) // _ROUNDED_CENTERS]:
            there = self.filters.at(center, self.order)
            rounded = best_rounded(there.grid, there.taps, fraction_bits, tries=1)
            errors.append(there.grid.peak_error_db(join_parts(rounded, fraction_bits), 16))
        return max(errors) - (self.filters.spec.target_db - SLACK_DB)

    def built(self, bits: int) -> Design:
        spec, shape, fraction_bits = self.filters.spec, self.filters.shape(self.order), self.fraction_bits(bits)
        own = self.filters.at(spec.band.center, self.order)
        if must_meet_target(spec):
            taps = best_rounded(own.grid, own.taps, fraction_bits)
            noise = rounding_noise_for(own.grid, own.taps, spec.target_db)
        else:
            taps = plainly_rounded(own.taps, fraction_bits)
            noise = ROUNDING_SHARE * quantizer_noise(own.grid, own.taps)
        design = cheapest_build(
            TapGrid(spec, self.order, shape.lag),
            method=self.filters.method,
            ideal=own.taps,
            taps=taps,
            coefficient_bits=bits,
            fraction_bits=fraction_bits,
            mixer_tolerance=mixer_tolerance(spec, own.grid.peak_error_db(join_parts(taps, fraction_bits))),
            rounding_noise=noise,
        )
        design = replace(design, coverage=Coverage(self.filters.margin_db, tuple(self.served)))
        return completed(design.with_matrix(one_tap_real=shape.one_tap_real))
