import html
import re
import tomllib
from dataclasses import replace
from functools import cache
from importlib import metadata

import numpy as np
import pytest

from bandweave.design import make_design, parse_spec
from bandweave.flow.reports.aliases import band_aliases
from bandweave.flow.reports.analog import (
    in_band_snr_db,
    jitter_for_1_db,
    jitter_tolerance,
    offset_spurs,
    offset_tolerances,
)
from bandweave.flow.reports.core import core_page, spectrum_axes
from bandweave.flow.reports.study import study_page
from bandweave.sim import AdcModel, Tones, exact_output, ideal_output, snr_db
from bandweave.sim.metrics import fit_tones
from bandweave.sim.reference import analytic_output
from bandweave.sim.stimuli import full_scale_tone, samples_for
from support import make_spec

NARROW = {"band__width": 2e7, "filter__order": None, "filter__peak_error_db": -50, "filter__taps": "rounded"}
SPECS = {
    "baseband": make_spec(filter__order=40),
    "analytic": make_spec(3, filter__order=30, output__kind="analytic"),
    "real": make_spec(
        4,
        adc__skews=[0, 0.03, -0.02, 0.04],
        band__center=0.78e9,
        band__width=3e8,
        filter__order=24,
        output__kind="real",
    ),
    "neighbours": parse_spec(
        make_spec(**NARROW, output__decimation=16).model_dump(exclude_none=True)
        | {"reject": [{"low": 2.61e9, "high": 2.64e9, "level_db": -60}]}
    ),
    # Decimation folds these filters' lines together: all three, and two pairs of four.
    "three_lanes": make_spec(3, **NARROW, output__decimation=12),
    "eight_lanes": make_spec(8, **NARROW, output__decimation=20),
}
every_kind = pytest.mark.parametrize("name", SPECS)


@cache
def designed(name):
    return make_design(SPECS[name])


def quiet_output(design, frequency, amplitude, outputs, **changes):
    """Through the quantized taps, with no noise or rounding."""
    scale = 2.0**-design.matrix.fraction_bits
    design = design.with_matrix(ideal_taps=(design.matrix.integer_taps * scale).tolist())
    adc = replace(AdcModel.from_spec(design.spec), noise=0, **changes)
    tone = Tones([frequency - design.spec.carrier], [amplitude])
    return ideal_output(design, adc.analog(tone, samples_for(design, outputs)))[:outputs]


def in_band(spec, count):
    """Which bins of an output's FFT hold the band."""
    middle = (spec.carrier - spec.mixed_carrier) * spec.decimation
    return np.abs((np.fft.fftfreq(count) - middle + 0.5) % 1 - 0.5) <= spec.bandwidth * spec.decimation / 2


def lines_in_band(design, frequency):
    """The sizes of a tone's lines inside the band, fitted to the output."""
    spec = design.spec
    period = np.lcm(spec.adc.lanes, spec.decimation) // spec.decimation
    places = [
        (sign * frequency - spec.mixed_carrier) * spec.decimation + np.arange(period) / period for sign in (1, -1)
    ]
    places = np.concatenate(places)
    sizes = np.abs(fit_tones(quiet_output(design, frequency, 1, 240), places)[0]) * 2 / spec.output.parts
    offsets = (places - (spec.carrier - spec.mixed_carrier) * spec.decimation + 0.5) % 1 - 0.5
    return sizes[np.abs(offsets) <= spec.bandwidth * spec.decimation / 2]


@every_kind
def test_a_tone_in_an_alias_range_lands_in_the_band_at_its_level(name):
    design = designed(name)
    aliases = band_aliases(design)
    assert len(aliases) >= 12
    assert np.all(np.diff([abs(alias.distance) for alias in aliases]) > -1e-9)
    for alias in aliases:
        margin = 1e-5 * (alias.high - alias.low)
        sizes = lines_in_band(design, np.clip(alias.strongest, alias.low + margin, alias.high - margin))
        assert np.min(np.abs(20 * np.log10(sizes) - alias.level_db)) < 0.1


