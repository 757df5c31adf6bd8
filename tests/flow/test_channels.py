"""Cores with [[channel]]. The long runs are in bench/channels.py."""

import json
import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import tomlkit

from bandweave.design import InputError, load_spec, make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.design.circuit.cost import estimate_cost
from bandweave.design.search.channel_moves import moved
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.budget import tone_budget
from bandweave.design.stages.tuning import with_channel_at
from bandweave.flow import generate, reconstruct, retune, simulate, simulate_stream, study
from bandweave.flow.api.simulate import play
from bandweave.flow.manifest import load_core
from bandweave.hdl.reconstructor import core_latency
from bandweave.sim import AdcModel, Tones, band_limited_noise, exact_output, sfdr_db
from bandweave.sim.checker import check_trace
from bandweave.sim.stimuli import Stimulus, standard_stimuli
from support import EXAMPLES, BusModel, load_driver, make_spec, needs_icarus, run_exported_bench, run_json


def channel(center, rate, *, share=0.5, tunable=False):
    return {"center": center * 1e6, "width": share * rate * 1e6, "rate": rate * 1e6, "tunable": tunable}


def small(lanes, channels, **keys):
    usual = {"filter__order": None, "filter__peak_error_db": -50, "filter__taps": "rounded", "band__width": 1.2e8}
    return make_spec(lanes, **(usual | {"core__multipliers": "dsp", "channel": channels} | keys))


# The first two share a resampler, and the last has a decimator.
THREE = [channel(2531.3, 3.84, tunable=True), channel(2611.7, 3.84, tunable=True), channel(2570.1, 62.5)]
SPEC = small(2, THREE, name="radio")
# The band holds a multiple of the sample rate, and the outputs lie between the ADC's samples.
ACROSS = {"band__center": 2.0e9, "adc__skews": [0.37, 0.495]}


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    return generate(SPEC, tmp_path_factory.mktemp("channels"))


def moved_to(spec, **centers):
    tables = [one.model_dump() for one in spec.channel]
    for name, center in centers.items():
        tables[int(name[1:])]["center"] = center
    return with_keys(spec, {"channel": tables})


def tone_codes(spec, hertz, count):
    adc = replace(AdcModel.from_spec(spec), noise=0.3)
    return adc.capture(Tones([hertz / spec.adc.sample_rate - spec.carrier], [1800]), count)


def tone_error_db(output, stated, hertz, center, skipped=0):
    """Against the interface's formula, with the manifest's figures."""
    times = stated["first_output_time"] + stated["output_period"] * np.arange(len(output))
    errors = output / stated["gain"] / 1800 - np.exp(2j * np.pi * (hertz - center) / 1e9 * times)
    assert len(errors) > skipped + 8
    return 20 * np.log10(np.abs(errors[skipped:]).max())


def test_simulate_checks_every_channel_and_a_move(core):
    result = simulate(core.manifest)
    assert [check for check in result.checks if check.failure] == []
    assert {"channel 1 moved", "the analytic signal in channel 2"} <= {check.name for check in result.checks}
    ports = core.verilog.read_text().partition("module radio (")[2].partition(");")[0]
    assert all(f"m{number}_axis_tdata" in ports for number in range(3))
    assert "m_axis" not in ports
    assert "Channels 0, 1 take turns" in core.report.read_text()


