"""What a core is fed when it is checked."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from bandweave.design import Design, Spec
from bandweave.design.circuit.hop_timing import hop_clocks
from bandweave.design.filters.tap_grid import Complexes, Integers, join_parts
from bandweave.design.search.register_planning import holds_offsets
from bandweave.design.search.retuning import with_taps
from bandweave.design.spec.rates import channel_centers
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.spec.stream_words import LANE_SLACK
from bandweave.design.stages.budget import measuring_tone
from bandweave.design.stages.tuning import served_hertz, tuned, with_channel_at

from .adc import AdcModel
from .metrics import sfdr_db, snr_db
from .reference import analytic_output
from .signals import Tones

REJECTED = "tones in the rejected ranges"


@dataclass(frozen=True)
class Hop:
    """``design`` is written once ``after`` words are in, to take effect at the word ``when`` or as soon as it can."""

    design: Design
    after: int
    when: int | None = None


@dataclass(frozen=True)
class Move:
    """The center of ``design``'s channel ``number`` is written once ``after`` words are in."""

    design: Design
    number: int
    after: int


@dataclass(frozen=True)
class Stimulus:
    """Signed codes, played from a reset. ``gaps`` and ``stalls`` are the shares of clocks with tvalid or tready
    low. An ``interrupted`` stimulus runs straight into the next reset, with results still in the pipeline.
    ``loaded`` is a design that is written into the core first. Lanes' streams are ``spread`` clocks apart at most."""

    name: str
    codes: Integers
    gaps: float = 0.0
    stalls: float = 0.0
    interrupted: bool = False
    loaded: Design | None = None
    spread: int = 0
    hops: tuple[Hop, ...] = ()
    move: Move | None = None


