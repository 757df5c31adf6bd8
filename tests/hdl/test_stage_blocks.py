# amaranth: UnusedElaboratable=no
"""Each stage by itself against its model, in Amaranth's simulator."""

import math
import random

import numpy as np
import pytest

from bandweave.design import make_design
from bandweave.design.circuit.chain import lay_out
from bandweave.design.search.mixer_planning import plan_mixer
from bandweave.design.stages.output import OutputPlan
from bandweave.hdl import Reconstructor
from bandweave.hdl.stage_block import StageBlock
from bandweave.sim import exact_output
from bandweave.sim.stages import model_matrix, model_mixer, model_output
from bandweave.sim.stages.mixer import turn as turn_by
from support import make_spec, run_bench


def block_of(design, stage):
    return StageBlock(lay_out(design)[stage], design.spec.core.family)


def clock_through(block, clocks):
    """Drive ``block.i`` with one dictionary a clock, and return ``block.o`` as one dictionary a clock."""
    seen = []

    async def bench(context):
        for inputs in [*clocks, *[{}] * (block.latency + 2)]:
            for name, value in {"valid": 0, **inputs}.items():
                context.set(getattr(block.i, name), int(value))
            seen.append({name: context.get(getattr(block.o, name)) for name in block.o.signature.members})
            await context.tick()

    run_bench(block, bench)
    return seen


def with_gaps(words, every, spacing=1):
    """Between words the wires hold other values, which nothing may take."""
    return [
        clock
        for n, word in enumerate(words)
        for clock in [dict.fromkeys(word, -1)] * (spacing - 1 + (n % every == 0)) + [{"valid": 1, **word}]
    ]


def complex_words(sums, count):
    return [
        {f"{part}{n}": value for n, pair in enumerate(word) for part, value in zip(("re", "im"), pair, strict=True)}
        for word in sums.reshape(-1, count, 2)
    ]


def samples_of(block, seen, parts=("re", "im")):
    feed = block.circuit.feed
    return np.array(
        [
            [seen[at + turn][f"{part}{slot}"] + seen[at + turn].get(f"{part}{slot}_carry", 0) for part in parts]
            for at in range(len(seen))
            if seen[at]["valid"]
            for slot, samples in enumerate(feed.slots)
            for turn in range(len(samples))
        ]
    )


def random_codes(spec, frames=30):
    return np.random.default_rng(0).integers(-2048, 2048, frames * spec.frame)


@pytest.mark.parametrize("family", [None, "series7"])
@pytest.mark.parametrize("multipliers", ["shift_add", "dsp"])
@pytest.mark.parametrize(("lanes", "per_clock"), [(1, 1), (2, 6), (3, 3), (5, 5)])
def test_matrix(lanes, per_clock, multipliers, family):
    keys = {"core__multipliers": multipliers, "core__samples_per_clock": per_clock, "adc__offsets": [2.5] * lanes}
    design = make_design(make_spec(lanes, filter__order=14, core__family=family, core__coefficient_bits=9, **keys))
    codes, matrix = random_codes(design.spec), block_of(design, "matrix")
    words = [{f"code{slot}": code for slot, code in enumerate(word)} for word in codes.reshape(-1, per_clock)]
    sums = samples_of(matrix, clock_through(matrix, with_gaps(words, 3)))
    np.testing.assert_array_equal(sums, model_matrix(design, design.matrix, codes))


