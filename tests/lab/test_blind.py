import runpy
from dataclasses import replace

import numpy as np
import pytest

from bandweave.design import InputError, make_design
from bandweave.lab.blind import calibrate_blind
from bandweave.sim import AdcModel, Tones, band_limited_noise, make_scene
from support import ROOT, calibrated, make_spec, slightly_off, worst_image_db

ACROSS = np.linspace(-0.5, 0.5, 21) * 0.9993
TRIAL = runpy.run_path(str(ROOT / "bench" / "blind.py"))
GOOD = make_spec(adc__gains=[1, 1.01], adc__offsets=[11, -23])
COUNT = 1 << 16


@pytest.mark.parametrize(("lanes", "width"), [(2, 4e8), (3, 2e8), (4, 4e8), (8, 2.5e8)])
def test_blind(tmp_path, lanes, width):
    spec = make_spec(lanes, adc__bits=14, band__width=width)
    adc = slightly_off(spec, noise=2000 / np.sqrt(2) * 1e-3)
    codes = adc.capture(band_limited_noise(spec.bandwidth, 2000, period=1 << 19), 1 << 18)
    result = calibrated(tmp_path, spec, codes, blind=True)
    before, after = (
        worst_image_db(make_design(one), replace(adc, offsets=one.adc.lane_offsets), spec.bandwidth * ACROSS)
        for one in (spec, result.spec)
    )
    print(f"{lanes} lanes: image {before:.1f} dB before, {after:.1f} dB after")
    assert before > -35
    assert after <= -70
    for estimate, truth in ((result.skews, adc.skews), (result.gains, adc.gains), (result.offsets, adc.offsets)):
        assert np.all(np.abs(np.subtract(estimate.values, truth)) <= 4.5 * np.array(estimate.uncertainties) + 1e-12)


def test_blind_finds_offsets_that_stand_clear_of_the_signal(tmp_path):
    spec = make_spec(adc__skews=[0, 0], band__center=2.2e8, band__width=3e8)
    adc = slightly_off(spec)
    codes = adc.capture(band_limited_noise(0.3, 500, period=1 << 16), 1 << 16)
    assert calibrated(tmp_path, spec, codes, blind=True).offsets.values == pytest.approx(adc.offsets, abs=0.02)


@pytest.mark.parametrize(
    ("keys", "signal", "message"),
    [
        (
            {"band__center": 2.5e9 + 4e7},
            band_limited_noise(0.4, 500, period=1 << 15).filtered(lambda at: abs(at + 0.04) < 0.1),
            "does not determine",
        ),
        ({}, band_limited_noise(0.7, 500, period=1 << 15), "is not empty"),
        ({}, Tones([0], [0]), "holds no signal"),
        ({"band__center": 2.25e9}, band_limited_noise(0.4, 500, period=1 << 15), "has an alias outside the band"),
    ],
    ids=range(4),
)
def test_blind_refuses_what_it_cannot_determine(tmp_path, keys, signal, message):
    spec = make_spec(**keys)
    with pytest.raises(InputError, match=message):
        calibrated(tmp_path, spec, slightly_off(spec).capture(signal, 1 << 15), blind=True)


def blind(spec, adc, *extras, width=0.4):
    """Noise across ``width``, and the ``extras``, through ``adc``."""
    bare = replace(adc, noise=0, offsets=np.zeros(len(adc.skews)))
    analog = adc.analog(band_limited_noise(width, 400, period=2 * COUNT), COUNT)
    return calibrate_blind(spec, [("a.npy", np.rint(analog + sum(bare.analog(one, COUNT) for one in extras)))])


def values(found):
    return found.skews.values, found.gains.values, found.offsets.values


def test_a_good_spec_is_kept_and_says_so():
    found = blind(GOOD, AdcModel.from_spec(GOOD))
    assert values(found) == ((0, -0.15), (1, 1.01), (11, -23))
    assert found.warnings == ()
    assert "the gain of lane 1; the skew of lane 1; the offsets" in found.notes[0]
    assert f"{found.image_db:.0f} dB" in found.notes[-1]


def test_a_carrier_at_the_lane_rate_is_not_taken_for_offsets():
    found = blind(GOOD, AdcModel.from_spec(GOOD), Tones([-0.075], [300j]))
    assert values(found) == ((0, -0.15), (1, 1.01), (11, -23))
    (warning,) = found.warnings
    assert warning.startswith("a.npy: the offsets could not be measured")
    assert "carrier at 2.5 GHz" in warning


