"""The cheapest design whose quantized taps meet a peak error.

The order is the lowest that meets the target unquantized, or one of the next few. Taps that mirror each other may be
tied to share a product: only for minimax and least squares, never for a reloadable or real core, and as a rule not for
one that decimates or rejects. The search counts its work and never times it, so a slower machine finds the same.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..circuit.cost import estimate_cost, price
from ..filters.aliasing import deepest_db, estimated_order, is_modest, transition_width
from ..filters.methods import highest_order, method_for
from ..filters.tap_grid import Integers, TapGrid, join_parts
from ..spec.core_table import MAX_COEFFICIENT_BITS
from ..spec.errors import SpecError
from ..spec.nearby_bands import band_mends
from ..spec.spec_file import with_keys
from ..spec.tables import MAX_ORDER
from ..spec.units import format_frequency
from ..stages.design import Design
from .hardware_choice import cheapest_build
from .kinds import hardware_options, matrix_style
from .mixer_planning import mixer_tolerance, plan_mixer
from .order_search import Filters, OrderSearch, reach_in_words
from .quantize import DSP_BITS, round_taps, rounding_noise_for
from .shortfall import Shortfall, eased
from .tap_search import STRATEGIES, TapSearch

# Once the unquantized filter has this much to spare, more order buys less than it costs.
_ENOUGH_SPARE_DB = 5.0
# A real core stands in an ADC's own path, where a few percent of its size are not worth more delay.
_ENOUGH_FOR_REAL_DB = 1.5
# A filter with less than this to spare cannot be quantized at a sensible width.
_LEAST_SPARE_DB = 0.2
# Double precision cannot be trusted with the normal equations much below this.
DEEPEST_TARGET_DB = -130
# Limits on work: the longest filter whose taps are searched, or whose alignments are tried; the tied filters tried.
_LONGEST_SEARCHED_FILTER = 600
_SLOW_ORDER = 200
_TIED_CANDIDATES = 2
# Searching harder seldom saves this share of a first try, so tied taps that far ahead have won.
_CLEAR_LEAD = 0.03
_TIE_SHARE, _MOST_TIE_LUTS = 0.002, 20
# Kaiser's rule is for minimax. Least squares has taken up to half as many taps again; the rest is room to quantize.
_ORDER_RESERVE = 1.6
# A peak error above this is itself a warning, so it is not offered.
_LEAST_USEFUL_DB = -20


def _in_words(changes: dict[str, Any]) -> str:
    return " and ".join(f'set {key} = "{value}"' if value else f"remove {key}" for key, value in changes.items())


class DesignSearch(OrderSearch):
    """Chooses what the spec leaves open: order, tap alignment, taps, word lengths and the mixer."""

    def run(self, target_db: float) -> Design | None:
        if target_db < DEEPEST_TARGET_DB:
            return None
        if not self.spec.filter.order:
            self.progress(f"Finding the order for {target_db:g} dB: about {estimated_order(self.spec, target_db)}")
        return None if self._is_far_too_long(target_db) else self._cheapest(target_db, thorough=True)

    def refusal(self, target_db: float) -> SpecError:
        """Why ``run`` found nothing, and what would mend that. Trying the mends takes a while."""
        highest = highest_order(self.method)
        tried = not self.spec.filter.order and (highest, 0) in self.known
        too_long = tried and self.filters(highest).error_db > max(target_db - 3, -100)
        explain = self._explain_length if too_long or self._is_far_too_long(target_db) else self._explain_miss
        return explain(target_db).refusal(self.spec)

    def _is_far_too_long(self, target_db: float) -> bool:
        is_searched = not self.spec.filter.order and target_db >= DEEPEST_TARGET_DB
        return is_searched and self.out_of_reach(target_db, highest_order(self.method))

    def _best_aligned(self, order: int) -> Filters:
        shifts = (0, -1, 1) if self.filters(order).unknowns < 1000 and order <= _SLOW_ORDER else (0,)
        return min((self.filters(order, shift) for shift in shifts), key=lambda filters: filters.error_db)

    def _rounds(self, target_db: float) -> Iterator[list[Filters]]:
        """Filters worth quantizing, then longer ones in case the word lengths are too tight for those."""
        if self.spec.filter.order:
            yield [self._best_aligned(self.spec.filter.order)]
            return
        if (least := self.least_order(target_db - _LEAST_SPARE_DB)) is None:
            return
        highest, found = highest_order(self.method), []
        enough_db = _ENOUGH_FOR_REAL_DB if self.spec.output.is_real else _ENOUGH_SPARE_DB
        orders = range(max(least - 1, 1), min(least + 4 + least // 6, highest) + 1, 1 + least // 64)
        for order in orders if least <= _SLOW_ORDER else (least, min(least + least // 25, highest)):
            found.append(self._best_aligned(order))
            if found[-1].error_db <= target_db - enough_db:
                break
        # A longer filter that is no more accurate cannot be cheaper.
        useful = [
            one for at, one in enumerate(found) if all(one.error_db < other.error_db - 0.3 for other in found[:at])
        ]
        yield useful[-max(1, min(4, 2000 // useful[-1].unknowns)) :]
        for growth in (1.1, 1.3):
            yield [self.filters(min(math.ceil(growth * order), highest))]

    def _tied_candidates(self, free: list[Filters], target_db: float) -> list[Filters]:
        style, longest = matrix_style(self.spec), free[-1].grid.order
        if style.loadable or style.shared or not free[-1].grid.only_cancels_image or longest > _LONGEST_SEARCHED_FILTER:
            return []
        # An input's adder graph shares only that input's products; a pre-adder joins any two.
        across_lanes = style.by_rows or not style.adder_graphs
        tied = [self.tied(filters, across_lanes=across_lanes) for filters in free[-_TIED_CANDIDATES:]]
        # Ties cost some accuracy, which one more tap at each end wins back.
        wanting = tied[-1] and tied[-1].error_db > target_db - _ENOUGH_SPARE_DB
        if wanting and not self.spec.filter.order and longest + 2 <= _SLOW_ORDER:
            tied.append(self.tied(self._best_aligned(longest + 2), across_lanes=across_lanes))
        return [filters for filters in tied if filters and filters.error_db < target_db]

    def _first_tries(self, candidates: list[Filters], target_db: float) -> list[tuple[Design, Filters]]:
        """A quick design from each candidate that gives one, cheapest first."""
        tries = []
        for filters in candidates:
            self.progress(
                f"Choosing the {'tied ' if filters.ties else ''}taps for order {filters.grid.order}, "
                f"which {reach_in_words(filters.error_db)}"
            )
            rounded = self._rounded(filters, target_db)
            searched = self._searched(filters, target_db, effort=400, strategy=STRATEGIES[0])
            if designs := [design for design in (rounded, searched) if design]:
                tries.append((min(designs, key=price), filters))
        return sorted(tries, key=lambda one: price(one[0]))

    def _harder_tries(self, first_tries: list[tuple[Design, Filters]], target_db: float) -> Iterator[Design]:
        promising = [filters for _, filters in first_tries]
        trials = list(itertools.product(promising, STRATEGIES))[: min(600 // promising[0].unknowns, 6)]
        # Taps with a bit less have fewer ways to meet the target, but the adders that make them are narrower.
        coarser = int(matrix_style(self.spec).adder_graphs)
        for trial, (filters, strategy) in enumerate(trials, 1):
            self.progress(f"Searching harder at order {filters.grid.order}: {trial} of {len(trials)}")
            if design := self._searched(filters, target_db, effort=3000, strategy=strategy, coarser=coarser):
                yield design

    def _cheapest(self, target_db: float, *, thorough: bool) -> Design | None:
        designs: list[Design] = []
        for candidates in self._rounds(target_db):
            free = self._first_tries(candidates, target_db)
            if free and not thorough:
                return free[0][0]
            tied = self._first_tries(self._tied_candidates(candidates, target_db), target_db)
            designs += [design for design, _ in free + tied]
            free_size = price(free[0][0]) if free else math.inf
            if thorough and tied and price(tied[0][0]) < free_size:
                designs += self._harder_tries(tied, target_db)
            # Tied taps alone do not end the search: the next round's free ones may yet be cheaper.
            if free:
                if min(map(price, designs)) > (1 - _CLEAR_LEAD) * free_size:
                    designs += self._harder_tries(free, target_db)
                break
        if not designs:
            return None
        # Prices this close are a tie. Each adder also takes a register, and in some flows a cell at each end.
        least = min(map(price, designs))
        tied_for_least = [one for one in designs if price(one) <= least + min(_TIE_SHARE * least, _MOST_TIE_LUTS)]
        return min(tied_for_least, key=lambda one: (estimate_cost(one).adders, price(one)))

    def _allowed_peak(self, grid: TapGrid, target_db: float) -> float:
        """The mixer's mean phase error adds to the filter's error, so it comes out of the target."""
        mixer = plan_mixer(grid, mixer_tolerance(self.spec, target_db), hardware_options(self.spec)[0][1])
        assert mixer
        # The thousandth covers peaks that fall between the frequencies looked at.
        return 0.999 * 10 ** (target_db / 20) - min(mixer.mean_error, 0.5 * 10 ** (target_db / 20))

    def _rounded(self, filters: Filters, target_db: float) -> Design | None:
        set_bits, grid = self.spec.core.coefficient_bits, filters.grid
        allowed_db = 20 * math.log10(self._allowed_peak(grid, target_db))
        if filters.error_db > allowed_db + 1:
            return None
        fewest = min(max(int(-target_db / 6) - 3, 2), MAX_COEFFICIENT_BITS)
        # Bits that a DSP block has anyway are worth having for other bands.
        fewest = max(fewest, DSP_BITS) if matrix_style(self.spec).loadable else fewest
        for bits in [set_bits] if set_bits else range(fewest, MAX_COEFFICIENT_BITS + 1):
            taps, fraction_bits = round_taps(grid, filters.taps, bits)
            if grid.peak_error_db(join_parts(taps, fraction_bits)) <= allowed_db:
                return self._design(filters, taps, bits, fraction_bits, target_db)
        return None

    def _searched(
        self, filters: Filters, target_db: float, *, effort: int, strategy: tuple[int, int, int], coarser: int = 0
    ) -> Design | None:
        spec, grid, style = self.spec, filters.grid, matrix_style(self.spec)
        peak = self._allowed_peak(grid, target_db)
        spare = peak - 10 ** (filters.error_db / 20)
        if spare <= 0 or grid.order > _LONGEST_SEARCHED_FILTER or spec.filter.taps == "rounded" or style.loadable:
            return None
        shift_add = style.adder_graphs
        fraction_bits = round(math.log2(math.sqrt(grid.order + 1) / spare)) - coarser
        fits_a_dsp = not shift_add and fraction_bits <= round_taps(grid, filters.taps, DSP_BITS)[1] + 2
        bits = spec.core.coefficient_bits or (DSP_BITS if fits_a_dsp else MAX_COEFFICIENT_BITS)
        finest = round_taps(grid, filters.taps, bits)[1]
        fraction_bits = min(fraction_bits, finest)
        limit = (1 << max(bits - 1 - (finest - fraction_bits), 0)) - 1
        width = min(max(effort // filters.unknowns, 2), 64)
        taps = TapSearch(grid, filters.taps, peak, fraction_bits, limit, shift_add, width, strategy, filters.ties).run()
        if taps is None or not taps.any() or grid.peak_error_db(join_parts(taps, fraction_bits)) > target_db:
            return None
        unused = int(np.bitwise_or.reduce(taps, axis=None))
        shift = finest - fraction_bits if spec.core.coefficient_bits else 1 - (unused & -unused).bit_length()
        taps = taps << shift if shift > 0 else taps >> -shift
        return self._design(filters, taps, spec.core.coefficient_bits, fraction_bits + shift, target_db)

    def _design(
        self, filters: Filters, taps: Integers, bits: int | None, fraction_bits: int, target_db: float
    ) -> Design:
        return cheapest_build(
            filters.grid,
            method=self.method,
            ideal=filters.taps,
            taps=taps,
            coefficient_bits=bits,
            fraction_bits=fraction_bits,
            mixer_tolerance=mixer_tolerance(self.spec, target_db),
            target_db=target_db,
            rounding_noise=rounding_noise_for(filters.grid, filters.taps, target_db),
        )

    def _explain_length(self, target_db: float) -> Shortfall:
        spec, highest = self.spec, highest_order(self.method)
        needed, gap = max(estimated_order(spec, target_db), highest + 1), transition_width(spec) * spec.adc.sample_rate
        mends = band_mends(spec, is_modest)
        if highest < MAX_ORDER and _ORDER_RESERVE * estimated_order(spec, deepest_db(spec)) < MAX_ORDER:
            mends.append('set filter.method = "least_squares", which allows a higher order')
        targets = range(math.floor(target_db) + 1, _LEAST_USEFUL_DB + 1)
        return Shortfall(
            f"filter.peak_error_db: {self._asked(target_db)} cannot be met: it needs an order of about {needed}, and "
            f"{self.method} stops at {highest}. The band comes within {format_frequency(float(f'{gap:.3g}'))} of an "
            f"image{' or a rejected range' if spec.reject else ''} that these lanes cannot separate from it, and the "
            "filter's transition band has to fit in that gap.",
            self._easier_in_length(targets, highest),
            tuple(mends),
        )

    def _easier_in_length(self, targets: range, highest: int) -> int | None:
        """Kaiser's rule knows nothing of noisy skews or a method's floor, so a quick design has to bear it out."""
        order = min(highest, highest_order("minimax"))
        method = "least_squares" if self.method == "minimax" else self.method
        if not targets or estimated_order(self.spec, targets[-1]) > order:
            return None
        reached = OrderSearch(eased(self.spec, targets[-1]), method).filters(order).error_db
        return next((target for target in targets if target >= reached + _ENOUGH_SPARE_DB), None)

    def _asked(self, target_db: float) -> str:
        return f"{target_db:g} dB" + ("" if self.spec.filter.peak_error_db else " (the default for adc.bits)")

    def _explain_miss(self, target_db: float) -> Shortfall:
        self.progress("Finding the best that can be met")
        floor_db = min((known.error_db for known in self.known.values()), default=DEEPEST_TARGET_DB - 1)
        missed = math.floor(max(target_db, floor_db, DEEPEST_TARGET_DB - 1))
        step, best = 1, None
        while not best and missed < -1:
            asked = min(missed + step, -1)
            # Rejected ranges and a decimator's noise are weighed against the target: each then has its own filters.
            weighed = self.spec.reject or self.spec.passband
            search = DesignSearch(eased(self.spec, asked), self.method) if weighed else self
            best = search._cheapest(asked, thorough=False)
            if best and step > 1:
                step, best = 1, None
            elif not best:
                missed, step = asked, 2 * step
        reached = (
            f"The best that can be met is {missed + 1} dB, at order {best.order}."
            if best
            else "No useful accuracy can be met."
        )
        return Shortfall(
            f"filter.peak_error_db: {self._asked(target_db)} cannot be met. {reached}",
            missed + 1 if best else None,
            tuple(self._mends_that_meet(target_db)) if target_db >= DEEPEST_TARGET_DB else (),
        )

    def _mends_that_meet(self, target_db: float) -> list[str]:
        """Each key that alone stands in the way; or else, the fewest that do so together."""
        spec = self.spec
        freed: dict[str, Any] = {"filter.order": None} if spec.filter.order else {}
        if spec.core.coefficient_bits:
            freed["core.coefficient_bits"] = None
        if self.method != "minimax" and (spec.filter.order or 0) <= highest_order("minimax"):
            freed["filter.method"] = "minimax"
        for count in range(1, len(freed) + 1):
            groups = (dict(group) for group in itertools.combinations(freed.items(), count))
            if mends := list(filter(None, (self._mend_by(changes, target_db) for changes in groups))):
                return mends
        # The band is too hard whatever the keys say.
        freed_spec, words = with_keys(spec, freed), f" and {_in_words(freed)}" if freed else ""
        return [mend + words for mend in band_mends(freed_spec, is_modest)] if not is_modest(freed_spec) else []

    def _mend_by(self, changes: dict[str, Any], target_db: float) -> str | None:
        # Rounded taps are found much sooner, and searched ones do no worse.
        spec = with_keys(self.spec, changes | {"filter.taps": "rounded"})
        method = method_for(spec)
        if not spec.filter.order and not is_modest(spec):
            # Too slow to try. Kaiser's rule has to do, and only where the order is all that stands in the way.
            is_short = _ORDER_RESERVE * estimated_order(spec, deepest_db(spec)) < highest_order(method)
            if spec.core.coefficient_bits or method != "minimax" or not is_short:
                return None
        elif not DesignSearch(spec, method)._cheapest(target_db, thorough=False):
            return None
        return _in_words(changes)