@every_kind
def test_no_strong_alias_is_left_out(name):
    design = designed(name)
    spec, aliases = design.spec, band_aliases(design)
    for offset in np.random.default_rng(0).uniform(-0.75, 0.75, 80):
        if abs(offset) > spec.bandwidth / 2:
            level = 20 * np.log10(max(lines_in_band(design, spec.carrier + offset), default=1e-15))
            nearer = [
                alias.level_db
                for alias in aliases
                if (alias.low - spec.carrier) * offset > 0 and abs(alias.distance) <= abs(offset) - spec.bandwidth / 2
            ]
            assert level <= max([spec.target_db, *nearer]) + 3.5


def test_a_uniform_adc_aliases_the_other_nyquist_zones_at_full_strength():
    aliases = band_aliases(make_design(make_spec(1, band__center=1.2e9, band__width=1e8, filter__order=30)))
    strong = [(alias.low, alias.high) for alias in aliases if abs(alias.level_db) < 0.01]
    # 1.15 to 1.25 GHz, mirrored about 1 GHz and about 1.5 GHz.
    assert np.ravel(strong[:2]) == pytest.approx([0.75, 0.85, 1.75, 1.85])


@every_kind
def test_offsets_make_the_listed_spurs_and_no_others(name):
    design = designed(name)
    spec, spurs = design.spec, offset_spurs(design)
    places = {round(spur.frequency * spec.decimation, 9): spur for spur in spurs}
    mirrored = [-place for place in places if 0 < place < 0.5 and name == "real"]
    for lane, tolerance in enumerate(offset_tolerances(spurs, -70)):
        output = quiet_output(design, spec.carrier, 0, 240, offsets=np.eye(spec.adc.lanes)[lane] * tolerance)
        found, rest = fit_tones(output / 2048, [*places, *mirrored])
        sizes = np.abs(found[: len(places)]) * [1 + (-place in mirrored) for place in places]
        assert sizes == pytest.approx([spur.sizes[lane] * tolerance for spur in spurs], abs=3e-6)
        assert 20 * np.log10(sizes.max()) == pytest.approx(-70, abs=0.1)
        assert np.max(np.abs(rest)) < 1e-8


def test_the_papers_offset_spur_is_75_mhz_under_the_carrier():
    (spur,) = offset_spurs(designed("baseband"))
    assert (spur.frequency, spur.in_band) == (pytest.approx(2.5 - 2.575), True)


@every_kind
def test_the_tolerated_jitter_makes_the_stated_noise(name):
    design = designed(name)
    top = design.spec.band_edges[1] - 1e-4
    clean, jittered = (quiet_output(design, top, 1, 4000, jitter=one) for one in (0, jitter_tolerance(design, -60)))
    assert snr_db(jittered, clean) == pytest.approx(60, abs=0.4)


def test_the_jitter_for_1_db_raises_the_bit_true_models_noise_by_that():
    design = designed("neighbours")
    tone, powers = full_scale_tone(design.spec), []
    for jitter in (0, jitter_for_1_db(design)):
        codes = replace(AdcModel.from_spec(design.spec), jitter=jitter).capture(tone, samples_for(design, 8000))
        powers.append(np.var(fit_tones(exact_output(design, codes), [16 * tone.frequencies[0]])[1]))
    assert 10 * np.log10(powers[1] / powers[0]) == pytest.approx(1, abs=0.3)


@every_kind
def test_in_band_snr_is_that_of_the_bit_true_model(name):
    design = designed(name)
    spec, tone, count = design.spec, full_scale_tone(design.spec), 8192
    output = exact_output(design, AdcModel.from_spec(spec).capture(tone, samples_for(design, count)))[:count]
    errors = output / design.gain - quiet_output(design, spec.carrier + tone.frequencies[0], tone.amplitudes[0], count)
    # The mixer's mean error only scales the tone.
    line = (tone.frequencies[0] + spec.carrier - spec.mixed_carrier) * spec.decimation
    errors = fit_tones(errors, [line])[1]
    signal = np.sum(np.abs(np.fft.fft(analytic_output(design, tone, count))[in_band(spec, count)]) ** 2)
    noise = np.sum(np.abs(np.fft.fft(errors)[in_band(spec, count)]) ** 2)
    assert in_band_snr_db(design) == pytest.approx(10 * np.log10(signal / noise), abs=0.5)


