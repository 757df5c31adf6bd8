"""``reconstruct`` with [tracking]."""

import re
from dataclasses import replace

import numpy as np
import pytest

from bandweave.design import make_design
from bandweave.flow import generate, reconstruct, simulate_stream
from bandweave.flow.api.generate import write_folder
from bandweave.flow.manifest import load_core
from bandweave.sim import Scene, exact_output, make_scene
from bandweave.sim.drift import drifted
from bandweave.sim.metrics import fit_tones
from support import CAPTURES, make_spec, needs_captures
from tracking_specs import OFF, QUICK, RANGES, TRUE, hosted_spec, ordinary


def reconstructed(spec, tmp_path, codes, **options):
    np.save(tmp_path / "in.npy", codes.astype(np.int16))
    result = reconstruct(spec, tmp_path / "in.npy", tmp_path / "out.npy", force=True, **options)
    return result, np.load(tmp_path / "out.npy") / result.gain


def test_reconstruct_follows_drifting_lanes_from_the_first_sample(tmp_path):
    spec, tones = make_spec(**QUICK | {"filter__peak_error_db": -72}, **RANGES), ((2.6637, 900), (2.4713, 700))
    codes = Scene(tones=tones, noise=0.3).codes(OFF, 1 << 21, ending_as=replace(OFF, skews=[0, -0.14885]))
    result, output = reconstructed(spec, tmp_path, codes)
    times = result.first_output_time + 2 * np.arange(len(output))
    errors = output - sum(size * np.exp(2j * np.pi * (frequency - 2.575) * times) for frequency, size in tones)
    assert result.warnings == ()
    # Untracked, the error is 20 codes; the noise is 0.7.
    assert max(np.std(part) for part in np.array_split(errors, 64)) < 0.8


def test_reconstruct_says_when_it_held(tmp_path):
    spec = make_spec(**QUICK, **RANGES)
    result, _ = reconstructed(spec, tmp_path, make_scene("bpsk_50", spec).codes(TRUE, 1 << 17))
    assert "correlated with its own aliases" in result.warnings[0]


THREE_TONES = Scene(tones=((2.6637, 500), (2.4713, 500), (2.5531, 500)), noise=0.3)


@pytest.mark.parametrize(
    ("stretches", "warning"),
    [
        (
            [(THREE_TONES, replace(TRUE, bandwidths=[3, 3.1]), 1 << 17)],
            "one gain and one skew for each lane do not explain",
        ),
        ([(THREE_TONES, TRUE, 300_000), (THREE_TONES, OFF, 700_000)], "changed too fast to follow"),
        ([(Scene(tones=((2.6637, 900),), noise=0.3), OFF, 1 << 17)], "at one frequency only"),
        ([(THREE_TONES, replace(OFF, gains=[1, 1.04]), 1 << 17)], "widen the ranges"),
        ([(THREE_TONES, OFF, 500)], "too short to measure"),
    ],
    ids=["bandwidths", "a jump", "one tone", "out of range", "short"],
)
def test_reconstruct_says_why_it_may_miss_the_target(tmp_path, stretches, warning):
    codes = np.concatenate([scene.codes(adc, count) for scene, adc, count in stretches])
    (found,) = reconstructed(make_spec(**QUICK | {"filter__peak_error_db": -72}, **RANGES), tmp_path, codes)[0].warnings
    assert warning in found


@pytest.mark.long
@pytest.mark.parametrize("gains", [[1, -0.9], [0.7, 1.6, 0.7]])
def test_dc_through_unequal_lanes_is_no_offset(tmp_path, gains):
    keys = {"adc__gains": gains, "filter__peak_error_db": -50, "tracking__offsets": True, "tracking__host": False}
    design, lanes = make_design(ordinary([0] * len(gains), 0, 0.3, **keys)), len(gains)
    # The same loop, made quick.
    plan = replace(design.tracker, offset_slots=16, offset_shift=design.tracker.offset_shift - 7)
    write_folder(design.with_plan(plan, "tracker"), tmp_path / "core")
    offsets = np.resize([0, 9, -4][:lanes], 60_000 * lanes)
    codes = np.rint(300 * np.resize(gains, len(offsets)) + offsets).astype(int)
    core = load_core(tmp_path / "core").design
    output = simulate_stream(tmp_path / "core", codes).output
    np.testing.assert_array_equal(output, exact_output(core, codes))
    assert np.ptp(output[100:200] / core.gain) > 5
    assert output[-100:] / core.gain == pytest.approx(300, abs=0.5)
    assert reconstructed(design.spec, tmp_path, codes)[1][-100:] == pytest.approx(300, abs=0.5)


@pytest.mark.long
def test_reconstruct_gives_a_tracking_cores_own_bits(tmp_path):
    hosted = generate(hosted_spec(), tmp_path / "core")
    design = hosted.design
    codes = make_scene("flat", design.spec).codes(drifted(design.spec, 0.5), 2 * 4 * design.tracker.epoch)
    result, output = reconstructed(design.spec, tmp_path, codes, exact=True)
    run = simulate_stream(hosted.manifest, codes)
    np.testing.assert_array_equal(np.rint(output * design.gain), run.output)
    stated = re.search(r"first locked at sample ([\d,]+),", result.warnings[0])[1]
    assert int(stated.replace(",", "")) == pytest.approx(2 * np.argmax(run.locked), abs=4 * hosted.latency)


@needs_captures
def test_reconstruct_corrects_a_real_adc_from_one_capture(tmp_path):
    keys = {"tracking__skew_range": "15 ps", "tracking__gain_range": 0.04, "tracking__offsets": True}
    spec = ordinary([0] * 4, 0, 1, adc__sample_rate=3e9, adc__bits=8, filter__peak_error_db=-60, **keys)
    codes, tone = np.loadtxt(CAPTURES / "ev8aq160/tone_3.dat"), 100 / 16384
    lines = [tone, 0.25, 0.25 - tone, 0.25 + tone, 0.5 - tone]

    def spur_db(samples):
        sizes = np.abs(fit_tones(samples.astype(float), [*lines, *(-line for line in lines), 0])[0])
        return 20 * np.log10(sizes[1 : len(lines)].max() / sizes[0])

    assert spur_db(codes) > -38
    assert spur_db(reconstructed(spec, tmp_path, codes)[1]) < -65
