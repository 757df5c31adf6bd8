import numpy as np
import pytest
from scipy.optimize import linprog

from bandweave.design import InputError, make_design
from bandweave.design.filters.least_squares import least_squares
from bandweave.design.filters.minimax import minimax
from bandweave.design.filters.tap_grid import TapGrid
from bandweave.design.filters.window import ideal_filters, window
from bandweave.design.search.tap_search import count_adders
from bandweave.sim import AdcModel, band_limited_noise, exact_output, snr_db
from support import PATTERNS, make_spec


def test_minimax_agrees_with_a_linear_program():
    grid = TapGrid.centred(make_spec(), 30)
    basis = np.exp(-2j * np.pi * np.outer(np.linspace(2.375, 2.775, 240), grid.ages[0]))
    turns = np.exp(2j * np.pi * np.arange(24) / 24)
    rows = np.vstack([(turn * basis).real for turn in turns])
    limits = np.repeat((-0.5j * turns).real, len(basis))
    best = linprog(np.r_[np.zeros(31), 1], np.c_[rows, -np.ones(len(rows))], limits, bounds=(None, None)).fun
    assert grid.peak_error_db(minimax(grid)) == pytest.approx(20 * np.log10(best), abs=0.3)


@pytest.mark.parametrize("lanes", [1, 3, 4, 5])
def test_minimax_beats_least_squares_without_more_noise(lanes):
    grid = TapGrid.centred(make_spec(lanes), 21)
    better, plain = minimax(grid), least_squares(grid)
    assert grid.peak_error_db(better) < grid.peak_error_db(plain) - 2
    assert grid.snr_loss_db(better) < grid.snr_loss_db(plain) + 0.06


def test_minimax_holds_noise_that_least_squares_lets_loose():
    grid = TapGrid.centred(make_spec(3, adc__skews=[0, -0.11, -0.22], band__center=1.52e9, band__width=2.6e8), 26)
    assert grid.snr_loss_db(least_squares(grid)) > 20
    assert grid.snr_loss_db(minimax(grid)) < 1.6


def test_ideal_filter_of_one_lane_is_a_shifted_sinc():
    grid = TapGrid.centred(make_spec(1), 20)
    k = np.arange(-10, 11)
    np.testing.assert_allclose(
        ideal_filters(grid, 0.3)[0], 0.3 * np.sinc(0.3 * k) * np.exp(2.54j * np.pi * k), atol=1e-12
    )


@pytest.mark.parametrize("lanes", PATTERNS)
def test_window_works_for_any_lane_count(lanes):
    grid = TapGrid.centred(make_spec(lanes), 60)
    assert grid.peak_error_db(window(grid)) < -65


def test_wiener_gives_the_best_snr():
    measured = {}
    for method in ("wiener", "least_squares"):
        design = make_design(make_spec(adc__bits=16, adc__snr_db=61.8, filter__method=method, core__output_bits=20))
        signal = band_limited_noise(0.4, 7000, period=1 << 18)
        adc = AdcModel(2.575, 16, [0, -0.15], [1, 1], [0, 0], noise=np.sqrt(7000**2 / 2 * 10**-6.18 - 1 / 12))
        output = exact_output(design, adc.capture(signal, 1 << 18)) / design.gain
        measured[method] = snr_db(output, signal.sample(design.first_output_time, 2, len(output)))
    print(measured)
    assert measured["wiener"] >= 59.7 > measured["least_squares"]


@pytest.mark.parametrize("lanes", [1, 3, 4])
@pytest.mark.long
def test_searched_taps_need_a_fifth_fewer_adders(lanes):
    adders = {}
    for taps in ("searched", "rounded"):
        design = make_design(make_spec(lanes, filter__order=None, filter__taps=taps))
        assert design.peak_error_db <= -80
        adders[taps] = count_adders(design.grid, design.matrix.integer_taps)
    assert adders["searched"] <= 0.8 * adders["rounded"]


def test_search_keeps_what_the_user_set():
    keys = {"core__coefficient_bits": 13, "core__internal_bits": 15, "filter__method": "window"}
    design = make_design(make_spec(filter__order=41, filter__peak_error_db=-50, **keys))
    assert (design.matrix.method, design.order, design.matrix.coefficient_bits, design.matrix.guard_bits) == (
        "window",
        41,
        13,
        3,
    )
    assert np.max(np.abs(design.matrix.integer_taps)) < 1 << 12
    assert design.peak_error_db <= -50


def test_default_target_follows_the_adc():
    design = make_design(make_spec(adc__bits=8, filter__order=None, filter__taps="rounded"))
    assert -60 < design.peak_error_db <= -56


def test_missed_target_names_one_that_can_be_met():
    with pytest.raises(InputError, match="-80 dB cannot be met. The best that can be met is -58 dB.*filter.order"):
        make_design(make_spec(filter__order=40, filter__peak_error_db=-80))
    assert make_design(make_spec(filter__order=40, filter__peak_error_db=-58)).peak_error_db <= -58


@pytest.mark.long
def test_a_target_past_the_methods_floor_is_refused_without_trying_the_longest_filters():
    steps, keys = [], {"filter__method": "least_squares", "filter__taps": "rounded", "output__kind": "real"}
    keys |= {"adc__skews": [0, -0.008, -0.001, -0.01], "adc__gains": [1.04, 1.05, 1.01, 0.1]}
    spec = make_spec(4, band__center=1.34e9, band__width=1.5e8, filter__order=None, filter__peak_error_db=-128, **keys)
    with pytest.raises(InputError, match="The best that can be met is -11"):
        make_design(spec, progress=steps.append)
    assert all(int(step.split()[1]) < 1100 for step in steps if step.startswith("Order"))
