"""Cores with [tracking]. The long runs are in bench/tracking.py."""

import itertools
import json
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from bandweave.design import InputError, load_spec, make_design
from bandweave.design.search.retrimming import retrimmed
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow import generate, retune, simulate, simulate_stream, study
from bandweave.flow.api.generate import write_folder
from bandweave.flow.api.simulate import play
from bandweave.flow.cli import main
from bandweave.flow.manifest import load_core
from bandweave.sim import AdcModel, Scene, Tones, exact_output, ideal_output, make_scene
from bandweave.sim.checker import check_trace
from bandweave.sim.drift import drifted, follow_model, without_idle_words
from bandweave.sim.images import scene_images_db, tone_images
from bandweave.sim.metrics import fit_tones, image_frequencies
from bandweave.sim.stimuli import Stimulus
from support import EXAMPLES, BusModel, load_driver, make_spec, run_json
from tracking_specs import QUICK, RANGES, hosted_spec, ordinary, states_for


@pytest.fixture(scope="module")
def hosted(tmp_path_factory):
    return generate(hosted_spec(), tmp_path_factory.mktemp("hosted"))


def image_in(output, design, frequency):
    """Of a tone, from two lanes' baseband."""
    offset = frequency - design.spec.carrier
    wanted, image = fit_tones(output, [2 * offset, *image_frequencies(offset, design.spec.carrier, 1)])[0]
    return 20 * np.log10(abs(image / wanted))


@pytest.mark.long
def test_trims_set_right_meet_80_db_at_the_corners_and_middle(tmp_path):
    spec = with_keys(load_spec(EXAMPLES / "tracking.toml"), {"tracking.host": True, "tracking.automatic": False})
    design, worst = generate(spec, tmp_path).design, 0
    offsets = np.linspace(-0.2, 0.2, 17) + 1e-3 * np.sin(np.linspace(0, np.pi, 17))
    for late, gain in [(0, 1), (-2e-3, 0.98), (-2e-3, 1.02), (2e-3, 0.98), (2e-3, 1.02)]:
        adc = AdcModel(2.575, 12, [0, -0.15 + late], [1, gain], [0, 0], noise=0.3)
        writes = retune(tmp_path, with_keys(spec, {"adc.skews": adc.skews, "adc.gains": adc.gains})).writes
        tones = [Tones([offset], [1990]) for offset in offsets]
        # Each tone takes up where the stream's clock has got to.
        clean = [replace(adc, noise=0).analog(tone, 8000 * (at + 1))[-8000:] for at, tone in enumerate(tones)]
        clean = np.concatenate(clean)
        codes = np.rint(clean + 0.3 * np.random.default_rng(0).standard_normal(len(clean))).astype(int)
        output = simulate_stream(tmp_path, codes, writes=writes).output / design.gain
        # The ADC's own noise is known here, and would blur a reading this close to the target.
        output -= ideal_output(design, codes - clean)
        for at, offset in enumerate(offsets):
            first = 4000 * at + 300
            wanted, image = fit_tones(output[first : first + 3400], [2 * offset, *image_frequencies(offset, 2.575, 1)])[
                0
            ]
            start = 1990 * np.exp(2j * np.pi * offset * (design.first_output_time + 2 * first))
            worst = max(worst, abs(wanted / start - 1), abs(image / start))
    print(f"manifest {design.peak_error_db:.2f} dB, sweep {20 * np.log10(worst):.2f} dB")
    assert 20 * np.log10(worst) <= -80


