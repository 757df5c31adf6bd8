"""Calibrating over ``core.carriers``. The codes are made here, for lanes with a pole each. Frequencies are in GHz."""

import re

import numpy as np
import pytest

from bandweave.design import InputError, load_spec, make_design
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow import generate, retune, simulate_stream
from bandweave.sim import AdcModel, band_limited_noise, exact_output
from support import calibrated, make_spec

RANGE = {"core__reloadable": True, "core__carriers": [3e8, 2.1e9], "band__center": 1.113e9, "band__width": 1e8}
SPEC = make_spec(adc__skews=[0, -0.83], filter__order=10, core__headroom_bits=1, **RANGE)
ACROSS = [0.2613, 0.4771, 0.7193, 0.9437, 1.1871, 1.4213, 1.6637, 1.9071, 2.1391]
OWN_BAND = [1.0661, 1.0873, 1.1161, 1.1363, 1.1607]
CENTERS = [0.3, 0.4137, 0.5231, 0.7519, 0.9913, 1.113, 1.2477, 1.4903, 1.7561, 1.9873, 2.1]


def tone(frequency, count=8192, skews=(0, -0.827), poles=(3.0, 3.2), noise=0.5):
    rng = np.random.default_rng(round(frequency * 1e7))
    lanes = np.linspace(1, 1.01, len(poles)) / (1 + 1j * frequency / np.array(poles))
    phases = 2 * np.pi * frequency * (np.arange(count) + np.resize(skews, count)) + rng.uniform(0, 6)
    wave = 1800 * np.real(np.resize(lanes, count) * np.exp(1j * phases))
    return np.rint(wave + noise * rng.standard_normal(count)).astype(int)


def from_tones(folder, tones, spec=SPEC, **lanes):
    return calibrated(folder, spec, *(tone(one, **lanes) for one in tones))


def image_db(output, frequency, center):
    window, steps = np.kaiser(len(output), 14), np.arange(len(output))
    wanted, image = (
        abs(np.exp(-4j * np.pi * (one - center) * steps) @ (window * output)) for one in (frequency, -frequency)
    )
    return 20 * np.log10(image / wanted)


def response_error(spec, frequencies):
    """How far the spec's lane 1 is from the true one, against lane 0."""
    f = np.asarray(frequencies)
    truth = 1.01 * (1 + 1j * f / 3.0) / (1 + 1j * f / 3.2) * np.exp(2j * np.pi * f * -0.827)
    return np.max(np.abs(spec.adc.lane_responses(f)[:, 1] * np.exp(2j * np.pi * f * spec.adc.skews[1]) / truth - 1))


def about_lanes(warnings):
    return [warning for warning in warnings if "measured" in warning]


def named_tones(text):
    listing = re.search(r"tones? near (.*?Hz), and (calibrate|then the first)", text)[1]
    return [float(size) / {"M": 1000, "G": 1}[unit] for size, unit in re.findall(r"([\d.]+) ([MG])Hz", listing)]


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    return generate(SPEC, tmp_path_factory.mktemp("core"))


@pytest.fixture(scope="module")
def wide(tmp_path_factory):
    return from_tones(tmp_path_factory.mktemp("wide"), [*ACROSS, ACROSS[0] + 1e-6])


def quiet_centers(core, spec, run):
    """The centers that retune does not warn of, each checked for its image near both edges of the band."""
    quiet = []
    for center in CENTERS:
        result = retune(core.manifest, with_keys(spec, {"band.center": center * 1e9}))
        if not about_lanes(result.design.warnings):
            quiet.append(center)
            for frequency in (center - 0.0487, center + 0.0479):
                image = image_db(run(result, tone(frequency, 16384, noise=0.3)), frequency, center)
                print(f"{frequency:.4f} GHz: image {image:.1f} dB, stated {result.design.peak_error_db:.1f} dB")
                assert image <= result.design.peak_error_db + 6
    return quiet


def test_tones_across_the_range_are_found_and_kept(wide):
    assert (wide.warnings, wide.missing_tones) == ((), ())
    assert [report.frequency / 1e9 for report in wide.tones[:-1]] == pytest.approx(ACROSS, abs=1e-6)
    assert all(report.spur_before_db > -45 and report.spur_after_db < -70 for report in wide.tones)
    assert all(70 < report.sfdr_db < 110 for report in wide.tones)
    assert response_error(wide.spec, np.linspace(0.25, 2.15, 97)) < 1e-4
    assert load_spec(wide.path) == wide.spec


@pytest.mark.long
def test_the_verilog_keeps_what_retune_states(core, wide):
    def through_verilog(result, codes):
        streamed = simulate_stream(core.manifest, codes, writes=result.writes)
        return streamed.output[streamed.commits[0] + 50 :]

    assert len(quiet_centers(core, wide.spec, through_verilog)) >= 9


@pytest.mark.parametrize(
    ("tones", "least_quiet"),
    [(ACROSS[::2], 3), (ACROSS[::4], 0), (ACROSS[:3] + ACROSS[-3:], 4), (OWN_BAND, 1), (OWN_BAND[2:3], 0)],
    ids=["five", "three", "a hole", "own band", "one"],
)
def test_with_fewer_tones_retune_is_right_or_warns(core, tmp_path, tones, least_quiet):
    spec = from_tones(tmp_path, tones).spec
    assert len(quiet_centers(core, spec, lambda result, codes: exact_output(result.design, codes))) >= least_quiet


