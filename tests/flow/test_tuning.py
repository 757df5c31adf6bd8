"""Cores with core.tunable. The long runs are in bench/tuning.py."""

import json
import re
import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from bandweave.design import InputError, load_spec, make_design
from bandweave.design.search.tuner.skew_choice import quietest_skew
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.tuning import tuned
from bandweave.flow import generate, plan, reconstruct, retune, simulate, simulate_stream, study
from bandweave.flow.cli import main
from bandweave.flow.manifest import load_core
from bandweave.flow.spec_writer import write_spec
from bandweave.sim import AdcModel, Scene, Tones, exact_output, make_scene, verilator
from bandweave.sim.metrics import fit_tones
from support import EXAMPLES, ROOT, BusModel, load_driver

SPEC = load_spec(EXAMPLES / "tunable.toml")
SMALL = with_keys(SPEC, {"band.width": 1.5e8, "filter.peak_error_db": -55})
TRACKED = {"tracking": {"skew_range": "2 ps", "gain_range": 0.02, "host": True}}


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    return generate(SPEC, tmp_path_factory.mktemp("tunable"))


def hop(core, center, after, when=None):
    """``after`` and ``when`` count words."""
    size = core.design.spec.samples_per_clock
    writes = tuned(core.design, center).write_list(over=core.design, when=when)
    return [(*write, size * after) for write in writes]


def worst_error_db(design, adc):
    """The paper's A(f) - 1 and A(-f), from the integers and the lanes' true instants."""
    matrix, numbers = design.matrix, design.grid.first_newest - np.arange(design.order + 1)
    times = numbers + np.array(adc.skews)[numbers % 2] - design.grid.first_output_time
    band = np.linspace(*design.spec.band_edges, 161)
    waves = np.exp(2j * np.pi * np.outer(band, times)) * (np.array(adc.gains) * adc.lane_shapes(band))[:, numbers % 2]
    taps = np.array(matrix.taps[0]) @ [1, 1j] / 2**matrix.fraction_bits
    return 20 * np.log10(max(np.abs(waves @ taps - 1).max(), np.abs(waves.conj() @ taps).max()))


def awkward_centers(count):
    beside = [quarter * 2.5e8 + side for quarter in range(6, 15) for side in (-1e6, -1, 0, 1, 1e6)]
    return [1.4e9, 3.6e9, *beside, *np.random.default_rng(0).uniform(1.4e9, 3.6e9, count).tolist()]


def poles(first, second):
    """Lane 1's response against lane 0's."""
    hertz = np.linspace(1e9, 4e9, 13)
    ratio = (1 + 1j * hertz / first) / (1 + 1j * hertz / second)
    gains, phases = [[1] * 13, np.abs(ratio).tolist()], [[0] * 13, np.angle(ratio, deg=True).tolist()]
    return {"frequencies": hertz.tolist(), "gains": gains, "phases": phases}


def test_the_taps_meet_the_target_at_every_center(core):
    adc = AdcModel.from_spec(SPEC)
    assert max(worst_error_db(tuned(core.design, center), adc) for center in awkward_centers(60)) <= -80
    manifest = json.loads(core.manifest.read_text())
    assert manifest["gaps"] == []
    assert manifest["hop_clocks"] + manifest["latency"] <= 4096


def test_simulate_checks_hops(core):
    result = simulate(core.manifest)
    assert result.passed
    assert {"hops", "tuned before the first word"} <= {check.name for check in result.checks}


def test_a_hop_away_and_back_leaves_no_trace_and_lands_on_its_word(core):
    design, codes = core.design, np.random.default_rng(0).integers(-500, 500, 30_000)
    writes = hop(core, 1.4321e9, 7, when=4001) + hop(core, SPEC.band.center, 4001)
    run, unmoved = simulate_stream(core.manifest, codes, writes=writes), exact_output(design, codes)
    away, back = run.commits
    assert design.newest_sample(away) // 2 == 4001
    assert away == 4001 - json.loads(core.manifest.read_text())["fill_words"]
    assert back - away <= 4096
    assert run.idle_clocks == 0
    assert np.array_equal(run.output[:away], unmoved[:away])
    assert np.array_equal(run.output[back:], unmoved[back:])
    assert np.array_equal(run.output[away:back], exact_output(tuned(design, 1.4321e9), codes)[away:back])