def worst_error_db(design, late, frequencies):
    """Of the bit-exact model with its trims set right, against the tones themselves."""
    spec, times, worst = design.spec, np.arange(18_000 * design.spec.adc.lanes), 0
    skews = np.add(spec.adc.skews, late)
    trimmed = retrimmed(replace(design, nodes=design.path), with_keys(spec, {"adc.skews": skews.tolist()}))
    for frequency in frequencies:
        size = 0.9 * spec.adc.full_scale
        codes = np.rint(size * np.cos(2 * np.pi * frequency * (times + np.resize(skews, len(times))) + 0.7))
        output = exact_output(trimmed, codes.astype(int)).real / design.gain
        phases = 2 * np.pi * frequency * (design.first_output_time + np.arange(len(output))) + 0.7
        # Each lane's outputs have their own error in gain and phase. The fit averages the rounding away.
        for lane in range(spec.adc.lanes):
            own = slice(lane, None, spec.adc.lanes)
            tone = size * np.stack([np.cos(phases[own]), np.sin(phases[own])], axis=1)
            worst = max(worst, np.hypot(*np.linalg.lstsq(tone, output[own], rcond=None)[0] - [1, 0]))
    return 20 * np.log10(worst)


@pytest.mark.parametrize(
    ("skews", "low", "high", "keys"),
    [
        ([0, 0], 0, 0.413, {}),
        pytest.param([0, 0, 0], 0, 0.377, {}, marks=pytest.mark.long),
        pytest.param([0, 0, 0, 0], 0, 0.413, {}, marks=pytest.mark.long),
        ([0, 0], 0, 0.413, {"filter__order": 3, "filter__peak_error_db": None}),
        ([0, 1.3e-5], 0.031, 0.443, {}),
        ([0, 0], 1.071, 1.389, {"filter__order": 30, "filter__peak_error_db": None}),
        ([0, 0], 0.9531, 0.9713, {}),
        pytest.param([0, 0], 0, 0.477, {"tracking__automatic": False}, marks=pytest.mark.long),
    ],
    ids=["2", "3", "4", "an order alone", "nearly uniform", "zone 3", "narrow, near a boundary", "to 95 % of Nyquist"],
)
def test_uniform_lanes_meet_their_stated_error_over_the_range(skews, low, high, keys):
    # More bits than the target needs, so that the tones' own rounding does not blur the reading.
    spec = ordinary(
        skews, low, high, **{"adc__bits": 16, "core__output_bits": 22, "filter__peak_error_db": -77.3} | keys
    )
    design, degree = make_design(spec), 1 / 360 / ((low + high) / 2)
    frequencies = low + (high - low) * np.sin(np.linspace(0.03, 1.56, 23)) ** 2
    corners = itertools.product([0], *[(-degree, degree)] * (len(skews) - 1))
    worst = max(worst_error_db(design, late, frequencies) for late in corners)
    print(f"stated {design.peak_error_db:.2f} dB, tones {worst:.2f} dB")
    assert design.peak_error_db <= spec.target_db
    assert design.peak_error_db - 2 < worst < design.peak_error_db + 0.3


@pytest.mark.long
@pytest.mark.parametrize("lanes", [2, 3, 4, 8])
def test_uniform_lanes_find_themselves_in_the_verilog(tmp_path, lanes):
    keys = {"filter__peak_error_db": -66, "tracking__skew_range": "4 ps"}
    design = generate(ordinary([0] * lanes, 0, 0.37, **keys), tmp_path).design
    assert simulate(tmp_path).passed
    tones = (0.0437, 500), (0.2113, 500), (0.3391, 500)
    codes = Scene(tones=tones, noise=0.3).codes(drifted(design.spec, 0.8), lanes * 3 * design.tracker.epoch)
    result = simulate_stream(tmp_path, codes)

    def error_db(first):
        times = design.first_output_time + first + np.arange(20000)
        signal = sum(size * np.cos(2 * np.pi * frequency * times) for frequency, size in tones)
        return 10 * np.log10(
            np.mean((result.output[first : first + 20000] / design.gain - signal) ** 2) / np.var(signal)
        )

    assert (result.locked[0], result.locked[-1]) == (False, True)
    assert error_db(0) > -48
    # The ADC's noise alone leaves -63 dB.
    assert error_db(len(result.output) - 20000) < -61