def test_a_wrong_word_in_any_channel_fails_the_check(core):
    saved = load_core(core.manifest)
    stimulus = next(one for one in standard_stimuli(saved.design, latency=saved.latency, words=8) if one.move)
    (trace,) = play(saved, [stimulus])
    for number, at in ((0, 1), (1, 0), (1, -1), (2, 5)):
        trace.outputs[number].words[at] ^= 1
        assert check_trace(saved.design, stimulus, trace, saved.latency).failure.startswith(f"channel {number}: ")
        trace.outputs[number].words[at] ^= 1
    for suffix, one, output in zip("012", trace.outputs, saved.design.channels, strict=True):
        took = [came - trace.accepted_at[output.newest_sample(at) // 2] for at, came in enumerate(one.delivered_at)]
        most = core_latency(saved.design, suffix)
        banks = (lay_out(saved.design)[node.name].bank for node in saved.design.path_to(f"output{suffix}"))
        assert most - sum(bank.waiting for bank in banks if bank) <= min(took) <= max(took) <= most


def test_each_channel_has_its_own_tone_and_stops_the_others(core):
    stated = json.loads(core.manifest.read_text())["channels"]
    for number, asked in enumerate(THREE):
        hertz = asked["center"] + 0.499 * asked["width"]
        outputs = [one.output for one in simulate_stream(core.manifest, tone_codes(SPEC, hertz, 20_000)).channels]
        assert tone_error_db(outputs[number], stated[number], hertz, asked["center"]) < -50
        for other in {0, 1} - {number}:
            assert np.abs(outputs[other]).max() / stated[other]["gain"] / 1800 < 10 ** (-50 / 20)


@pytest.mark.parametrize(
    ("lanes", "keys"),
    [
        (2, None),
        pytest.param(2, ACROSS, marks=pytest.mark.long),
        pytest.param(1, {}, marks=pytest.mark.long),
        pytest.param(3, {}, marks=pytest.mark.long),
    ],
)
def test_a_move_keeps_the_phase_and_leaves_the_others_bits(core, tmp_path, lanes, keys):
    if keys is not None:
        middle = make_spec(lanes, **keys).band.center / 1e6
        channels = [channel(middle + side, 3.84, tunable=True) for side in (-43.7, 36.7)] + [channel(middle, 41.3)]
        core = generate(small(lanes, channels, **keys), tmp_path)
    spec, stated = core.design.spec, json.loads(core.manifest.read_text())["channels"]
    for center in (spec.band.center - 5.9e7, spec.band.center + 5.9e7 + 0.125):
        codes = tone_codes(spec, center + 3e5, 36_000)
        writes = retune(core.manifest, moved_to(spec, c1=center)).writes
        before, after = (simulate_stream(core.manifest, codes, writes=own, write_after=9000) for own in ((), writes))
        for number in (0, 2):
            assert np.array_equal(before.channels[number].output, after.channels[number].output)
        (start,), output = after.channels[1].commits, after.channels[1].output
        assert np.array_equal(output[:start], before.channels[1].output[:start])
        assert tone_error_db(output, stated[1], center + 3e5, center, skipped=start + 16) < -50


def test_the_drivers_move_one_channel(core, tmp_path):
    bus, center = BusModel(core.design), 2_600_000_001
    driver = load_driver(core).Driver(bus.write, bus.read)
    for number, hertz in ((2, 2.57e9), (3, 2.57e9), (0, 2.6345e9), (0, float("nan"))):
        with pytest.raises(ValueError, match="not tunable|out of the band"):
            driver.tune_channel(number, hertz)
    driver.tune_channel(1, center)
    everything = retune(core.manifest, moved_to(SPEC, c1=center)).writes
    assert bus.writes == [everything[0], *everything[3:]]

    shutil.copy(core.verilog.with_name("radio_registers.h"), tmp_path)
    (tmp_path / "main.c").write_text(f"""
        #include <stdio.h>
        #define RADIO_READ(base, address) ((base)[(address) / 4])
        #define RADIO_WRITE(base, address, value) printf("%u %u\\n", address, (base)[(address) / 4] = (value))
        #include "radio_registers.h"
        int main(void) {{
            uint32_t core[64] = {{RADIO_IDENTITY_VALUE}};
            return radio_tune_channel(core, 2, 2570000000u) != -3 || radio_tune_channel(core, 0, 2634500000u) != -3
                || radio_tune_channel(core, 1, {center}u);
        }}
    """)
    subprocess.run(["g++", "-x", "c", "-std=c99", "-Wall", "-Wextra", "-Werror", "main.c"], cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "a.out"], capture_output=True, text=True, check=True).stdout
    assert [tuple(map(int, line.split())) for line in printed.splitlines()] == bus.writes


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"channel": THREE[:2]}, "the core has 3"),
        ({"channel": None}, "the core has 3"),
        ({"channel": [*THREE[:2], channel(2571.1, 62.5)]}, "channel.center: channel 2's center is built into"),
        ({"channel": [channel(2531.3, 3.85), *THREE[1:]]}, "channel.rate: channel 0's rate is built into"),
        ({"adc.gains": [1, 1.01]}, "adc: this table is built into"),
        ({"band.width": 1.3e8}, "band: this table is built into"),
    ],
)
def test_retune_refuses_what_cannot_move(core, keys, message):
    with pytest.raises(InputError, match=message):
        retune(core.manifest, with_keys(SPEC, keys))


