"""Real and analytic output with reloading, rejected ranges and decimation: tones through the Verilog."""

from dataclasses import replace

import numpy as np
import pytest

from bandweave.design import InputError
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow import generate, retune, simulate, simulate_stream
from bandweave.sim import AdcModel, Tones
from support import make_spec, through_verilog

AMPLITUDE = 30000
# With 16 bits the quantizer is far below the errors that are measured.
FINE = {"adc__bits": 16, "filter__order": None, "filter__peak_error_db": -66, "filter__taps": "rounded"}
OFF = [0, 0.003, -0.002, 0.004]


def real_spec(skews, center, width, **keys):
    band = {"band__center": center * 1e6, "band__width": width * 1e6}
    return make_spec(**FINE | band | keys, adc__skews=skews, output__kind="real")


def codes_of(spec, frequency, count):
    return replace(AdcModel.from_spec(spec), noise=0).capture(Tones([frequency - spec.carrier], [AMPLITUDE]), count)


def error_db(design, output, frequency, first=0):
    """Against the tone itself at the stated instants. ``output`` is in codes."""
    times = design.first_output_time + design.period * (first + np.arange(len(output)))
    wanted = AMPLITUDE * np.exp(2j * np.pi * frequency * times)
    wanted = wanted.real if design.stream.is_real else wanted
    return 10 * np.log10(np.mean(np.abs(output - wanted) ** 2) / np.mean(np.abs(wanted) ** 2))


def allowed_db(design):
    """An error on each side of the spectrum, and the ADC's rounding."""
    return 10 * np.log10(design.stream.parts * 10 ** (design.peak_error_db / 10) + 10**-8.9)


@pytest.mark.parametrize(
    ("before", "changes"),
    [
        (real_spec([0, 0, 0, 0], 175, 350, core__reloadable=True), {"adc.skews": OFF}),
        (
            make_spec(**FINE, output__kind="analytic", band__width=3e8, core__reloadable=True),
            {"band.center": 1.0731e9, "band.width": 2.5e8},
        ),
    ],
    ids=["real", "analytic"],
)
def test_a_core_is_reloaded_in_mid_stream(tmp_path, before, changes):
    core, after = generate(before, tmp_path), with_keys(before, changes)
    loaded, half = retune(tmp_path, after), 1 << 15
    assert max(core.design.peak_error_db, loaded.design.peak_error_db) <= -66
    for share in (0.013, 0.61, 0.999):
        tones = [one.band_edges[0] + share * one.bandwidth for one in (before, after)]
        codes = np.append(codes_of(before, tones[0], half), codes_of(after, tones[1], 2 * half)[half:])
        run = simulate_stream(tmp_path, codes, writes=loaded.writes, write_after=half)
        output, (commit,) = run.output / core.design.gain, run.commits
        assert run.idle_clocks == 0
        early = error_db(core.design, output[: half // core.design.period - 200], tones[0])
        late = error_db(loaded.design, output[commit:], tones[1], commit)
        print(f"{early:.1f} of {core.design.peak_error_db:.1f}, then {late:.1f} of {loaded.design.peak_error_db:.1f}")
        assert early <= allowed_db(core.design)
        assert late <= allowed_db(loaded.design)
    # The old taps would not have done.
    assert error_db(core.design, output[commit - 50 : commit], tones[1], commit - 50) > -50


PASSING = {
    "from DC": real_spec(OFF, 10.5, 21, output__decimation=20),
    "odd": real_spec([0, 0.004], 70.3, 61, output__decimation=3),
    "several a clock": real_spec(OFF, 101, 170, output__decimation=2, core__samples_per_clock=8),
    "band-pass": real_spec([0, 0.004], 351.7, 61, output__decimation=5),
    "long band-pass": real_spec([0, 0.004], 1318.7, 6.1, output__decimation=40),
    "beside the sample rate": real_spec([0, 0.004], 1040.3, 31, output__decimation=6),
    "a range of centers": real_spec([0, 0.03, -0.02], 400, 100, core__reloadable=True, core__carriers=[3.8e8, 6.4e8]),
    "reloadable, beside a neighbour": real_spec(
        [0, 0], 140, 40, output__decimation=5, core__reloadable=True, reject=[{"low": 2.2e8, "high": 2.6e8}]
    ),
    "reloadable": real_spec([0, 0], 21, 42, output__decimation=8, core__reloadable=True),
}
REJECTING = {
    "one lane": real_spec([0], 100, 200, reject=[{"low": 3.1e8, "high": 4.4e8}]),
    "four lanes": real_spec(OFF, 111.3, 90, reject=[{"low": 2.6e8, "high": 3.3e8}, {"low": 0, "high": 1e7}]),
    "an alias of the band": real_spec([0, 0.4, 0.1, -0.3], 60, 40, reject=[{"low": 1.05e9, "high": 1.07e9}]),
    "decimating": real_spec([0, 0.004], 12, 24, output__decimation=12, reject=[{"low": 4e7, "high": 2e8}]),
    "below the band": real_spec([0, 0.004], 60, 30, output__decimation=4, reject=[{"low": 1e6, "high": 2e7}]),
}
LONG = {"several a clock", "long band-pass", "reloadable", "one lane", "decimating", "below the band"}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] if name in LONG else []) for name in PASSING | REJECTING]
)
def test_real_output_passes_its_band_and_nothing_that_is_rejected(tmp_path, name):
    spec = (PASSING | REJECTING)[name]
    design = generate(spec, tmp_path).design
    assert max(design.peak_error_db, *design.rejection_db, -99) <= -66
    passed = [spec.band_edges[0] + share * spec.bandwidth for share in (0.011, 0.47, 1)]
    stopped = [low + share * (high - low) for low, high in spec.rejected for share in (0.001, 0.37, 1)]
    count = design.newest_sample(1500)
    outputs = through_verilog(tmp_path, *(codes_of(spec, one, count) for one in passed + stopped))
    for frequency, output in zip(passed, outputs, strict=False):
        assert error_db(design, output, frequency) <= allowed_db(design) + 0.5
    for output in outputs[len(passed) :]:
        assert 20 * np.log10(np.max(np.abs(output)) / AMPLITUDE) <= -65
    if name in LONG:
        assert simulate(tmp_path).passed


def test_a_real_decimator_keeps_its_band_and_takes_new_skews(tmp_path):
    spec = PASSING["reloadable"]
    generate(spec, tmp_path)
    assert retune(tmp_path, with_keys(spec, {"adc.skews": [0, -0.008]})).design.peak_error_db <= -66
    with pytest.raises(InputError, match="this core has no mixer"):
        retune(tmp_path, with_keys(spec, {"band.center": 1.03e9, "band.width": 2e7}))