def test_a_commit_replaces_one_that_has_not_landed(core):
    codes = np.random.default_rng(1).integers(-500, 500, 26_000)
    # The first is still being worked out, and the second is waiting for its word.
    writes = hop(core, 1.5e9, 0) + hop(core, 2e9, 2950, when=9000) + hop(core, 3.1e9, 7000)
    run = simulate_stream(core.manifest, codes, writes=writes)
    (first,) = run.commits
    assert np.array_equal(run.output[:first], exact_output(core.design, codes)[:first])
    assert np.array_equal(run.output[first:], exact_output(tuned(core.design, 3.1e9), codes)[first:])


def test_the_c_header_tunes_the_verilog(core, tmp_path):
    tone, centers = 1_987_654_321, [2_100_000_001, 1_800_000_000, 3_600_000_001]
    shutil.copy(core.verilog, tmp_path / "core.v")
    flags = ["-DSKEW=-0.9", f"-I{core.verilog.parent}"]
    verilator.build_plain(Path("core.v"), "tunable", ROOT / "tests/benches/tuning_host.cpp", flags, tmp_path)
    printed = subprocess.run(
        [tmp_path / "program", *map(str, [tone, *centers])], capture_output=True, text=True, check=True
    )
    lines = [(kind, *map(int, rest)) for kind, *rest in map(str.split, printed.stdout.splitlines())]
    wanted = retune(core.manifest, with_keys(SPEC, {"band.center": centers[0]})).writes
    assert [line[1:] for line in lines[:5]] == list(wanted)

    late = 1 << list(core.design.registers.flags).index("late")
    results = [line[1:] for line in lines if line[0] == "result"]
    assert [result[:2] for result in results] == [(0, 0), (0, 0), (-3, 0), (0, 0), (0, late)]
    for (_, _, number, i, q), center in zip(results, [centers[at] for at in (0, 1, 1, 0, 0)], strict=True):
        expected = 2000 * np.exp(2j * np.pi * (tone - center) / 1e9 * (core.design.first_output_time + 2 * number))
        assert abs(complex(i, q) / core.design.gain - expected) < 2
    # With no floating-point registers, gcc refuses any floating point.
    (tmp_path / "main.c").write_text(
        '#include "tunable_registers.h"\nint go(uint64_t hz) { return tunable_tune(0, hz); }\n'
    )
    strict = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-mgeneral-regs-only", flags[1]]
    subprocess.run(["g++", "-x", "c", *strict, "-c", "main.c"], cwd=tmp_path, check=True)


@pytest.fixture(scope="module")
def gapped(tmp_path_factory):
    spec = with_keys(SMALL, {"adc.skews": [0, -0.15], "adc.sample_rate": 983.04e6 + 1 / 3, "filter.peak_error_db": -40})
    return generate(spec, tmp_path_factory.mktemp("gapped"))


def test_a_center_in_a_gap_is_refused_by_retune_the_driver_and_the_core(gapped):
    ((low, high),) = json.loads(gapped.manifest.read_text())["gaps"]
    # Lane 1 is three turns ahead of lane 0 at the seventh fold.
    assert low < 7 / 4 * 983.04e6 < high
    assert any("cannot serve" in warning and "With adc.skews = [0" in warning for warning in gapped.warnings)
    spec, inside = gapped.design.spec, (low + high) / 2
    with pytest.raises(InputError, match="one of the core's gaps"):
        retune(gapped.manifest, with_keys(spec, {"band.center": inside}))

    bus, module = BusModel(gapped.design), load_driver(gapped)
    driver = module.Driver(bus.write, bus.read)
    for center in (inside, 1.3e9, float("nan")):
        with pytest.raises(ValueError, match="does not serve"):
            driver.tune(center)
    assert not bus.writes
    for center in (low, high, 2.2222e9 + 0.125):
        driver.tune(center, at_word=(1 << 40) + 5)
        assert bus.writes[-7:] == list(
            retune(gapped.manifest, with_keys(spec, {"band.center": center}), at_word=(1 << 40) + 5).writes
        )
    for ratio in (Fraction(7, 4), Fraction(1), Fraction(5, 2) + 2**31):
        writes = gapped.design.with_plan(replace(gapped.design.tuner, center=ratio)).write_list(over=gapped.design)
        with pytest.raises(module.CoreError, match="stayed where it was"):
            driver.load(writes)
    assert driver.pending