def test_simulate_checks_a_drift_and_the_hosts_trims(hosted):
    result = simulate(hosted.manifest)
    assert result.passed
    assert {"drifting lanes", "least trims", "most trims"} <= {check.name for check in result.checks}


@pytest.mark.parametrize(
    ("lanes", "keys"),
    [
        (3, {"core__backpressure": True, "tracking__offsets": True}),
        (4, {"core__multipliers": "dsp", "core__family": "ecp5", "output__kind": "analytic"}),
        (2, {"core__samples_per_clock": 6, "output__decimation": 6, "core__lane_ports": True, "adc__bits": 16}),
    ],
    ids=["3 lanes with stalls", "4 lanes on blocks", "a wide word, decimated"],
)
@pytest.mark.long
def test_more_lanes_are_bit_exact(tmp_path, lanes, keys):
    generate(make_spec(lanes, **QUICK | {"band__width": 1.5e8}, tracking__skew_range="0.5 ps", **keys), tmp_path)
    assert simulate(tmp_path).passed


def test_the_verilog_locks_and_follows_the_offsets(hosted):
    design, spec = hosted.design, hosted.design.spec
    adc, count = replace(drifted(spec, 0.9), offsets=[3, -2]), 2 * 4 * design.tracker.epoch
    probe = Scene(tones=((2.6637, 1500),), noise=0.3)
    codes = np.concatenate([probe.codes(adc, 8000), make_scene("flat", spec).codes(adc, count), probe.codes(adc, 8000)])
    result = simulate_stream(hosted.manifest, codes)
    first, last = result.output[100:3800], result.output[-3800:]
    assert image_in(first, design, 2.6637) > -40
    assert image_in(last, design, 2.6637) < -60
    assert (result.locked[0], result.locked[-1]) == (False, True)
    assert not any(held.any() for held in result.holds.values())

    # What a scene's plot shows is what the Verilog gives.
    trims = [design.trim.start, follow_model(design, [codes]).states[-1].trims]
    worked_out = 10 * np.log10(tone_images(design, adc, trims, np.array([2.6637]))[:, 0])
    assert worked_out == pytest.approx([image_in(one, design, 2.6637) for one in (first, last)], abs=1)

    # The band holds a multiple of the lane rate, so the offsets are followed slowly.
    spurs = [abs(fit_tones(one, [2 * 2.6637 - 2 * spec.carrier, -2 * spec.carrier])[0][1]) for one in (first, last)]
    assert spurs[1] < 0.7 * spurs[0]


def test_simulate_stream_gives_the_reasons_for_holding(hosted):
    design = hosted.design
    codes = make_scene("bpsk_50", design.spec).codes(drifted(design.spec, 0), 2 * design.tracker.epoch + 20000)
    holds = simulate_stream(hosted.manifest, codes).holds
    assert [name for name, held in holds.items() if held.any()] == ["misfit"]
    assert (holds["misfit"][0], holds["misfit"][-1]) == (False, True)


@pytest.mark.long
def test_gaps_and_stalls_change_nothing_that_the_tracker_does(tmp_path):
    design = make_design(make_spec(**QUICK, **RANGES, tracking__offsets=True, core__backpressure=True))
    # The same hardware, with epochs and rounds short enough for a bench that plays every clock from Python.
    plan = replace(design.tracker, blocks=4, patience=4, offset_slots=16, offset_shift=design.tracker.offset_shift - 4)
    write_folder(design.with_plan(plan, "tracker"), tmp_path)
    core, adc = load_core(tmp_path), replace(drifted(design.spec, 0.7), offsets=[4, -1])
    codes = make_scene("tone", design.spec).codes(adc, 2 * plan.epoch + 40000)
    codes[:9000], codes[9500:9600] = 0, 2047
    states = follow_model(core.design, [codes]).states
    assert states[-1].trims.skew != states[0].trims.skew
    assert any(state.holds for state in states)
    stimulus = Stimulus("gaps", codes, gaps=0.2, stalls=0.1)
    assert check_trace(core.design, stimulus, play(core, [stimulus])[0], core.latency).failure is None