@pytest.mark.parametrize(
    ("name", "hertz", "shown"), [("neighbours", 2.58e9, 5), ("analytic", 1.6e9, 100), ("real", 0.7e9, 300)]
)
def test_the_spectrum_shows_a_tone_at_its_frequency_and_level(name, hertz, shown):
    axes = spectrum_axes(designed(name), quiet_output(designed(name), hertz / 1e9, 1024, 2000))
    megahertz, levels = axes.lines[0].get_data()
    assert megahertz[levels.argmax()] == pytest.approx(shown, rel=0.01)
    assert levels.max() == pytest.approx(-6.02, abs=0.2)


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("baseband", ["complex baseband at 500 MHz", "+ 2m)·T)", "Mixer", "No rejection"], ["Decimator", "is low in"]),
        ("analytic", ["analytic signal", "· xa((", "for every 2 input words"], ["Mixer", "mixer"]),
        ("real", ["uniform samples at 1 GHz", "+ m)·T)", "a sample, signed; and so on, for 4"], ["Mixer", "Q, signed"]),
        (
            "neighbours",
            ["at 62.5 MHz", "+ 16m)·T)", "Decimator", "for every 8 input words", "2.61 GHz to 2.64 GHz-60"],
            ["No rejection"],
        ),
    ],
)
def test_the_report_describes_its_own_kind(name, said, unsaid):
    page = core_page(designed(name), 10)
    text = " ".join(re.sub(r"<[^>]*>", "", page).split())
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []
    assert f"bandweave {metadata.version('bandweave')}" in text
    assert parse_spec(tomllib.loads(html.unescape(re.findall(r"<pre>(.*?)</pre>", page, re.S)[-1]))) == SPECS[name]
    assert not re.search(r'https?:|src=|href="[^#]', page)


def test_a_studys_points_lie_on_their_markers_and_lead_to_their_rows():
    same = dict.fromkeys(("coefficient_bits", "input_bits", "internal_bits", "output_bits", "lanes", "adders"), 12)
    same |= {"method": "minimax", "sweep": "order", "width": 4e8, "skew_range": 0.00125, "samples_per_clock": 2}
    rows = [
        same
        | {"order": order, "peak_error_db": -2.0 * order, "snr_db": 60 + order / 20, "sfdr_db": 2.0 * order}
        | {"luts": 100 * order, "dsps": 0, "pareto": True, "recommended": order == 44}
        for order in (44, 20, 32)
    ]
    page = study_page(SPECS["baseband"], rows, rows[0], "")
    plots = re.findall(r"<svg.*?</svg>", page, re.S)
    assert len(plots) == 6
    for plot in plots:
        markers = np.array(re.findall(r'<use [^>]*x="([\d.]+)" y="([\d.]+)"', plot), dtype=float)
        links = re.findall(
            r'href="#(point-\d)"><title>[^<]*order (\d+)[^<]*</title><circle cx="(.*?)" cy="(.*?)"', plot
        )
        assert sorted(order for _, order, _, _ in links) == ["20", "32", "44"]
        for target, order, x, y in links:
            assert np.min(np.hypot(*(markers - [float(x), float(y)]).T)) < 0.1
            row = re.search(rf'<tr id="{target}".*?</tr>', page, re.S)[0]
            assert f"<td>minimax</td><td>{order}</td>" in row
            assert "<td>0.00125</td>" in row


def test_an_oscilloscopes_aliases_do_not_overlap():
    keys = {"adc__skews": [0] * 4, "band__center": 1.5e8, "band__width": 3e8, "output__kind": "real"}
    ranges = sorted((alias.low, alias.high) for alias in band_aliases(make_design(make_spec(4, **keys))))
    assert np.all(np.diff(np.ravel(ranges)) > -1e-9)
    assert ranges[0] == pytest.approx((0.7, 1))