def samples_for(design: Design, outputs: int) -> int:
    """The whole number of frames that gives at least this many outputs, on every channel."""
    frame = design.spec.frame
    return (max(one.newest_sample(outputs - 1) for one in design.outputs) // frame + 1) * frame


def scaled_count(design: Design, outputs: int, least: int) -> int:
    """About as many outputs as take the time that ``outputs`` would with a word a clock and no decimator."""
    slower = _slowest(design).period / design.spec.stride * design.spec.core.word_clocks
    return max(int(outputs / slower), min(least, outputs))


def _slowest(design: Design) -> Design:
    return max(design.outputs, key=lambda one: one.period)


def full_scale_tone(spec: Spec) -> Tones:
    offset, amplitude = measuring_tone(spec)
    return Tones([offset], [amplitude])


def tone_stimulus(design: Design, outputs: int, name: str = "full-scale tone") -> Stimulus:
    codes = AdcModel.from_spec(design.spec).capture(full_scale_tone(design.spec), samples_for(design, outputs))
    return Stimulus(name, codes)


def measure_tone(design: Design, output: Complexes) -> tuple[float, float]:
    """SNR and SFDR in dB of the core's answer to ``tone_stimulus``, against the analytic x_c."""
    tone = full_scale_tone(design.spec)
    spec, expected = design.spec, design.gain * analytic_output(design, tone, len(output))
    line = design.period * (tone.frequencies[0] + spec.carrier - design.stream.carrier)
    return snr_db(output, expected), sfdr_db(output, [line, -line] if design.stream.is_real else [line])


def rejected_tones(spec: Spec) -> Tones:
    """At the ends and in the middle of each rejected range. Together they nearly fill the ADC."""
    offsets = [float(one) - spec.carrier for ends in spec.rejected for one in np.linspace(*ends, 3)]
    return Tones(offsets, [measuring_tone(spec)[1] / len(offsets)] * len(offsets))


def standard_stimuli(design: Design, *, latency: int, words: int) -> list[Stimulus]:
    """Everything but the measuring tone. Each random stimulus gives about ``words`` output words."""
    spec, rng = design.spec, np.random.default_rng(1)
    scale, per_word = spec.adc.full_scale, _slowest(design).stream.samples
    words, flight = scaled_count(design, words, 6), scaled_count(design, latency, 4)

    def noise(length: int) -> Integers:
        return rng.integers(-scale, scale, samples_for(design, length * per_word))

    offsets = [edge - spec.carrier for one in design.outputs for edge in one.spec.band_edges]
    edges = Tones(offsets, [0.9 * scale / len(offsets)] * len(offsets))
    stimuli = [
        Stimulus("each tap alone", _impulses(design)),
        Stimulus("worst-case signs", _worst_cases(design)),
        Stimulus("full-scale noise", noise(words)),
        Stimulus("band-edge tones", AdcModel.from_spec(spec).capture(edges, samples_for(design, words * per_word))),
        Stimulus(
            "reset in mid-stream",
            noise(flight + scaled_count(design, 9, 1))[: -spec.samples_per_clock],
            interrupted=True,
        ),
        Stimulus("gaps in valid", noise(words), gaps=0.4),
    ]
    for number, output in design.unlike_outputs.items():
        whose = f"channel {number}" if design.channels else "the decimator"
        stimuli += [Stimulus(f"{whose}'s worst case", _filter_worst_case(output))] if output.firs else []
    if spec.reject:
        outputs = max(words * per_word, 32)
        codes = AdcModel.from_spec(spec).capture(rejected_tones(spec), samples_for(design, outputs))
        stimuli.append(Stimulus(REJECTED, codes))
    if spec.core.backpressure:
        stimuli += [
            Stimulus("reset in a stall", noise(3 * flight), stalls=0.9, interrupted=True),
            Stimulus("stalls", noise(words + 4 * flight), stalls=0.7),
            Stimulus("stalls and gaps", noise(words), gaps=0.3, stalls=0.4),
        ]
    if spec.core.lane_ports:
        kinds = {"": (0, 0), " with gaps": (0.3, 0), **({" with stalls": (0.2, 0.5)} if spec.core.backpressure else {})}
        stimuli += [
            Stimulus(f"lanes apart{name}", noise(words), gaps, stalls, spread=LANE_SLACK)
            for name, (gaps, stalls) in kinds.items()
        ]
    if design.matrix.kind == "loadable":
        small, largest = _other_designs(design, rng)
        stimuli += [
            Stimulus("reloaded taps and carrier", noise(words), gaps=0.2, loaded=small),
            Stimulus("largest loadable taps", _worst_cases(largest), loaded=largest),
        ]
    for name, plan in design.plans.items():
        ends = plan.extremes().items() if plan.registers(spec) else ()
        loads = {end: design.with_plan(one, name) for end, one in ends}
        loads = {end: tuned(one, spec.band.center) if design.tuner else one for end, one in loads.items()}
        stimuli += [Stimulus(end, noise(words), gaps=0.2, loaded=one) for end, one in loads.items()]
    stimuli += _moves(design, noise(words), rng) if design.channel_tuner else ()
    return [*stimuli, *(_hops(design, noise(words), latency, rng) if design.tuner else ())]


def _moves(design: Design, codes: Integers, rng: np.random.Generator) -> Iterator[Stimulus]:
    """All the tunable channels, the first two to the band's ends; and then the last alone, while the others run."""
    assert design.channel_tuner
    spec, numbers, moved = design.spec, design.channel_tuner.numbers, design
    for at, number in enumerate(numbers):
        ends = channel_centers(spec, number)
        moved = with_channel_at(moved, number, ends[at] if at < 2 else float(rng.uniform(*ends)))
    yield Stimulus("channels moved before the first word", codes, gaps=0.2, loaded=moved)
    number, size = numbers[-1], spec.samples_per_clock
    moved = with_channel_at(design, number, float(rng.uniform(*channel_centers(spec, number))))
    filled = samples_for(design.channels[number], 3 * design.channels[number].stream.samples)
    # Enough words for the writes and the tuner's work, and for the filters to fill again.
    count = max(2 * filled + spec.frame * ((hop_clocks(design) + 200) // spec.core.word_clocks + 1), len(codes))
    noise = rng.integers(-spec.adc.full_scale, spec.adc.full_scale, count)
    yield Stimulus(f"channel {number} moved", noise, gaps=0.1, move=Move(moved, number, filled // size))


def _hops(design: Design, codes: Integers, latency: int, rng: np.random.Generator) -> Iterator[Stimulus]:
    """To both ends of the range, and to centers between them."""
    assert design.tuner
    served, size = served_hertz(design), design.spec.samples_per_clock
    inner = (float(rng.uniform(*served[rng.integers(len(served))])) for _ in range(2))
    lowest, highest, one, other = (tuned(design, center) for center in (served[0][0], served[-1][1], *inner))
    yield Stimulus("tuned before the first word", codes, gaps=0.2, loaded=one)
    # Enough words for the writes and the tuner's work, and for the filters to show the result.
    wait = math.ceil((design.tuner.clocks + 3 * latency + 160) / design.spec.core.word_clocks)
    wait += design.newest_sample(2 * design.stream.samples) // size
    hops: tuple[Hop, ...] = Hop(lowest, 10, wait + 11), Hop(highest, wait + 11, 2 * wait + 20)
    # Behind a filter, the output does not show at which word a hop landed.
    hops += () if design.firs else (Hop(other, 2 * wait + 20),)
    noise = rng.integers(-design.spec.adc.full_scale, design.spec.adc.full_scale, size * (3 * wait + 40))
    noise = (
        noise if not design.firs else noise[: size * (2 * wait + 20) + samples_for(design, 4 * design.stream.samples)]
    )
    yield Stimulus("hops", noise, gaps=0.1, stalls=0.1 if design.spec.core.backpressure else 0, hops=hops)


def _other_designs(design: Design, rng: np.random.Generator) -> Iterator[Design]:
    """Random taps at another carrier: small ones, which do not saturate, and the largest that can be loaded."""
    spec, limit = design.spec, 1 << (design.matrix.coefficient_bits - 1)
    offsets = rng.uniform(-0.05, 0.05, spec.adc.lanes) * spec.adc.full_scale
    center = spec.band.width / math.e + spec.band.center * 0.999 if design.stream.carrier else spec.band.center
    other = with_keys(spec, {"band.center": center, "adc.offsets": offsets.tolist()})
    size = min(max(round(2.0**design.matrix.fraction_bits / math.sqrt(16 * design.order)), 1), limit)
    for taps in (
        rng.integers(-size, size, design.matrix.loadable.shape),
        rng.choice([-limit, limit - 1], design.matrix.loadable.shape),
    ):
        taps = taps * design.matrix.loadable
        loaded = with_taps(design, other, taps, join_parts(taps, design.matrix.fraction_bits))
        if not holds_offsets(loaded):
            loaded = with_taps(design, with_keys(other, {"adc.offsets": None}), taps, loaded.ideal_filters)
        yield loaded


def _blocks(design: Design, count: int) -> Integers:
    """Silent stretches, each a whole number of frames and longer than the filter."""
    frame = design.spec.frame
    return np.zeros((count, (design.order // frame + 2) * frame), dtype=np.int64)


def _after_filling(design: Design, blocks: Integers) -> Integers:
    design = _slowest(design)
    before, after = samples_for(design, 0), design.grid.lead
    for fir, stream in design.firs:
        # Until they have passed the middle of its taps.
        after += math.ceil((len(fir.taps) * stream.period / 2 + design.period) / design.spec.frame) * design.spec.frame
    return np.pad(blocks.ravel(), (before, after))


def _impulses(design: Design) -> Integers:
    frame, scale = design.spec.frame, design.spec.adc.full_scale
    blocks = _blocks(design, 2 * frame)
    for index, block in enumerate(blocks):
        block[index % frame] = scale - 1 if index < frame else -scale
    return _after_filling(design, blocks)


def _worst_cases(design: Design) -> Integers:
    """For each output of a word, the codes that push it furthest in each of eight directions."""
    spec, filters = design.spec, design.quantized_filters
    directions = [1, 1 + 1j, 1j, -1 + 1j, -1, -1 - 1j, -1j, 1 - 1j]
    blocks = _blocks(design, len(directions) * spec.frame_outputs)
    for index, block in enumerate(blocks):
        output, direction = divmod(index, len(directions))
        weights = np.real(filters[output % spec.filter_count] * directions[direction])
        newest = len(block) - spec.frame + design.grid.parity + spec.stride * output
        block[newest - np.arange(design.order + 1)] = np.where(weights < 0, -1, 1) * spec.adc.full_scale
    return _after_filling(design, np.minimum(blocks, spec.adc.full_scale - 1))


def _filter_worst_case(design: Design) -> Integers:
    """A full-scale carrier whose sign follows the taps of the first filter behind the matrix, for the second output."""
    spec, (fir, stream) = design.spec, design.firs[0]
    numbers = np.arange(samples_for(design, 3 * design.stream.samples))
    times = numbers + np.resize(spec.adc.skews, len(numbers))
    ages = (design.first_output_time + design.period - times) / float(stream.period) + (len(fir.taps) - 1) / 2
    taps = fir.taps[np.clip(np.rint(ages).astype(int), 0, len(fir.taps) - 1)]
    waves = taps * np.cos(2 * np.pi * stream.carrier * times)
    return np.where(waves < 0, -spec.adc.full_scale, spec.adc.full_scale - 1)