@pytest.mark.parametrize(
    ("lanes", "clocks", "keys"),
    [
        (1, 2, {}),
        (2, 5, {"core__family": "series7", "adc__gains": [0.9, 1.1]}),
        (2, 40, {"core__multipliers": "shift_add", "filter__order": 38}),
        (2, 3, {"core__samples_per_clock": 6, "core__family": "ice40", "core__coefficient_bits": 21}),
        (3, 4, {"core__family": "ecp5", "adc__bits": 20}),
        (4, 64, {}),
    ],
)
def test_shared_matrix(lanes, clocks, keys):
    keys = {"filter__order": 14, "core__coefficient_bits": 14, "adc__offsets": [2.5] * lanes} | keys
    design = make_design(make_spec(lanes, core__clocks_per_word=clocks, **keys))
    codes, matrix = random_codes(design.spec, design.order // design.spec.frame + 8), block_of(design, "matrix")
    size = design.spec.samples_per_clock
    words = [{f"code{slot}": code for slot, code in enumerate(word)} for word in codes.reshape(-1, size)]
    sums = samples_of(matrix, clock_through(matrix, with_gaps(words, 3, clocks)))
    assert design.matrix.is_shared
    np.testing.assert_array_equal(sums, model_matrix(design, design.matrix, codes))


def test_a_product_is_negated_where_the_saved_plan_and_todays_graph_differ():
    design = make_design(make_spec(filter__order=14, core__coefficient_bits=14, core__internal_bits=20))
    places = set(map(tuple, np.argwhere(design.matrix.integer_taps).tolist()))
    other = design.with_matrix(negated=tuple(sorted(places - set(design.matrix.negated))))
    codes, matrix = random_codes(design.spec), block_of(other, "matrix")
    words = [{"code0": one, "code1": two} for one, two in codes.reshape(-1, 2)]
    sums = samples_of(matrix, clock_through(matrix, with_gaps(words, 3)))
    np.testing.assert_array_equal(sums, model_matrix(other, other.matrix, codes))
    assert np.any(sums != model_matrix(design, design.matrix, codes))


@pytest.mark.parametrize(
    ("keys", "rotation"),
    [
        ({}, "cordic"),
        ({"core__family": "ecp5"}, "cordic"),
        ({"core__family": "series7", "core__multipliers": "dsp"}, "multipliers"),
        ({"core__family": "series7", "core__clocks_per_word": 3}, "cordic"),
        ({"core__family": "ecp5", "core__multipliers": "dsp"}, "multipliers"),
        ({"core__clocks_per_word": 3}, "multipliers"),
    ],
)
@pytest.mark.parametrize("offset", [0, 1.3e5, math.e * 1e6])
@pytest.mark.parametrize("lanes", [2, 5])
def test_mixer_takes_off_the_carrier(lanes, offset, keys, rotation):
    spec = make_spec(lanes)
    design = make_design(make_spec(lanes, filter__order=29, band__center=spec.band.center + offset, **keys))
    design = design.with_plan(plan_mixer(design.grid, 1e-4, rotation))
    mixer, sums = block_of(design, "mixer"), model_matrix(design, design.matrix, random_codes(spec, 40))
    spacing = design.spec.frame_clocks if "core__clocks_per_word" in keys else 1
    mixed = samples_of(
        mixer, clock_through(mixer, with_gaps(complex_words(sums, spec.frame // 2), 5 // lanes, spacing))
    )
    np.testing.assert_array_equal(mixed, model_mixer(design, design.mixer, sums))
    carrier = np.exp(2j * np.pi * design.spec.carrier * (design.first_output_time + 2 * np.arange(len(sums))))
    wanted = design.mixer.gain * (sums @ [1, 1j]) / carrier
    allowed = np.abs(wanted) * 1e-4 + 1.2 * design.mixer.rounding_bound
    assert np.all(np.abs(mixed @ [1, 1j] - wanted) < allowed)


@pytest.mark.parametrize(("outputs", "tolerance"), [(1, 1e-4), (2, 1e-4), (11, 1e-4), (3, 1e-10)])
def test_tunable_mixer_is_continuous_through_a_change_of_step(outputs, tolerance):
    design = make_design(make_spec(filter__order=4, core__reloadable=True, core__samples_per_clock=2 * outputs))
    design = design.with_plan(plan_mixer(design.grid, tolerance, "cordic"))
    plan, mixer, rng = design.mixer, block_of(design, "mixer"), random.Random(0)
    assert (plan.phase_bits > 32) == (tolerance < 1e-9)
    lead, lags = block_of(design, "matrix").latency - 1, mixer.circuit.setting_delays
    clocks, running, phases = [{"early_valid": 0} for _ in range(40 + lead)], plan.phase_bias, []
    for at in range(40):
        step, offset = rng.getrandbits(64), rng.getrandbits(64)
        for name, value in {
            "frequency0": step,
            "frequency1": step >> 32,
            "phase0": offset,
            "phase1": offset >> 32,
        }.items():
            clocks[at + lags[name]][name] = value
        if rng.random() < 0.7:
            clocks[at]["early_valid"] = 1
            clocks[at + lead] |= {"valid": 1, **{f"im{slot}": 9999 for slot in range(outputs)}}
            phases += [(running + offset + slot * step) % 2**64 >> 64 - plan.phase_bits for slot in range(outputs)]
            running += outputs * step
    expected = turn_by(plan, np.array([[0, 9999]] * len(phases)), np.array(phases))
    np.testing.assert_array_equal(samples_of(mixer, clock_through(mixer, clocks)), expected)


@pytest.mark.parametrize("family", [None, "ecp5"])
@pytest.mark.parametrize(("shift", "bits"), [(3, 6), (0, 8), (-2, 10), (1, 30), (1, 7)])
def test_output_rounds_half_to_even_and_saturates(shift, bits, family):
    design = make_design(make_spec(filter__order=4, core__family=family)).with_plan(OutputPlan(shift, bits))
    output, values = block_of(design, "output"), np.stack([np.arange(-300, 300), np.arange(300, -300, -1)], axis=1)
    words = [word | {"im0": word["im0"] - 1, "im0_carry": 1} for word in complex_words(values, 1)]
    result = samples_of(output, clock_through(output, with_gaps(words, 7)), "iq")
    np.testing.assert_array_equal(result, model_output(design, design.output, values))
    limit = 1 << (bits - 1)
    assert result[:, 0].tolist() == [min(max(round(value / 2**shift), -limit), limit - 1) for value in range(-300, 300)]


def test_reconstructor_streams():
    design = make_design(make_spec(filter__order=10))
    codes, core, seen = random_codes(design.spec), Reconstructor(design), []

    async def bench(context):
        for word in codes.reshape(-1, 2).tolist() + [None] * core.latency:
            context.set(core.i.valid, word is not None)
            context.set(core.i.payload, word or [0, 0])
            if context.get(core.o.valid):
                seen.extend(complex(sample.i, sample.q) for sample in context.get(core.o.payload))
            await context.tick()

    run_bench(core, bench)
    np.testing.assert_array_equal(seen, exact_output(design, codes))