@pytest.mark.parametrize(
    "extra",
    [Tones([0.2131], [5.6]), Tones([-0.2417], [400]), band_limited_noise(0.46, 10, period=COUNT, seed=1)],
    ids=["-37 dB tone", "0 dB tone", "skirts"],
)
def test_what_lies_beside_the_band_is_left_out(extra):
    found = blind(GOOD, AdcModel.from_spec(GOOD), extra)
    assert values(found) == ((0, -0.15), (1, 1.01), (11, -23))
    assert any(note.startswith("Left out") for note in found.notes)


def test_a_drifted_skew_alone_is_replaced_despite_a_tone_beside_the_band():
    adc = replace(AdcModel.from_spec(GOOD), skews=[0, -0.148])
    found = blind(GOOD, adc, Tones([0.2131], [400]))
    assert found.skews.values[1] == pytest.approx(-0.148, abs=1e-5)
    assert found.gains.values == (1, 1.01)
    assert "offsets could not be measured" in found.warnings[-1]


def test_a_tone_beside_the_band_does_not_stand_in_for_a_missing_signal():
    with pytest.raises(InputError, match="does not determine|holds no signal"):
        calibrate_blind(
            GOOD, [("a.npy", AdcModel.from_spec(GOOD).capture(Tones([0.2131], [400]), COUNT).astype(float))]
        )
    found = blind(GOOD, AdcModel.from_spec(GOOD), Tones([0.2131], [400]), width=0.05)
    assert values(found) == ((0, -0.15), (1, 1.01), (11, -23))


def scene_result(name, seed=0):
    adc = replace(AdcModel.from_spec(make_spec()), skews=[0, -0.1488], gains=[1, 1.01])
    codes = make_scene(name, make_spec(), seed=seed).codes(adc, 1 << 18)
    return calibrate_blind(make_spec(), [("a.npy", codes.astype(float))])


@pytest.mark.parametrize("seed", range(3))
def test_a_few_carriers_are_enough(seed):
    found = scene_result("carriers", seed)
    assert found.gains.values[1] == pytest.approx(1.01, abs=3e-5)
    assert found.skews.values[1] == pytest.approx(-0.1488, abs=2e-6)


def test_one_tone_is_measured_with_a_warning_that_a_spur_would_look_the_same():
    assert any("lies on that signal's image" in warning for warning in scene_result("undecidable").warnings)


@pytest.mark.parametrize("name", ["bpsk_40", "bpsk_60"])
def test_a_signal_that_mirrors_itself_is_refused(name):
    with pytest.raises(InputError, match="correlated with its own aliases"):
        scene_result(name)


def test_lanes_that_differ_by_more_than_gain_and_skew_are_a_warning():
    adc = replace(AdcModel.from_spec(GOOD), response=lambda f: 1 + np.outer(np.abs(f) - 2.575, [0, 0.05]))
    assert "do not explain the capture" in blind(GOOD, adc).warnings[0]


def test_replacing_given_offsets_is_a_warning_as_a_carrier_outside_the_band_looks_the_same():
    spec = make_spec(adc__skews=[0, 0], adc__offsets=[11, -23], band__center=2.2e8, band__width=3e8)
    adc = replace(AdcModel.from_spec(spec), gains=[1, 1.01])
    assert "multiple of 500 MHz" in blind(spec, adc, Tones([0.28], [50]), width=0.3).warnings[-1]


def test_captures_of_unequal_length_add_up():
    adc, signal = AdcModel.from_spec(GOOD), band_limited_noise(0.4, 400, period=COUNT)
    codes = adc.capture(signal, COUNT).astype(float)
    parts = [("a", codes[:20000]), ("b", codes[20000:])]
    assert calibrate_blind(GOOD, parts).image_db < calibrate_blind(GOOD, parts[:1]).image_db - 2


@pytest.mark.parametrize("start", TRIAL["STARTS"])
def test_a_slice_of_the_trial(start):
    for seed in range(7):
        kind = TRIAL["KINDS"][seed % 4]
        outcome = TRIAL["run"](seed, kind, start)
        assert not TRIAL["missed"](outcome, start)
        assert not outcome.refused
        assert not (outcome.warned and (start, kind) == ("true", "clean"))