def test_the_core_stays_where_it_was_after_a_refusal(core):
    design, codes = core.design, np.random.default_rng(2).integers(-500, 500, 10_000)
    run = simulate_stream(
        core.manifest, codes, writes=design.with_plan(replace(design.tuner, center=Fraction(4))).write_list()
    )
    assert run.commits == ()
    assert np.array_equal(run.output, exact_output(design, codes))


@pytest.mark.long
def test_it_follows_a_response_and_takes_another_boards_lanes(tmp_path):
    keys = {"band.width": 3e8, "filter.peak_error_db": -72, "adc.gains": [1.1, -0.9], "adc.offsets": [30.5, -100]}
    spec = with_keys(SPEC, keys | {"adc.response": poles(3e9, 3.2e9)})
    made = generate(spec, tmp_path)
    assert (
        max(worst_error_db(tuned(made.design, one), AdcModel.from_spec(spec)) for one in awkward_centers(9)[::3]) <= -72
    )

    board = {
        "adc.response": poles(3e9, 2.9e9),
        "adc.skews": [0, -0.8973],
        "adc.gains": [1.12, -0.93],
        "adc.offsets": [-7, 55],
    }
    other = with_keys(spec, board | {"band.center": 3.3e9})
    result, adc = retune(tmp_path, other), AdcModel.from_spec(other)
    assert not [warning for warning in result.design.warnings if "peak error" in warning]
    # The calibration stays through a hop that names only a center.
    writes = [*result.writes, *hop(made, 1.62e9, 5000)]
    codes = Scene(tones=((1.6931, 1500),), noise=0.3).codes(adc, 60_000)
    output = simulate_stream(tmp_path, codes, writes=writes).output[-16_000:] / made.design.gain
    wanted, *others = np.abs(fit_tones(output, [2 * (1.6931 - 1.62), -2 * (1.6931 + 1.62), -2 * 1.62])[0])
    assert wanted == pytest.approx(1500, rel=3e-4)
    assert 20 * np.log10(max(others) / wanted) <= -72


def test_lanes_that_the_core_cannot_follow_are_warned_of_or_refused(core):
    loose = {"filter.peak_error_db": None}
    (warning,) = retune(core.manifest, with_keys(SPEC, loose | {"adc.response": poles(3e9, 3.2e9)})).design.findings
    assert "made for lanes with no adc.response" in warning
    refused = {
        "too large for the core's word lengths": {"adc.skews": [0, -0.97]},
        "only 100 ps, which is 0.1 periods": {"adc.skews": [0, -0.15]},
        "band.width": {"band.width": 4.1e8},
        "adc.sample_rate": {"adc.sample_rate": 1.1e9},
        "outside core.carriers": {"core.carriers": [1e9, 4e9], "band.center": 3.7e9},
    }
    for cause, keys in refused.items():
        with pytest.raises(InputError, match=cause):
            retune(core.manifest, with_keys(SPEC, keys))


def test_a_set_order_is_not_spent_on_the_centers_near_dc():
    keys = {"adc.skews": [0, -0.5], "band.center": 3e8, "band.width": 1e8, "core.carriers": [51e6, 7e8]}
    assert make_design(with_keys(SPEC, keys | {"filter.peak_error_db": None, "filter.order": 24})).peak_error_db < -85


@pytest.mark.long
def test_a_study_judges_the_worst_center(tmp_path):
    (row,) = study(SMALL, tmp_path, sweeps={"order": [8]}).rows
    design = make_design(with_keys(SMALL, row["keys"]))
    assert row["peak_error_db"] == max(design.coverage.peak_errors_db) > design.peak_error_db


def test_plan_chooses_the_skew_for_the_range(tmp_path):
    planned = plan(with_keys(SMALL, {"adc.skews": [0, 0]}), tmp_path / "planned.toml")
    coverage = make_design(load_spec(planned.path)).coverage
    assert not coverage.gaps
    assert max(coverage.snr_losses_db) < 2.4
    assert planned.design.snr_loss_db == pytest.approx(max(coverage.snr_losses_db), abs=0.01)


