"""[output] and [[reject]]: held against analytic tones, out of the Verilog."""

import json

import numpy as np
import pytest
import sigmf

from bandweave.design import InputError, load_spec, make_design
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.response import in_band_loss_db
from bandweave.flow import calibrate, generate, plan, reconstruct, retune, simulate, simulate_stream, study
from bandweave.lab.blind.occupancy import aliases_at
from bandweave.sim import AdcModel, Tones, exact_output, ideal_output, snr_db
from bandweave.sim.metrics import fit_tones
from bandweave.sim.reference import analytic_output
from bandweave.sim.stimuli import samples_for
from support import CAPTURES, EXAMPLES, check_example, make_spec, needs_captures

QUICK = {"filter__order": None, "filter__peak_error_db": -55, "filter__taps": "rounded"}


def decimated(lanes, factor, share=0.5, **keys):
    return make_spec(lanes, **QUICK | {"band__width": round(share * 1e9 / factor), "output__decimation": factor} | keys)


def tone_out(core, hertz, outputs=2000):
    """A nearly full-scale tone out of the Verilog, over its amplitude: with the ADC's noise, without, and ideal."""
    design, spec = core.design, core.design.spec
    adc, tone = AdcModel.from_spec(spec), Tones([(hertz - spec.band.center) / spec.adc.sample_rate], [2000])
    clean = adc.analog(tone, samples_for(design, outputs))
    codes = adc.capture(tone, len(clean))
    output = simulate_stream(core.manifest, codes).output / design.gain
    noise = ideal_output(design, codes - clean + np.resize(spec.adc.lane_offsets, len(codes)))
    return output / 2000, (output - noise) / 2000, analytic_output(design, tone, len(output)) / 2000


def gain_error_db(core, hertz):
    _, output, wanted = tone_out(core, hertz)
    return 20 * np.log10(abs(np.vdot(wanted, output) / np.vdot(wanted, wanted) - 1))


def strongest_line_db(core, hertz):
    output = tone_out(core, hertz)[1]
    window = np.hanning(len(output))
    return 20 * np.log10(np.max(np.abs(np.fft.fft(output * window, 8 * len(output)))) / window.sum())


@pytest.mark.long
def test_a_narrow_channel_with_its_neighbours_rejected(tmp_path):
    core = generate(EXAMPLES / "narrow_channel.toml", tmp_path)
    check_example(core)
    center = core.design.spec.band.center
    error = max(gain_error_db(core, center + offset) for offset in np.linspace(-2.5e6, 2.5e6, 21))
    offsets = [*np.linspace(5.3e6, 6.5e6, 13), *np.linspace(7e6, 30e6, 24)]
    leak = max(strongest_line_db(core, center + side * offset) for offset in offsets for side in (-1, 1))
    output, _, wanted = tone_out(core, center + 1.234567e6, 8000)
    # An ideal quantizer's noise, less all that an ideal filter to the output's rate leaves out.
    ideal = 10 * np.log10(2000**2 / 2 * 12 * 32)
    # The tone's own gain error is the peak error's to answer for.
    measured = snr_db(output, wanted * np.vdot(wanted, output) / np.vdot(wanted, wanted))
    print(f"error {error:.1f} dB, leak {leak:.1f} dB, SNR {measured:.2f} dB, ideal {ideal:.2f} dB")
    assert error <= -70
    assert leak <= -80
    assert measured >= ideal - 1
    assert in_band_loss_db(core.design) <= 1
    assert core.design.spec.output_bits == 19


@pytest.mark.long
def test_l1_and_l5_keep_out_of_each_other_with_one_planned_pattern(tmp_path):
    skews = plan(EXAMPLES / "gps_l1.toml", tmp_path / "planned.toml").skews
    for name in ("gps_l1", "gps_l5"):
        spec = load_spec(EXAMPLES / f"{name}.toml")
        assert spec.adc.skews == pytest.approx(skews, abs=1e-3)
        core, (other,) = generate(spec, tmp_path / name), spec.reject
        check_example(core)
        leak = max(strongest_line_db(core, hertz) for hertz in np.linspace(other.low, other.high, 25))
        # Noise alone, against the same noise at the ADC.
        codes = np.rint(100 * np.random.default_rng(0).standard_normal(200_000)).astype(int)
        loss = 10 * np.log10(
            np.var(simulate_stream(core.manifest, codes).output / core.design.gain) / np.var(codes) / 2
        )
        print(f"{name}: leak {leak:.1f} dB, SNR loss {loss:.2f} dB, manifest {core.design.snr_loss_db:.2f} dB")
        assert leak <= -70
        assert loss == pytest.approx(core.design.snr_loss_db, abs=0.1)
        assert max(loss, in_band_loss_db(core.design)) <= 1