@pytest.mark.parametrize("tones", [ACROSS[:3] + ACROSS[-3:], OWN_BAND], ids=["a hole", "own band"])
def test_the_tones_that_it_names_close_the_gap(tmp_path, tones):
    first = from_tones(tmp_path, tones)
    (warning,) = about_lanes(first.warnings)
    assert named_tones(warning) == pytest.approx(np.array(first.missing_tones) / 1e9)
    mended = from_tones(tmp_path, [*tones, *named_tones(warning), tones[0] + 1e-6], first.spec)
    assert mended.warnings == ()
    assert response_error(mended.spec, np.linspace(0.25, 2.15, 97)) < 1e-4


def test_three_lanes_and_a_narrow_band_from_the_advised_tones(tmp_path):
    spec = make_spec(3, adc__skews=[0, 0.13, -0.29], filter__order=8, **RANGE | {"band__width": 7e6})
    lanes = {"skews": (0, 0.133, -0.292), "poles": (2.0, 2.3, 1.9), "count": 6000}
    advised = named_tones(from_tones(tmp_path, [1.1141], spec, **lanes).notes[-1])
    result = from_tones(tmp_path, [*advised, advised[0] + 1e-6], spec, **lanes)
    assert (len(advised), result.warnings) == (9, ())
    assert [report.frequency / 1e9 for report in result.tones[:-1]] == pytest.approx(advised, abs=1e-6)


def test_generate_speaks_for_the_range_and_retune_for_one_band(tmp_path):
    spec = from_tones(tmp_path, OWN_BAND).spec
    core = generate(spec, tmp_path / "core")
    (warning,) = about_lanes(core.warnings)
    assert "core.carriers" in warning
    assert not about_lanes(retune(core.manifest, spec).design.warnings)
    (warning,) = about_lanes(retune(core.manifest, with_keys(spec, {"band.center": 1.7561e9})).design.warnings)
    assert all(1.7061 <= one <= 1.8061 for one in named_tones(warning))


def test_flat_lanes_are_recorded_too(core, tmp_path):
    spec = from_tones(tmp_path, ACROSS[:5], poles=(3, 3)).spec
    assert spec.adc.response is None
    for center, warned in ((0.7519e9, False), (1.7561e9, True)):
        design = retune(core.manifest, with_keys(spec, {"band.center": center})).design
        assert bool(about_lanes(design.warnings)) == warned


@pytest.mark.parametrize("tones", [OWN_BAND[:1], OWN_BAND])
def test_fewer_tones_keep_an_earlier_response(wide, tmp_path, tones):
    drifted = with_keys(wide.spec, {"adc.skews": [0, wide.spec.adc.skews[1] + 0.002]})
    again = from_tones(tmp_path, tones, drifted)
    assert again.missing_tones == ()
    assert response_error(again.spec, np.linspace(0.25, 2.15, 97)) < 2e-4


def test_tones_that_share_nothing_with_earlier_ones_put_those_in_doubt(core, tmp_path):
    spec = from_tones(tmp_path, ACROSS[5:], from_tones(tmp_path, ACROSS[:5]).spec).spec
    assert quiet_centers(core, spec, lambda result, codes: exact_output(result.design, codes))


def test_tones_beyond_a_plain_band_are_kept(tmp_path):
    spec = with_keys(SPEC, {"core.carriers": None})
    result = calibrated(tmp_path, spec, *map(tone, ACROSS), tones=[one * 1e9 for one in ACROSS])
    assert response_error(result.spec, np.linspace(0.27, 2.13, 97)) < 1e-4


def test_equal_skews_take_a_tone_to_be_in_the_own_band(tmp_path):
    spec = with_keys(SPEC, {"adc.skews": [0, 0]})
    result = from_tones(tmp_path, OWN_BAND[:1], spec, skews=(0, 0.002))
    assert result.tones[0].frequency == pytest.approx(1.0661e9)
    assert any("Give --tone" in warning for warning in result.warnings)


def test_noisy_tones_warn_a_fixed_core_only_above_its_target(tmp_path):
    fixed = make_spec(adc__skews=[0, -0.83], filter__order=12, band__center=1.113e9, band__width=1e8)
    fixed = with_keys(fixed, {"filter.taps": "rounded"})
    spec = from_tones(tmp_path, OWN_BAND[:1], fixed, count=1024, noise=20).spec
    for target, warned in ((-40, False), (-75, True)):
        assert bool(about_lanes(make_design(with_keys(spec, {"filter.peak_error_db": target})).warnings)) == warned
    mended = from_tones(tmp_path, OWN_BAND[:1], with_keys(spec, {"filter.peak_error_db": -75})).spec
    assert not about_lanes(make_design(mended).warnings)


def test_blind_measures_only_the_band(tmp_path):
    spec = with_keys(SPEC, {"band.center": 1.013e9, "band.width": 3e8})
    codes = AdcModel.from_spec(spec).capture(band_limited_noise(0.3, 500, period=32768), 32768)
    result = calibrated(tmp_path, spec, codes, blind=True)
    assert result.spec.adc.calibration.ranges == ((8.63e8, 1.163e9),)
    assert "core.carriers" in result.warnings[-1]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ranges": [["2 GHz", "1 GHz"]]}, "adc.calibration.ranges: write each as"),
        ({"ranges": [[1e9, 2e9]], "frequencies": [1e9]}, "adc.calibration.uncertainties: give one"),
        ({"range": [[1e9, 2e9]]}, "Did you mean ranges"),
    ],
)
def test_a_bad_record_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        with_keys(SPEC, {"adc.calibration": table})
