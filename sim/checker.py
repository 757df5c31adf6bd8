"""Comparing what a core did with the references."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bandweave.design import Design
from bandweave.design.circuit.hop_timing import hop_clocks
from bandweave.design.filters.tap_grid import Complexes, Integers
from bandweave.design.spec.stream_words import input_buses, input_format, output_buses

from .packing import pack_input, unpack_output
from .player import Run, Script, Trace
from .reference import as_trimmed, error_bound, exact_output, ideal_output
from .stages.tuner import Changes
from .stimuli import Stimulus


@dataclass(frozen=True)
class Check:
    """One stimulus's verdict. ``bound_used`` is the largest distance from the ideal reference, over its bound."""

    name: str
    outputs: int
    failure: str | None
    bound_used: float | None = None
    verdict: str = "bit-exact"


def make_script(design: Design, stimuli: Sequence[Stimulus], latency: int) -> Script:
    padding = np.random.default_rng(2)
    runs = [
        Run(
            pack_input(design.spec, stimulus.codes, padding),
            stimulus.gaps,
            stimulus.stalls,
            stimulus.interrupted,
            stimulus.loaded.write_list() if stimulus.loaded else _hop_writes(design, stimulus),
            write_after=0 if stimulus.hops or stimulus.move else None,
            spread=stimulus.spread,
        )
        for stimulus in stimuli
    ]
    return script_of(design, runs, latency)


def _hop_writes(design: Design, stimulus: Stimulus) -> list[tuple[int, ...]]:
    if move := stimulus.move:
        assert design.registers
        begin, *settings, commit = move.design.write_list()
        own = design.registers.blocks[f"channel{move.number}_center"].addresses
        return [(*write, move.after) for write in (begin, *(one for one in settings if one[0] in own), commit)]
    return [(*write, hop.after) for hop in stimulus.hops for write in hop.design.write_list(over=design, when=hop.when)]


def script_of(design: Design, runs: list[Run], latency: int) -> Script:
    spec = design.spec
    width, spacing = input_format(spec).width, spec.core.word_clocks
    return Script(runs, width, latency, input_buses(spec), hop_clocks(design), output_buses(spec), spacing)


def check_trace(design: Design, stimulus: Stimulus, trace: Trace, latency: int) -> Check:
    design = stimulus.loaded or design
    checks = [_check_output(design, number, stimulus, one, latency) for number, one in enumerate(trace.outputs)]
    if not design.channels:
        return checks[0]
    failures = (f"channel {number}: {one.failure}" for number, one in enumerate(checks) if one.failure)
    used = max((one.bound_used for one in checks if one.bound_used is not None), default=None)
    return Check(stimulus.name, sum(one.outputs for one in checks), trace.fault or next(failures, None), used)


def _check_output(core: Design, number: int, stimulus: Stimulus, trace: Trace, latency: int) -> Check:
    design, move = core.outputs[number], stimulus.move if stimulus.move and stimulus.move.number == number else None
    output, (hops, marks) = unpack_output(design, trace.words), _landings(design, stimulus, trace)
    marks = [0] if stimulus.loaded and core.marked_outputs[number] and len(output) else marks
    expected = exact_output(design, stimulus.codes, hops=hops)
    if move:
        marks = trace.marked[:1] or [0]
        expected = _after_a_move(move.design.channels[number], stimulus.codes, marks[0], expected, output)
    failure = trace.fault or bit_mismatch(
        design, output, expected, trace.delivered_at, interrupted=stimulus.interrupted
    )
    if not failure and trace.marked != marks:
        failure = f"m_axis_tuser marked the words {trace.marked[:5]}; only a commit's first word should have it"
    failure = failure or _packet_mismatch(design, trace)
    if not failure and not stimulus.stalls:
        failure = _timing_mismatch(design, stimulus, trace, range(0 if core.channels else latency, latency + 1))
    if failure or hops or move or not len(output):
        return Check(stimulus.name, len(output), failure)

    limit = 1 << (design.output.bits - 1)
    codes = as_trimmed(design, stimulus.codes)
    ideal = design.gain * ideal_output(design, codes)[: len(output)]
    ideal = np.clip(ideal.real, -limit, limit - 1) + 1j * np.clip(ideal.imag, -limit, limit - 1)
    used = np.abs(output - ideal) / error_bound(design, codes)[: len(output)]
    if np.max(used) > 1:
        index = int(np.argmax(used > 1))
        failure = f"output {index} is {_pair(output[index])}, too far from the ideal {ideal[index]:.2f}"
    return Check(stimulus.name, len(output), failure, float(np.max(used)))