@pytest.mark.parametrize("exact", [False, True])
def test_reconstruct_writes_a_recording_for_each_channel(core, tmp_path, capsys, exact):
    hertz = THREE[1]["center"] - 7e5
    np.save(tmp_path / "in.npy", codes := tone_codes(SPEC, hertz, 30_000))
    (tmp_path / "spec.toml").write_text(tomlkit.dumps(SPEC.model_dump(mode="json", exclude_none=True)))
    arguments = tmp_path / "spec.toml", tmp_path / "in.npy", "-o", tmp_path / "out.sigmf-meta", *["--exact"] * exact
    status, result, _ = run_json(capsys, "reconstruct", *arguments)
    assert status == 0
    for number, (asked, stated) in enumerate(zip(THREE, result["channels"], strict=True)):
        meta = json.loads((tmp_path / f"out_{number}.sigmf-meta").read_text())
        assert meta["global"]["core:sample_rate"] == asked["rate"]
        assert meta["captures"][0]["core:frequency"] == asked["center"]
        samples = np.fromfile(tmp_path / f"out_{number}.sigmf-data", "<c8")
        assert len(samples) == stated["samples"]
        assert not exact or np.array_equal(samples, exact_output(core.design.channels[number], codes))
        if number == 1:
            assert tone_error_db(samples, stated | {"output_period": 1e9 / 3.84e6}, hertz, asked["center"]) < -50


def test_a_capture_too_short_for_one_channel_writes_none(tmp_path):
    np.save(tmp_path / "in.npy", tone_codes(SPEC, 2.57e9, 1000))
    with pytest.raises(InputError, match="too short"):
        reconstruct(with_keys(SPEC, {"channel": THREE[::-1]}), tmp_path / "in.npy", tmp_path / "out.npy")
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    ("place", "value", "key"),
    [
        (("channels", 1, "gain"), 1.5, "channels.gain"),
        (("channels", 2, "output_period"), 15, "channels.output_period"),
        (("design", "resampler1", "factor"), "1e999999999", "resampler1.factor"),
        (("design", "resampler1", "factor"), "7/2", "design.resampler1"),
        (("design", "channel_tuner", "numbers"), [0], "design.channel_tuner"),
        (("design", "least_latency"), 1 << 31, "design.least_latency"),
        (("design", "coefficient_bits"), -18, "design.coefficient_bits"),
        (("design", "stages", 1, "source"), "adc", "design.stages"),
        (("spec", "channel", 2, "rate"), 7e7, "design.resampler2"),
    ],
)
def test_an_edited_manifest_is_refused(core, tmp_path, place, value, key):
    saved = holder = json.loads(core.manifest.read_text())
    for name in place[:-1]:
        holder = holder[name]
    holder[place[-1]] = value
    (tmp_path / "radio.json").write_text(json.dumps(saved))
    with pytest.raises(InputError, match=key):
        load_core(tmp_path)


def test_study_gives_the_worst_channel(core, tmp_path):
    (row,) = study(SPEC, tmp_path, sweeps={"order": [core.design.order]}).rows
    design = make_design(with_keys(SPEC, row["keys"]))
    assert row["snr_db"] == pytest.approx(min(tone_budget(one).snr_db for one in design.channels), abs=1)
    assert row["peak_error_db"] == pytest.approx(max(design.channel_errors_db), abs=0.01)
    assert row["luts"] == estimate_cost(design).luts


def test_a_warning_is_given_once_for_all_the_channels_that_have_it():
    warnings = make_design(with_keys(SPEC, {"core.output_bits": 8})).warnings
    (rounding,) = (warning for warning in warnings if "own rounding" in warning)
    assert rounding.startswith("Channel 0, and likewise 1, 2: ")
    assert sum(warning.startswith("This core needs 500 MHz") for warning in warnings) <= 1


def test_alike_channels_get_one_filter_whatever_their_mixers():
    design = make_design(small(2, [channel(2531.3, 3.84, tunable=True), channel(2562.5, 3.84)], core__multipliers=None))
    assert design.channels[0].mixer.kind != design.channels[1].mixer.kind
    assert design.plans["resampler0"] == design.plans["resampler1"]


