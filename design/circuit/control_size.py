"""The size of the parts around a core's stages, which have no netlist.

Their memories and multipliers are counted one by one. The round numbers stand for the logic between those, and are
fitted to Yosys's counts of the cores that bench/estimate.py lists as ``FITTED``.
"""

import math
from collections.abc import Iterator

from ..spec.checked import Spec
from ..spec.families import Silicon, silicon_of
from ..spec.stream_words import LANE_SLACK, output_suffixes
from ..stages.channel_tuner import ChannelTunerPlan
from ..stages.design import Design
from ..stages.registers import RegisterMap
from ..stages.tuner import TunerPlan
from .chain import lay_out, words_in_flight
from .netlists.memory_timing import ROWS
from .sizes.engine_size import engine_size
from .sizes.memory_size import banked_ram_size, fifo_size, memory_size, selection_size
from .sizes.size import Size

# The FIFO's own latency and the credit counter's, in words beyond those in the pipeline.
_FIFO_SPARE_WORDS = 9


def control_sizes(design: Design) -> Iterator[Size]:
    spec, silicon = design.spec, silicon_of(design.spec)
    if design.registers:
        yield _register_file_size(design.registers, silicon, double_buffered=design.marks_commits, in_block=design.hops)
    if design.tuner:
        yield _tuner_size(design, design.tuner)
    if spec.core.snapshot:
        yield _snapshot_size(spec, spec.core.snapshot)
    if spec.core.lane_ports:
        lane_bits = spec.samples_per_clock // spec.adc.lanes * spec.adc.bits
        yield spec.adc.lanes * fifo_size(2 * LANE_SLACK, lane_bits, silicon)
    if spec.core.word_clocks > 1:
        yield (spec.core.word_clocks.bit_length() + 3) * Size(1, 1)
    if design.channel_tuner:
        yield _channel_tuner_size(design, design.channel_tuner)
    for suffix, is_marked in zip(output_suffixes(spec), design.marked_outputs, strict=True):
        if spec.core.backpressure:
            yield _backpressure_size(design, suffix, is_marked=is_marked)
        if spec.core.packet:
            counter_bits = spec.core.packet.bit_length() + 1
            yield Size(counter_bits, counter_bits)
    yield from (circuit.control for circuit in lay_out(design).values() if circuit.control)


def _register_file_size(registers: RegisterMap, silicon: Silicon, *, double_buffered: bool, in_block: bool) -> Size:
    """The bus; and for each setting its copies, a decoder, and a word in a small RAM to be read back from."""
    bus = Size(40, 60)
    if not registers.settings:
        return bus
    words = sum(block.count for block in registers.settings)
    bits = sum(block.count * block.bits for block in registers.settings)
    copies = Size(3 * words, (2 * bits if double_buffered else bits) + 2 * words)
    if in_block:
        return bus + Size(100, 250) + copies + memory_size(max(2 * registers.register_words, 512), 32, silicon)
    defaults = math.ceil(registers.register_words / ROWS) * Size(20, 20)
    return bus + Size(100, 150) + copies + defaults + banked_ram_size(registers.register_words, 32, silicon)


def _tuner_size(design: Design, plan: TunerPlan) -> Size:
    """The engine, two copies of its results, the choice of two folds' words, and the oscillator's wide adders."""
    silicon, matrix = silicon_of(design.spec), design.matrix
    results = Size(0, plan.sent_count * plan.limb_bits + sum(matrix.setting_bits(design.spec).values()))
    folds = 4 * plan.terms * selection_size(math.ceil(len(plan.fold_words) / 2), plan.mantissa_bits, silicon)
    settings = selection_size(plan.setting_count, plan.mantissa_bits, silicon)
    oscillator = Size(450 + 4 * plan.time_bits, 700) if "mixer" in design.plans else Size()
    return engine_size(plan, silicon) + results + folds + settings + oscillator + Size(300, 500)


def _channel_tuner_size(design: Design, plan: ChannelTunerPlan) -> Size:
    """One multiplication by the time for them all, and an accumulator for each."""
    count = len(plan.numbers)
    return (
        Size(380 + 4 * plan.time_bits, 650)
        + selection_size(count, 64, silicon_of(design.spec))
        + count * Size(140, 200)
    )


def _snapshot_size(spec: Spec, samples: int) -> Size:
    """The store between two registers, a counter to write it, and a divider to find a sample in it."""
    silicon, per_clock, index_bits = silicon_of(spec), spec.samples_per_clock, (samples - 1).bit_length()
    store = memory_size(max(math.ceil(samples / per_clock), 2), per_clock * spec.adc.bits, silicon)
    logic = Size(5 * index_bits + 32, 5 * index_bits + 2 * per_clock * spec.adc.bits)
    return store + logic + selection_size(per_clock, spec.adc.bits, silicon)


def _backpressure_size(design: Design, suffix: str, *, is_marked: bool) -> Size:
    """A FIFO with a place for every word that can be on its way, as deep as ``hdl.buffer`` makes it."""
    spec, word = design.spec, design.output_of(f"output{suffix}").output_word
    address_bits = (sum(words_in_flight(design, suffix)) + _FIFO_SPARE_WORDS - 1).bit_length()
    bits = word.samples * word.parts * word.bits + (1 if is_marked else 0)
    credit_counter = Size(3 * address_bits, address_bits + 4)
    return fifo_size(1 << address_bits, bits, silicon_of(spec)) + credit_counter
