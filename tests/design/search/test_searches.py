"""Each search by itself, against exhaustion or plain arithmetic."""

import itertools
import math

import numpy as np
import pytest
import scipy

from bandweave.design.circuit.netlists.adder_graph import adder_graph
from bandweave.design.filters.low_pass import LowPass
from bandweave.design.filters.methods import METHODS
from bandweave.design.filters.quietest import LoadedGrid
from bandweave.design.filters.tap_grid import TapGrid, join_parts
from bandweave.design.search.cordic_planning import plan_cordic
from bandweave.design.search.loadable_filters import best_rounded, plainly_rounded
from bandweave.design.search.mixer_planning import plan_phasors
from bandweave.design.search.order_search import OrderSearch
from bandweave.design.search.priced_rounding import PricedRounding
from bandweave.design.search.rate_chains import rate_chains
from bandweave.design.search.rotation_search import shorter_stages
from bandweave.design.search.tap_prices import GrowingGraph, tap_prices
from bandweave.design.search.tap_search import TapSearch
from support import make_spec


@pytest.mark.parametrize(("lanes", "error_db"), [(1, -47.3), (2, -33.1), (2, -71.9), (4, -52.7)])
def test_the_order_search_finds_where_the_error_is_first_met(lanes, error_db):
    spec = make_spec(lanes)
    grids = (TapGrid.centred(spec, order) for order in range(1, 70))
    meeting = [grid.order for grid in grids if grid.peak_error_db(METHODS["least_squares"](grid)) <= error_db]
    found = OrderSearch(spec, "least_squares").least_order(error_db)
    # The error does not fall with every single tap.
    assert found in meeting
    assert found <= meeting[0] + 2


def test_the_order_search_gives_up_past_its_limit():
    assert OrderSearch(make_spec(), "least_squares").least_order(-80, highest=16) is None


def test_the_tap_search_meets_its_peak_with_fewer_adders_than_rounding():
    grid = TapGrid.centred(make_spec(), 34)
    ideal, peak_db = METHODS["minimax"](grid), -55
    found = TapSearch(grid, ideal, 10 ** (peak_db / 20), 12, 4095, shift_add=True, beam_width=16).run()
    assert grid.peak_error_db(join_parts(found, 12)) <= peak_db + 0.05
    roundings = ((plainly_rounded(ideal, bits), bits) for bits in range(8, 20))
    rounded = next(taps for taps, bits in roundings if grid.peak_error_db(join_parts(taps, bits)) <= peak_db)

    def adders(taps):
        return np.count_nonzero(taps) + sum(len(adder_graph(taps[0, lane::2].ravel().tolist())) for lane in (0, 1))

    assert adders(found) < adders(rounded)


def test_the_tap_search_returns_nothing_that_misses():
    grid = TapGrid.centred(make_spec(), 34)
    assert TapSearch(grid, METHODS["minimax"](grid), 10 ** (-55 / 20), 5, 31, True, 16).run() is None


def test_a_taps_price_is_its_sum_and_what_the_graph_lacks():
    graph = GrowingGraph.empty().with_tap(7)
    # 7 is there, 9 = 8 + 1 and 57 = 7·8 + 1 take one adder, and 2731 takes more.
    assert tap_prices(np.array([[0, 4, -28, 9, 57]]), [graph]).tolist() == [[0, 1, 1, 2, 2]]
    assert tap_prices(np.array([[2731]]), [graph])[0, 0] > 2


def test_priced_rounding_trades_error_for_adders():
    taps = np.random.default_rng(3).uniform(-200, 200, 12)
    search = PricedRounding(taps, np.eye(12), np.zeros(12, int))
    (exact, many), (cheap, few) = (search.run(np.ones(12), worth) for worth in (0, 30))
    assert exact.tolist() == np.rint(taps).tolist()
    assert few < many
    assert np.sum((cheap - taps) ** 2) <= 30 * (many + 12)


def test_rounding_by_nearest_plane_beats_plain_rounding_in_a_narrow_band():
    grid = LoadedGrid(make_spec(band__width=6.1e7), 24, 12)
    ideal = METHODS["least_squares"](grid)
    errors = [
        grid.peak_error_db(join_parts(one, 9)) for one in (best_rounded(grid, ideal, 9), plainly_rounded(ideal, 9))
    ]
    assert errors[0] < errors[1] - 6


@pytest.mark.parametrize("phases", [[0.0375, 0.1625], [0.013, 0.263, 0.41]])
def test_fewer_rotations_reach_every_phase(phases):
    shifts = shorter_stages(phases, 1e-4, 14)
    assert len(shifts) < 14
    signs = itertools.product((1, -1), repeat=len(shifts))
    angles = [sum(sign * math.atan(2.0**-shift) for sign, shift in zip(one, shifts, strict=True)) for one in signs]
    for phase in phases:
        assert min(abs(math.remainder(angle - math.tau * phase, math.pi / 2)) for angle in angles) <= 1e-4


@pytest.mark.parametrize("planner", [plan_cordic, plan_phasors])
@pytest.mark.parametrize("center", [2.575e9, 2.57513e9])
def test_a_mixer_is_within_its_tolerance_and_a_looser_one_is_no_larger(planner, center):
    grid = TapGrid.centred(make_spec(band__center=center), 8)
    fine, coarse = (planner(grid, tolerance) for tolerance in (1e-4, 1e-2))
    assert fine.peak_error <= 1e-4
    assert coarse.peak_error <= 1e-2
    assert (len(coarse.rounded_shifts), coarse.phase_bits) <= (len(fine.rounded_shifts), fine.phase_bits)


@pytest.mark.parametrize(("samples", "decimation"), [(2, 4), (2, 100), (8, 4), (8, 202), (6, 96), (16, 1024)])
def test_every_rate_chain_gives_the_decimation(samples, decimation):
    spec = make_spec(band__width=3e5, core__samples_per_clock=samples, output__decimation=decimation)
    chains = list(rate_chains(spec))
    assert len(set(chains)) == len(chains) > 0
    for chain in chains:
        assert 2 * math.prod(place.factor for place in chain) == decimation
        assert all(place.samples % place.factor == 0 for place in chain if place.kind == "parallel")


@pytest.mark.parametrize(("center", "length"), [(0, 180), (0.2113, 181), (0.2113, 230), (0.47, 181)])
def test_a_last_filter_is_as_good_as_it_says(center, length):
    problem = LowPass((), 0.02, 0.04, 1e-3, 1e-3, center)
    taps = problem.design(length)
    frequencies, response = scipy.signal.freqz(taps, worN=1 << 14, fs=1)
    distance, sizes = np.abs(frequencies - center), np.abs(response)
    worst = max(np.max(np.abs(sizes[distance <= 0.02] - 1)), np.max(sizes[distance >= 0.04])) / 1e-3
    assert worst <= 1.02 * problem.worst(taps) <= 1
