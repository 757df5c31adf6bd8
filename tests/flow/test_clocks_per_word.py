"""Cores whose words come several clocks apart."""

import json

import numpy as np
import pytest

from bandweave.design import InputError, load_spec, make_design
from bandweave.design.circuit.cost import estimate_cost
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow import generate, retune, simulate, simulate_stream
from bandweave.hdl import Reconstructor
from bandweave.sim import AdcModel, Tones, exact_output
from bandweave.sim.metrics import fit_tones, image_frequencies
from support import EXAMPLES, make_spec, needs_icarus, run_bench, run_exported_bench

SHORT = {"filter__order": 9, "core__coefficient_bits": 12}
SLOW = {"adc__sample_rate": 2e7, "band__center": 51.5026e6, "band__width": 7.4e6, "filter__order": None}


@needs_icarus
def test_a_slow_converter_meets_its_target_in_the_verilog_with_few_multipliers(tmp_path):
    core = generate(make_spec(**SLOW, adc__bits=14, filter__peak_error_db=-74, core__clocks_per_word=12), tmp_path)
    design, carrier = core.design, core.design.spec.carrier
    assert estimate_cost(design).dsps <= 6
    assert json.loads(core.manifest.read_text())["clocks_per_word"] == 12
    assert run_exported_bench(tmp_path) == "PASS"
    adc = AdcModel(carrier, 14, [0, -0.15], [1, 1], [0, 0], noise=0.3)
    for offset in (-0.185, -0.1013, 0.0071, 0.1379, 0.185):
        run = simulate_stream(tmp_path, adc.capture(Tones([offset], [8000]), 12000))
        wanted, image = fit_tones(run.output / design.gain, [2 * offset, *image_frequencies(offset, carrier, 1)])[0]
        start = 8000 * np.exp(2j * np.pi * offset * design.first_output_time)
        assert 20 * np.log10(max(abs(wanted / start - 1), abs(image / start))) <= -74
        assert run.idle_clocks == 11 * (len(run.output) - 1)


@pytest.mark.parametrize("multipliers", ["dsp", "shift_add"])
def test_more_clocks_never_make_a_core_larger(multipliers):
    specs = (
        make_spec(4, filter__order=39, core__multipliers=multipliers, core__clocks_per_word=n) for n in (1, 4, 16, 200)
    )
    costs = [estimate_cost(make_design(spec)) for spec in specs]
    sizes = [cost.dsps if multipliers == "dsp" else cost.luts for cost in costs]
    assert sizes == sorted(sizes, reverse=True)
    assert sizes[-1] < sizes[0] / 3
    assert multipliers == "dsp" or not any(cost.dsps for cost in costs)


def played(core, valids):
    """Whether each clock took a word, and ``overrun`` after it."""
    seen = []

    async def bench(context):
        for valid in valids:
            context.set(core.i.valid, valid)
            taken = valid and context.get(core.i.ready)
            await context.tick()
            seen.append((taken, hasattr(core, "overrun") and context.get(core.overrun)))

    run_bench(core, bench)
    return np.array(seen, dtype=bool).T


@pytest.mark.parametrize("clocks", [2, 3, 7])
def test_overrun_rises_for_a_word_one_clock_early_and_stays(clocks):
    design, word = make_design(make_spec(filter__order=2, core__clocks_per_word=clocks)), [1] + [0] * (clocks - 1)
    valids = [*word, *word, 0, *word[:-1], *word, *word, *word]
    assert np.flatnonzero(played(Reconstructor(design), valids)[1]).tolist() == [*range(3 * clocks, len(valids))]


def test_with_backpressure_ready_keeps_the_words_apart():
    core = Reconstructor(make_design(make_spec(filter__order=2, core__clocks_per_word=5, core__backpressure=True)))
    assert np.diff(np.flatnonzero(played(core, [1] * 30)[0])).tolist() == [5] * 5
    assert "overrun" not in core.signature.members