@pytest.mark.parametrize(("low", "high"), [(1, 2), (2, 6), (1, 5), (5, 15), (7, 9), (3, 20)])
def test_a_range_loses_no_more_than_the_manual_says(low, high):
    """``low`` and ``high`` count quarters of the sample rate."""
    bound = np.sin(np.pi * low / (low + high)) ** -2
    assert quietest_skew(SMALL, (low / 4 + 1e-6, high / 4 - 1e-6), 1)[1] < 1.005 * bound


@pytest.fixture(scope="module")
def cabled(tmp_path_factory):
    keys = {"adc.sample_rate": 2.5e8, "adc.cable_delays": [0, 0], "band.center": 2e8, "band.width": 4e7}
    spec, folder = with_keys(SMALL, keys | {"core.carriers": [1.4e8, 3.3e8]}), tmp_path_factory.mktemp("cabled")
    return generate(plan(spec, folder / "planned.toml").path, folder / "core")


def test_plan_takes_the_shorter_of_two_equal_cables_and_forbids_delays(cabled, capsys, tmp_path):
    first, second = cabled.design.spec.adc.cable_delays
    assert second == 0 < first < 4e-9
    spec = write_spec(cabled.design.spec, tmp_path / "spec.toml", {}, force=False)
    assert main(["plan", str(spec), "-o", str(spec)]) == 0
    lanes, forbidden = capsys.readouterr().out.split("Forbidden, ns")
    # At 350 MHz, 1.3 ps turns a lane by 0.16°. Half of that angle, and 2 dB for the skew, is -55 dB.
    assert 1.1 < float(re.search(r"T = (\S+) ps", lanes)[1]) < 1.5
    rows = np.array(re.findall(r"(?m)^1 +(\S+) +(\S+) to (\S+)", forbidden), dtype=float)
    # Equal cables make both lanes take the same samples.
    assert min(abs(value) for value, _, _ in rows) < 1e-3
    assert all(high - value == pytest.approx(value - low, abs=0.05) for value, low, high in rows)


def test_retune_takes_a_longer_cable_on_lane_0_and_says_how_the_phase_turns(cabled):
    spec = cabled.design.spec
    first = spec.adc.cable_delays[0]
    board = with_keys(spec, {"adc.cable_delays": [f"{first + 2e-11} s", 0]})
    hopped, adc = retune(cabled.manifest, board), AdcModel.from_spec(board)
    # 20 ps of 200 MHz.
    assert re.search("20 ps later .* by -1.44°", hopped.design.warnings[0])
    output = exact_output(hopped.design, adc.capture(Tones([0.0], [1500]), 4000)) / hopped.design.gain
    assert np.angle(output.mean(), deg=True) == pytest.approx(-1.44, abs=0.1)
    assert np.std(output) < 1500 * 10 ** (-55 / 20)
    with pytest.raises(InputError, match="differs by 500 ps .* only 400 ps"):
        retune(cabled.manifest, with_keys(spec, {"adc.cable_delays": [f"{first + 5e-10} s", 0]}))


def test_the_reports_skew_tolerance_holds_at_the_top_of_the_range(cabled):
    row = re.search(r"<tr><td>1</td><td>.*?\n<td>(.*?)</td>", cabled.report.read_text(encoding="utf-8"))
    adc, top = AdcModel.from_spec(cabled.design.spec), tuned(cabled.design, 3.3e8)
    # Ten times the tolerance, so that the filter's own error hardly counts.
    late = replace(adc, skews=[adc.skews[0], adc.skews[1] + 10 * float(row[1])])
    assert worst_error_db(top, late) == pytest.approx(-55 + 20, abs=1.5)


@pytest.mark.parametrize(
    "keys",
    [
        {"adc.skews": [0.37, -0.53], "core.samples_per_clock": 6, "core.backpressure": True, "core.packet": 50},
        {"band.width": 2e7, "output.decimation": 20, "core.samples_per_clock": 4, "core.lane_ports": True},
        {"adc.bits": 16, "filter.peak_error_db": -100, "output.kind": "analytic", "core.family": "series7"},
        {"adc.skews": [0, -2.4], "band.center": 2e8, "core.carriers": [1e8, 7e8], "adc.offsets": [3, -90]},
        TRACKED | {"core.samples_per_clock": 4, "adc.gains": [1, -0.8], "band.width": 4e7, "output.decimation": 8},
    ],
    ids=["wide, stalled, and a late lane 0", "decimated", "deep and analytic", "near DC, on a long cable", "tracking"],
)
@pytest.mark.long
def test_it_combines_with_other_keys(tmp_path, keys):
    spec = with_keys(SMALL, keys)
    design = generate(spec, tmp_path).design
    assert simulate(tmp_path).passed
    if not design.firs:
        adc = AdcModel.from_spec(spec)
        assert max(worst_error_db(tuned(design, one), adc) for one in design.coverage.centers[::9]) <= spec.target_db