def test_the_peak_error_covers_the_mixers_spurs():
    design = make_design(
        small(2, [channel(2535.1, 500, share=0.04, tunable=True)], adc__bits=16, core__multipliers=None)
    )
    codes = AdcModel.from_spec(design.spec).capture(Tones([-0.0412], [30000]), 9000)
    output = exact_output(design.channels[0], codes)
    assert -sfdr_db(output, [2 * (2.5338 - 2.5351)]) <= design.peak_error_db <= -50


def test_retune_says_when_a_move_also_loads_trims():
    spec = small(2, THREE[::2], tracking={"skew_range": "2 ps", "host": True, "automatic": False})
    design = make_design(spec)
    assert not moved(design, moved_to(spec, c0=2.55e9)).findings
    assert "changes every channel" in moved(design, with_keys(spec, {"adc.skews": [0, -0.1493]})).findings[0]


def test_a_mistake_in_a_channel_names_it():
    for table, message in (
        ({"center": 2.57e9, "width": 1e6}, "missing in channel 1"),
        (THREE[1] | {"name": "lte"}, "here are center"),
    ):
        with pytest.raises(InputError, match=message):
            small(2, [THREE[0], table])


def test_a_further_narrow_channel_takes_no_resampler_of_its_own():
    spec = load_spec(EXAMPLES / "redpitaya_channels.toml")
    design = make_design(spec)
    (bank,) = {circuit.bank for circuit in lay_out(design).values() if circuit.bank}
    assert len(bank.members) == 8
    assert bank.lanes <= 3
    assert spec.band.center - spec.band.width / 2 < 62.5e6 < spec.band.center + spec.band.width / 2
    assert max(with_channel_at(design, 0, center).peak_error_db for center in (48.08e6, 62.5e6, 71.92e6)) <= -70


@pytest.mark.long
@needs_icarus
@pytest.mark.parametrize(
    ("lanes", "rates", "keys"),
    [
        (2, (250, 81.3), {"core__backpressure": True, "core__packet": 3, "core__lane_ports": True}),
        (4, (500, 7.68, 7.68), {"core__backpressure": True, "core__family": "series7"}),
        (3, (33.3, 125), {"core__multipliers": "shift_add", "core__family": "ice40", "core__snapshot": 32}),
        (2, (19.2, 50), {"reject": [{"low": 2.71e9, "high": 2.72e9}], "core__samples_per_clock": 8}),
        (2, (19.2, 50), {"tracking": {"skew_range": "1 ps", "host": True}}),
    ],
)
def test_channels_combine_with_the_other_keys(tmp_path, lanes, rates, keys):
    middle = make_spec(lanes).band.center / 1e6
    channels = [channel(middle + 7.3 * at, rate, share=0.2, tunable=not at % 2) for at, rate in enumerate(rates)]
    core = generate(small(lanes, channels, **keys), tmp_path)
    assert run_exported_bench(tmp_path) == "PASS"
    assert [check for check in simulate(core.manifest).checks if check.failure] == []


@pytest.mark.long
def test_a_stalled_channel_holds_the_input_and_loses_nothing(tmp_path):
    core = generate(small(2, [channel(2570, 100), channel(2580, 123.4)], core__backpressure=True), tmp_path)
    saved = load_core(core.manifest)
    stimulus = Stimulus("stalls", np.random.default_rng(0).integers(-2048, 2048, 6000), stalls=0.93)
    (trace,) = play(saved, [stimulus])
    assert check_trace(saved.design, stimulus, trace, saved.latency).failure is None
    assert trace.accepted_at[-1] > 3 * len(trace.accepted_at)


@pytest.mark.long
def test_reconstruct_follows_the_lanes_for_every_channel(tmp_path):
    spec = small(2, [channel(2540, 30.72), channel(2610, 30.72)], tracking={"skew_range": "2 ps", "gain_range": 0.02})
    adc = replace(AdcModel.from_spec(spec), skews=[0, -0.1488], gains=[1, 1.012])
    signal = band_limited_noise(0.012, 500, period=1 << 19)
    np.save(tmp_path / "in.npy", replace(adc, carrier=2.54).capture(signal, 1 << 19))
    first = reconstruct(spec, tmp_path / "in.npy", tmp_path / "out.npy").channels[0]
    wanted = signal.sample(first.first_output_time, 1e9 / 30.72e6, first.samples)
    assert np.std(np.load(first.path) - wanted) < 500 * 10 ** (-50 / 20)