def test_a_frozen_tracker_leaves_the_trims(hosted):
    design = hosted.design
    codes = make_scene("flat", design.spec).codes(drifted(design.spec, 0.9), 3 * design.tracker.epoch)
    output = simulate_stream(hosted.manifest, codes, writes=[(design.registers.blocks["freeze"].address, 1)]).output
    assert np.array_equal(output, exact_output(replace(design, nodes=design.path), codes))


@pytest.mark.long
def test_sixteen_lanes_find_themselves():
    keys = {"filter__peak_error_db": -60, "tracking__skew_range": "3 ps"}
    design = without_idle_words(make_design(ordinary([0] * 16, 0.02, 0.28, **keys)))
    scene, adc = make_scene("carriers", design.spec), drifted(design.spec, 0.7)
    states = states_for(design, (scene, adc, 4 * design.tracker.epoch + 200))
    images = scene_images_db(design, adc, [state.trims for state in states], scene)
    assert images[0] > -48
    assert images[-1] < -62
    # No corner of the 32768 is worse than stated: these are drawn at random.
    for late in np.random.default_rng(0).choice([-3e-3, 3e-3], (3, 16)) * (np.arange(16) > 0):
        assert worst_error_db(design, late, [0.0213, 0.2791]) < design.peak_error_db + 0.5


@pytest.mark.long
def test_simulate_runs_a_scene_and_plots_it(hosted, capsys):
    status, result, _ = run_json(capsys, "simulate", hosted.manifest, "--scene", "carriers", "--clocks", 700_000)
    assert (status, result["scene"]["holds"]) == (0, {})
    assert result["scene"]["first_image_db"] > -45
    assert result["scene"]["last_image_db"] < -55
    assert hosted.verilog.with_suffix(".png").read_bytes()[1:4] == b"PNG"
    assert main(["simulate", str(hosted.manifest), "--scene", "weak", "--clocks", "300000"]) == 0
    assert re.search(
        r"never locked\s+The target is .*The tracker .*raise\s+--clocks", capsys.readouterr().out, re.DOTALL
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scene": "burst"}, "Did you mean bursts"),
        ({"scene": "flat", "clocks": 1000}, r"more than \d+, .* measuring periods"),
        ({"scene": "flat", "clocks": 1 << 40}, "at most"),
        ({"clocks": 10**6}, "Add --scene"),
        ({"scene": "flat", "simulator": "amaranth"}, "Use Verilator"),
    ],
)
def test_a_scene_that_cannot_be_run_is_refused_at_once(hosted, options, message):
    with pytest.raises(InputError, match=message):
        simulate(hosted.manifest, **options)


@pytest.mark.parametrize(
    ("lanes", "keys", "message"),
    [
        (2, {"band__center": 2.5e9}, "nothing to measure"),
        (2, {"core__reloadable": True}, "is retuned instead"),
        (2, {"adc__skews": [0] * 17}, "2 to 16 lanes"),
        (1, {}, "2 to 16 lanes"),
        (2, {"tracking__automatic": False}, "tracking.host"),
        (2, {"tracking__skew_range": "40 ps"}, "too wide"),
    ],
)
def test_refusals(lanes, keys, message):
    with pytest.raises(InputError, match=message):
        make_design(make_spec(lanes, **RANGES | keys))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"adc.skews": [0, -0.153]}, "adc.skews: lane 1 is past the range"),
        ({"adc.gains": [1, 1.05]}, "adc.gains: lane 1"),
        ({"adc.gains": [1.01, 1.01]}, "lane 0 is the reference"),
        ({"band.center": 2.57e9}, "band.center: a tracking core"),
    ],
)
def test_retune_refuses_what_the_trims_cannot_do(hosted, keys, message):
    with pytest.raises(InputError, match=message):
        retune(hosted.manifest, with_keys(hosted.design.spec, keys))