@pytest.fixture(scope="module")
def tracking(tmp_path_factory):
    return generate(with_keys(SMALL, TRACKED | {"filter.peak_error_db": -66}), tmp_path_factory.mktemp("tracking"))


def image_db(design, output, tone, center):
    wanted, image = fit_tones(output, [2 * (tone - center), -2 * (tone + center)])[0]
    return 20 * np.log10(abs(image / wanted))


@pytest.mark.long
def test_the_tracker_keeps_what_it_knows_across_a_hop(tracking):
    design, words = tracking.design, 4 * tracking.design.tracker.epoch
    adc = replace(AdcModel.from_spec(design.spec), skews=[0, -0.899], gains=[1, 1.01])
    before, after = (Scene(tones=((tone, 1500),), noise=0.3).codes(adc, 16_000) for tone in (2.6137, 3.4311))
    codes = np.concatenate([before, make_scene("flat", design.spec).codes(adc, 2 * words), after])
    run = simulate_stream(tracking.manifest, codes, writes=hop(tracking, 3.4e9, words, when=words + 8000))
    assert image_db(design, run.output[100:7000], 2.6137, 2.575) > -42
    assert image_db(design, run.output[-7000:], 3.4311, 3.4) < -66
    # It has yet to see the lanes at the new center.
    assert (run.locked[words], run.locked[-1]) == (True, False)


def test_a_tracking_core_takes_a_boards_lanes_as_its_trims(tracking):
    board = with_keys(tracking.design.spec, {"adc.skews": [0, -0.9013], "adc.gains": [1, 0.988], "band.center": 1.9e9})
    result, codes = (
        retune(tracking.manifest, board),
        Scene(tones=((1.9311, 1500),), noise=0.3).codes(AdcModel.from_spec(board), 30_000),
    )
    run = simulate_stream(tracking.manifest, codes, writes=result.writes)
    assert result.design.peak_error_db <= -66
    assert image_db(result.design, run.output[-8000:], 1.9311, 1.9) < -66
    assert np.array_equal(run.output[-8000:], exact_output(result.design, codes)[-8000:])


@pytest.mark.long
def test_reconstruct_gives_a_tracking_cores_own_bits(tracking, tmp_path):
    spec = tracking.design.spec
    adc = replace(AdcModel.from_spec(spec), skews=[0, -0.899])
    np.save(
        tmp_path / "in.npy", codes := make_scene("flat", spec).codes(adc, 5 * tracking.design.tracker.epoch // 2 * 2)
    )
    reconstruct(spec, tmp_path / "in.npy", tmp_path / "out.npy", exact=True)
    np.testing.assert_array_equal(np.load(tmp_path / "out.npy"), simulate_stream(tracking.manifest, codes).output)


def test_reconstruct_works_at_the_specs_center(tmp_path):
    np.save(tmp_path / "in.npy", Scene(tones=((2.6, 1000),)).codes(AdcModel.from_spec(SMALL), 4000))
    result = reconstruct(SMALL, tmp_path / "in.npy", tmp_path / "out.npy")
    output = np.load(tmp_path / "out.npy")
    expected = 1000 * np.exp(2j * np.pi * 0.025 * (result.first_output_time + 2 * np.arange(len(output))))
    assert np.max(np.abs(output - expected)) < 5


@pytest.mark.parametrize(
    ("key", "value"), [("calibration", [1]), ("served", [[0, 9]]), ("center", "1e999999"), ("window", [])]
)
def test_a_damaged_plan_is_named(core, tmp_path, key, value):
    manifest = json.loads(core.manifest.read_text())
    manifest["design"]["tuner"][key] = value
    (tmp_path / "tunable.json").write_text(json.dumps(manifest))
    with pytest.raises(InputError, match="tuner"):
        load_core(tmp_path)