@pytest.mark.long
@pytest.mark.parametrize(
    ("lanes", "clocks", "keys"),
    [
        (2, 7, {"core__reloadable": True, "core__samples_per_clock": 4, "core__backpressure": True}),
        (3, 5, {"core__lane_ports": True, "core__packet": 3, "core__family": "series7"}),
        (2, 4, {"band__width": 4e7, "output__decimation": 12, "core__lane_ports": True, "core__backpressure": True}),
        (2, 3, {"band__width": 2e8, "tracking__host": True, "core__snapshot": 16}),
        (
            2,
            6,
            {
                "core__tunable": True,
                "core__carriers": [2.1e9, 2.9e9],
                "core__coefficient_bits": None,
                "filter__order": 22,
            },
        ),
        (
            2,
            3,
            {"band__width": 1e8, "channel": [{"center": 2.57e9, "width": 1e7, "rate": 30.72e6, "tunable": True}] * 2},
        ),
        (4, 9, {"adc__skews": [0] * 4, "band__center": 2e8, "band__width": 2e8, "output__kind": "real"}),
    ],
    ids=["reloadable", "lane ports", "decimator", "tracking", "tunable", "channels", "real"],
)
def test_it_combines_with_the_other_keys(tmp_path, lanes, clocks, keys):
    generate(make_spec(lanes, core__clocks_per_word=clocks, **SHORT | keys), tmp_path)
    assert [(one.name, one.failure) for one in simulate(tmp_path).checks if one.failure] == []


@pytest.mark.long
def test_a_commit_on_any_clock_of_a_word_changes_whole_outputs(tmp_path):
    spec = make_spec(**SHORT, core__reloadable=True, core__samples_per_clock=4, output__kind="analytic")
    codes = np.random.default_rng(0).integers(-900, 900, 1600)
    for clocks in (5, 11):
        core = generate(with_keys(spec, {"core.clocks_per_word": clocks}), tmp_path / f"core{clocks}")
        other = retune(core.manifest, with_keys(spec, {"band.center": 2.55e9}))
        before, after = exact_output(core.design, codes), exact_output(other.design, codes)
        # Each write takes the same clocks, so that one more moves the commit within the word.
        for extra in range(clocks):
            writes = [other.writes[0]] * extra + list(other.writes)
            run = simulate_stream(core.manifest, codes, writes=writes, write_after=100)
            (at,) = run.commits
            np.testing.assert_array_equal(run.output, np.concatenate([before[:at], after[at:]]))


def test_a_fast_clock_is_pointed_out_and_the_advice_keeps_the_word():
    spec = make_spec(**SLOW | SHORT, core__clock="125 MHz")
    (warning,) = (one for one in make_design(spec).warnings if "clocks_per_word" in one)
    assert "core.clocks_per_word = 12:" in warning
    followed = with_keys(spec, {"core.clocks_per_word": 12})
    assert (followed.samples_per_clock, followed.needed_clock) == (2, 120e6)
    assert with_keys(spec, {"core.clocks_per_word": 13}).samples_per_clock == 4
    for quiet in (followed, with_keys(spec, {"core.clocks_per_word": 1}), with_keys(spec, {"core.clock": "25 MHz"})):
        assert not any("clocks_per_word" in one for one in make_design(quiet).warnings)


def test_the_advice_keeps_to_the_familys_clock():
    spec = make_spec(**SLOW | SHORT, core__clock="125 MHz", core__family="ice40")
    assert "core.clocks_per_word = 5:" in make_design(spec).warnings[-1]
    assert not any("MHz" in one for one in make_design(with_keys(spec, {"core.clocks_per_word": 5})).warnings)


@pytest.mark.parametrize("clock", [None, "100 MHz"])
def test_a_clock_past_the_family_is_mended_by_fewer_clocks(clock):
    keys = {"core.family": "ice40", "core.clocks_per_word": 40, "core.clock": clock}
    spec = with_keys(load_spec(EXAMPLES / "slow_converter.toml"), keys)
    assert "needs 84 MHz" in make_design(spec).warnings[0]
    assert make_design(spec).warnings[0].endswith("Set core.clocks_per_word = 19.")


@pytest.mark.parametrize(
    ("keys", "mend"),
    [
        ({"core__clocks_per_word": 257}, "core.clocks_per_word = 256"),
        ({"core__clocks_per_word": 40, "band__width": 1e5, "output__decimation": 1024}, "core.clocks_per_word = 32"),
    ],
)
def test_too_many_clocks_are_refused_with_the_most(keys, mend):
    with pytest.raises(InputError, match=mend):
        make_spec(**keys)
