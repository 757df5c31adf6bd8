"""Every phase that a mixer can be given, against the exact turn."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from bandweave.design import make_design
from bandweave.design.filters.tap_grid import TapGrid
from bandweave.design.search.mixer_planning import plan_mixer
from bandweave.sim.stages.mixer import model_mixer, turn
from support import make_spec

# Large enough that the rounding of the samples does not show.
SAMPLE = 3 << 38, -(5 << 37)


def ratios(plan, turned, turns):
    return turned @ [1, 1j] / (plan.gain * complex(*SAMPLE) * np.exp(2j * np.pi * turns))


@pytest.mark.parametrize(
    ("rotation", "family", "finest"),
    [("cordic", None, 3e-9), ("multipliers", None, 3e-5), ("multipliers", "series7", 3e-5)],
)
def test_an_accumulators_mixer_keeps_its_stated_error_at_every_tolerance(rotation, family, finest):
    grid, rng = TapGrid.centred(make_spec(band__center=2.57513e9, core__family=family), 8), np.random.default_rng(0)
    for tolerance in np.geomspace(finest, 5e-3, 14):
        plan = plan_mixer(grid, tolerance, rotation)
        exact = rng.integers(0, 1 << 64, 60_000, dtype=np.uint64)
        phases = ((exact + np.uint64(plan.phase_bias)) >> np.uint64(64 - plan.phase_bits)).astype(np.int64)
        errors = ratios(plan, turn(plan, np.tile(SAMPLE, (len(exact), 1)), phases), exact / 2.0**64) - 1
        assert 0.4 * plan.peak_error < np.abs(errors).max() <= plan.peak_error <= tolerance
        # A mean error would add to the filter's, and nothing allows for one.
        assert abs(errors.mean()) < 0.03 * tolerance


@pytest.mark.parametrize("center", [2.575e9, 2.5625e9, 2.53e9, 2.504e9, 2.625e9])
def test_a_tables_mixer_keeps_its_stated_error(center):
    design = make_design(make_spec(band__center=center, filter__order=2))
    for tolerance in (3e-3, 4e-4, 5e-5, 2e-6):
        plan = plan_mixer(design.grid, tolerance, "cordic")
        turns = [float((plan.start + number * plan.step) % 1) for number in range(130)]
        errors = ratios(plan, model_mixer(design, plan, np.tile(SAMPLE, (130, 1))), np.array(turns)) - 1
        assert np.abs(errors).max() == pytest.approx(plan.peak_error, abs=1e-9)
        assert plan.peak_error <= tolerance


@pytest.mark.parametrize("center", [2.57513e9, 2_575_130_001, 2.5e9 + 1e9 / 4096])
def test_an_exact_accumulator_has_not_drifted_after_centuries(center):
    design = make_design(make_spec(band__center=center, filter__order=2))
    plan, first, sums = plan_mixer(design.grid, 5e-5, "cordic"), 2**63 - 12345, np.tile(SAMPLE, (500, 1))
    turns = np.array([float((plan.start + (first + number) * plan.step) % 1) for number in range(500)])
    assert plan.is_exact
    assert plan.step == -2 * Fraction(center) / 10**9 % 1
    assert np.abs(ratios(plan, model_mixer(design, plan, sums, first), turns) - 1).max() <= plan.peak_error
    early = (model_mixer(design, one, sums) for one in (plan, replace(plan, is_exact=False)))
    np.testing.assert_array_equal(*early)