def _landings(design: Design, stimulus: Stimulus, trace: Trace) -> tuple[Changes, list[int]]:
    """The input word at which each hop took effect, and the output words that should be marked. A hop that names no
    word may land anywhere in the time that the tuner is allowed, so its mark says where."""
    if not stimulus.hops:
        return (), []
    size, hops = design.spec.frame, []
    completing = np.array(
        [design.newest_sample(word * design.stream.samples) // size for word in range(len(trace.words) + 1)]
    )
    for hop, mark in zip(stimulus.hops, [*trace.marked, *[0] * len(stimulus.hops)], strict=False):
        hops.append((max(int(completing[mark]), hop.after) if hop.when is None else hop.when, hop.design))
    return hops, np.searchsorted(completing, [word for word, _ in hops]).tolist()


def _after_a_move(moved: Design, codes: Integers, mark: int, unmoved: Complexes, output: Complexes) -> Complexes:
    """A channel's output, if its new center starts with the word ``mark``. While its filters hold samples of both
    centers, that depends on the very word at which the move landed, so there ``output`` is taken as it is."""
    expected, start = exact_output(moved, codes), mark * moved.stream.samples
    mixed = slice(start, start + math.ceil(moved.newest_sample(0) / moved.period) + moved.stream.samples)
    expected[:start] = unmoved[:start]
    if moved.firs and mixed.stop < min(len(output), len(expected)):
        expected[mixed] = output[mixed]
    return expected


def bit_mismatch(
    design: Design, output: Complexes, expected: Complexes, clocks: Sequence[int], *, interrupted: bool = False
) -> str | None:
    """``clocks`` has one entry for each output word."""
    shared = min(len(output), len(expected))
    if len(wrong := np.flatnonzero(output[:shared] != expected[:shared])):
        index = int(wrong[0])
        return (
            f"first bad sample: output {index} at clock {clocks[index // design.stream.samples]} is "
            f"{_pair(output[index])}, expected {_pair(expected[index])}; {len(wrong)} of {shared} differ"
        )
    if len(output) > len(expected) or (len(output) < len(expected) and not interrupted):
        return f"{len(output)} outputs came, expected {len(expected)}"
    return None


def _packet_mismatch(design: Design, trace: Trace) -> str | None:
    words = design.spec.core.packet
    expected = range(words - 1, len(trace.words), words) if words else ()
    if wrong := set(expected) ^ set(trace.packet_ends):
        level = "high" if min(wrong) in trace.packet_ends else "low"
        return f"m_axis_tlast is {level} on output word {min(wrong)}, in packets of {words}"
    return None


def _timing_mismatch(design: Design, stimulus: Stimulus, trace: Trace, allowed: range) -> str | None:
    spec = design.spec
    # Two outputs of one frame cannot come out together in words of one.
    slack = 1 if spec.frame_words > 1 and design.firs and design.period < spec.frame else 0
    for index, came in enumerate(trace.delivered_at):
        frames = design.newest_sample(index * design.stream.samples) // spec.frame + 1
        took = came - trace.accepted_at[min(frames * spec.frame_words, len(trace.accepted_at)) - 1]
        if not allowed[0] <= took <= allowed[-1] + slack:
            return f"output word {index} took {took} clocks; the manifest's latency is {allowed[-1]}"
    if not stimulus.gaps and np.any(np.diff(trace.accepted_at) != spec.core.word_clocks):
        return "s_axis_tready went low although nothing stalled"
    return None


def _pair(sample: complex) -> str:
    return f"I={sample.real:.0f} Q={sample.imag:.0f}"