@pytest.mark.long
def test_real_output_from_dc(tmp_path):
    core = generate(EXAMPLES / "corrected.toml", tmp_path)
    check_example(core)
    design, worst = core.design, 0
    for hertz in np.linspace(1.1e6, 450e6, 24):
        _, output, wanted = tone_out(core, hertz, 8000)
        lines = [sign * hertz / 1e9 + index / 4 for index in range(4) for sign in (1, -1)]
        worst = max(worst, 2 * np.max(np.abs(fit_tones(output - wanted, lines)[0])))
    print(f"order {design.order}: manifest {design.peak_error_db:.1f} dB, sweep {20 * np.log10(worst):.1f} dB")
    assert design.order <= 26
    assert 20 * np.log10(worst) <= -80
    codes = np.random.default_rng(0).integers(-2048, 2048, 400)
    output, first = simulate_stream(tmp_path, codes).output, int(design.first_output_time)
    assert np.array_equal(output[-first % 4 :: 4], design.gain * codes[first + -first % 4 :: 4][: len(output) // 4])


@needs_captures
def test_a_real_core_takes_the_spurs_out_of_a_real_adc(tmp_path):
    keys = {"adc.sample_rate": 3e9, "adc.skews": [0] * 4, "adc.gains": None, "adc.bits": 8, "filter.peak_error_db": -75}
    spec = with_keys(load_spec(EXAMPLES / "corrected.toml"), keys | {"band.center": 6e8, "band.width": 1.2e9})
    files = [CAPTURES / f"ev8aq160/tone_{index}.dat" for index in range(10)]
    generate(calibrate(spec, files[:5], tmp_path / "measured.toml").spec, tmp_path)
    tone, spurs = 100 / 16384, []
    for file in files[5:]:
        output = simulate_stream(tmp_path, np.loadtxt(file, dtype=int)).output
        lines = np.array([tone, 0.25, 0.25 - tone, 0.25 + tone, 0.5 - tone])
        sizes = np.abs(fit_tones(output, [*lines, *-lines, 0, 0.5])[0])
        spurs.append(20 * np.log10(max(*sizes[1:5], sizes[-1] / 2) / sizes[0]))
    print("worst spurs, dBc:", np.round(spurs, 1))
    assert max(spurs) <= -68


NEIGHBOUR = [{"low": 2.62e9, "high": 2.65e9, "level_db": -60}]
COMBINATIONS = {
    "words of several": lambda: decimated(2, 4, core__samples_per_clock=8, core__family="series7"),
    "a prime": lambda: decimated(2, 14, core__samples_per_clock=4, core__backpressure=True),
    "odd words in halves": lambda: decimated(3, 4, core__backpressure=True, core__family="ecp5"),
    "odd words": lambda: decimated(3, 48, core__multipliers="dsp", core__family="ultrascale"),
    "one lane": lambda: decimated(1, 20, adc__bits=16, core__family="ice40"),
    "wide, then shared": lambda: decimated(4, 40, core__samples_per_clock=12, reject=NEIGHBOUR),
    "reloadable": lambda: decimated(2, 16, core__reloadable=True, core__backpressure=True),
    "tracking": lambda: decimated(2, 32, tracking__skew_range="1 ps", reject=NEIGHBOUR),
    "analytic": lambda: make_spec(3, **QUICK, output__kind="analytic", core__multipliers="dsp"),
    "analytic, rejecting": lambda: make_spec(2, **QUICK, output__kind="analytic", band__width=4e7, reject=NEIGHBOUR),
    "real, three lanes": lambda: make_spec(
        3, **QUICK, output__kind="real", band__center=1.27e9, adc__offsets=[3, 0, -5], core__backpressure=True
    ),
    "real, tracking": lambda: with_keys(
        load_spec(EXAMPLES / "corrected.toml"),
        {"filter.peak_error_db": -55, "band.center": 1.8e8, "band.width": 3.6e8, "tracking.skew_range": "5 ps"},
    ),
}


@pytest.mark.parametrize("name", COMBINATIONS)
@pytest.mark.long
def test_combinations_are_bit_exact_and_keep_their_claims(tmp_path, name):
    design = generate(COMBINATIONS[name](), tmp_path).design
    assert design.peak_error_db <= -55
    assert [check.failure for check in simulate(tmp_path).checks if check.failure] == []


@pytest.mark.parametrize("factor", [4096, 2 * 1021])
@pytest.mark.long
def test_a_large_factor_gains_what_the_rate_gives_up(tmp_path, factor):
    core = generate(decimated(2, factor, filter__peak_error_db=-70), tmp_path)
    output, _, wanted = tone_out(core, 2.575e9 + 0.21e9 / factor, 150)
    fitted = np.vdot(wanted, output) / np.vdot(wanted, wanted)
    assert abs(fitted - 1) <= 10 ** (-70 / 20)
    # The paper's pattern costs up to 2 dB.
    assert snr_db(output, fitted * wanted) >= 10 * np.log10(2000**2 / 2 * 12 * factor / 2) - 2


def test_a_decimating_core_is_retuned(tmp_path):
    spec = decimated(2, 16, core__reloadable=True, filter__order=12, filter__peak_error_db=-50)
    generate(spec, tmp_path)
    retuned, tone = retune(tmp_path, with_keys(spec, {"band.center": 2.61e9})), Tones([0.007], [1500])
    codes = AdcModel.from_spec(retuned.design.spec).capture(tone, 20000)
    result = simulate_stream(tmp_path, codes, writes=retuned.writes, write_after=2000)
    output = result.output[result.commits[0] + 20 :] / retuned.design.gain
    amplitude, rest = fit_tones(output, [16 * 0.007])
    assert abs(amplitude[0]) == pytest.approx(1500, rel=0.004)
    assert np.std(rest) < 3
    for keys, message in [({"band.width": 4e7}, "band.width: wider"), ({"output.decimation": 8}, "output.decimation")]:
        with pytest.raises(InputError, match=message):
            retune(tmp_path, with_keys(spec, keys))


@pytest.mark.parametrize("name", ["a prime", "odd words", "analytic", "real, three lanes"])
def test_reconstruct_gives_the_same_a_block_at_a_time(tmp_path, name):
    spec, tone = COMBINATIONS[name](), Tones([0.003], [1500])
    codes = AdcModel.from_spec(spec).capture(tone, 1_500_000)
    np.save(tmp_path / "in.npy", codes.astype(np.int16))
    exact = reconstruct(spec, tmp_path / "in.npy", tmp_path / "exact.npy", exact=True)
    assert np.array_equal(np.load(exact.path), exact_output(exact.design, codes))
    result = reconstruct(spec, tmp_path / "in.npy", tmp_path / "out.sigmf-meta", plot=tmp_path / "out.png")
    recording = sigmf.fromfile(result.path)
    output = recording.read_samples()
    assert recording.sample_rate == 1e9 / spec.decimation
    assert snr_db(output, analytic_output(result.design, tone, len(output))) > 54


def test_study_and_boards_take_a_decimator(tmp_path):
    spec = decimated(2, 16)
    rows = study(spec, tmp_path / "study", sweeps={"output_bits": [10, 18]}).rows
    assert rows[0]["snr_db"] + 5 < rows[1]["snr_db"]
    assert (generate(spec, tmp_path, board="ulx3s_85f").verilog.with_name("core_top.il")).exists()


def test_blind_calibration_counts_rejected_ranges_as_occupied():
    spec = load_spec(EXAMPLES / "gps_l1.toml")
    assert sorted(np.abs(aliases_at(spec, 75 / 500)) * 500) == pytest.approx([1175, 1575])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"band": [{"center": 1e9, "width": 1e6}]}, r"\[\[reject\]\]"),
        ({"reject": [{"low": 2.7e9, "high": 2.9e9}]}, "touches the band"),
        ({"reject": [{"low": 3e9, "high": 2.9e9}]}, "is empty"),
        ({"reject": [{"low": 1e9, "high": 1.1e9}]}, r"2\.\d+ GHz, 2\.\d+ GHz and 1\.\d+ GHz all fold"),
        ({"reject": [{"low": 1e9, "hihg": 1.1e9}]}, "Did you mean high"),
        ({"reject": NEIGHBOUR, "band__width": 4e7, "filter__order": 6}, "rejected by only"),
        ({"reject": NEIGHBOUR, "band__width": 4e7, "filter__method": "window"}, "cannot reject"),
        ({"output__decimation": 5}, "is odd"),
        ({"output__decimation": 4}, "too little for band.width"),
        ({"output__decimation": 6, "band__width": 4e7, "core__samples_per_clock": 8}, "has to divide"),
        ({"output__decimation": 4, "output__kind": "analytic"}, "would need complex taps"),
        ({"output__kind": "real"}, "Nyquist zone boundary at 2.5 GHz"),
        ({"band__center": 2e8}, 'output.kind = "real"'),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        make_design(make_spec(**keys))


def test_a_damaged_decimator_is_named(tmp_path):
    manifest = generate(decimated(2, 16), tmp_path).manifest
    saved = json.loads(manifest.read_text())
    saved["design"]["decimator"]["steps"][0]["factor"] += 1
    manifest.write_text(json.dumps(saved))
    with pytest.raises(InputError, match="design.decimator"):
        simulate(tmp_path)