CALIBRATION = {"adc.skews": [0, -0.1488], "adc.gains": [1, 0.99], "adc.offsets": [2.5, -1]}


def test_the_driver_sets_and_reads_trims_in_the_hardware(hosted):
    core = BusModel(hosted.design)
    driver = load_driver(hosted).Driver(core.write, core.read)
    driver.set_trims(skews_ps=[0, 1.2], gains=[1, 0.99], offsets=[2.5, -1])
    assert core.writes == list(retune(hosted.manifest, with_keys(hosted.design.spec, CALIBRATION)).writes)
    driver.set_trims(offsets=[0, 1])
    trims = driver.trims()
    assert trims["skews_ps"] == pytest.approx([0, 1.2], abs=0.01)
    assert trims["gains"] == pytest.approx([1, 0.99], abs=1e-4)
    assert trims["offsets"] == [0, 1]
    with pytest.raises(ValueError, match="skews_ps: past the range"):
        driver.set_trims(skews_ps=[0, 2.5])
    driver.freeze()
    assert core.read(hosted.design.registers.blocks["freeze"].address) == 1
    assert (driver.locked, driver.holds, driver.image_db) == (False, {}, None)


def test_the_c_header_makes_the_same_writes(hosted, tmp_path):
    (tmp_path / "main.c").write_text(
        '#include <stdio.h>\n#include "hosted_registers.h"\n'
        "int main(void) { static uint32_t base[64] = {HOSTED_IDENTITY_VALUE}; int at;\n"
        "struct hosted_trims trims = {{0, 1.2}, {1, 0.99}, {2.5, -1}};\n"
        "if (hosted_set_trims(base, &trims)) return 1;\n"
        'for (at = 0; at < 64; at++) printf("%u ", base[at]);\n'
        "base[HOSTED_SKEW_NOW(0) / 4] = -base[HOSTED_SKEW(0) / 4]; trims = hosted_get_trims(base);\n"
        "if (trims.skew_ps[1] > -1.19 || trims.skew_ps[1] < -1.21) return 2;\n"
        "base[HOSTED_IMAGE(0) / 4] = -400; if (hosted_image_db(base) > -75 || hosted_image_db(base) < -76) return 3;\n"
        "trims.gain[1] = 2; return hosted_set_trims(base, &trims) != -1; }\n"
    )
    flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", f"-I{hosted.manifest.parent}"]
    subprocess.run(["gcc", *flags, "main.c", "-o", "main"], cwd=tmp_path, check=True)
    words = subprocess.run([tmp_path / "main"], check=True, capture_output=True, text=True).stdout.split()
    writes = retune(hosted.manifest, with_keys(hosted.design.spec, CALIBRATION)).writes
    assert [(address, int(words[address // 4])) for address, _ in writes] == list(writes)


def test_the_report_shows_the_drift(hosted):
    page = hosted.report.read_text()
    assert "without trims" in page
    assert ".locked" in page
    assert "m_axis_tuser" not in page


def test_study_sweeps_the_range(hosted, tmp_path):
    rows = study(hosted.design.spec, tmp_path, sweeps={"skew_range": ["0.2 ps", "4 ps"]}).rows
    assert [row["skew_range"] for row in rows] == pytest.approx([2e-4, 4e-3])
    assert rows[0]["luts"] < rows[1]["luts"]


@pytest.mark.parametrize(("part", "key"), [("trim", "start"), ("tracker", "memory")])
def test_a_damaged_plan_is_named(hosted, tmp_path, part, key):
    manifest = json.loads(hosted.manifest.read_text())
    manifest["design"][part][key] = {"skew": [], "gain": [], "lane_offset": []} if part == "trim" else [1]
    (tmp_path / "hosted.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match=f"design.{part}"):
        simulate(tmp_path)
