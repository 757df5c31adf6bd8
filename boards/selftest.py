"""A test of the core that needs no ADC."""

from typing import Any

import numpy as np
from amaranth.hdl import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from bandweave.design import Design
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.spec.stream_words import input_format
from bandweave.hdl.pipeline import flag_line, logic_table, register
from bandweave.hdl.word_spacer import spaced
from bandweave.sim import exact_output
from bandweave.sim.packing import pack_input, pack_output
from bandweave.sim.stimuli import samples_for, scaled_count

from .core_instance import CoreInstance

_STORED_WORDS = 32
_CHECKED_WORDS = 1024
# Two words apart in each part of the signature can only cancel by chance, because CRC-32's polynomial is primitive.
_POLYNOMIAL = 0x04C11DB7


def signature(words: list[int], width: int) -> int:
    """What ``SelfTest`` makes of output words: a CRC-32 shift register for each 32 bits, stepped once a word."""
    total = 0
    for start in range(0, width, 32):
        state = 0
        for word in words:
            state = (state << 1 ^ _POLYNOMIAL * (state >> 31) ^ word >> start) & 0xFFFFFFFF
        total |= state << start
    return total


class SelfTest(wiring.Component):
    """Plays stored noise through ``core``, and compares a signature of each output with the model's.

    Ports: ``passed`` and ``failed``. Both are low until the test ends; then one goes high and stays.

    Latency: ``duration`` clocks from reset.
    """

    def __init__(self, design: Design, latency: int, core: CoreInstance) -> None:
        spec, self._core = design.spec, core
        samples = max(one.stream.samples for one in design.outputs)
        outputs = scaled_count(design, _CHECKED_WORDS // spec.frame_words * spec.frame_outputs, 8 * samples)
        self._words = samples_for(design, outputs + -outputs % samples) // spec.samples_per_clock
        self._spacing = spec.core.word_clocks
        self.duration = self._words * self._spacing + latency + 32
        # Half scale, so that saturation hides no fault; the first samples reach the rails all the same.
        scale = spec.adc.full_scale
        codes = np.random.default_rng(0).integers(-scale // 2, scale // 2, _STORED_WORDS * spec.samples_per_clock)
        codes[:2] = -scale, scale - 1
        self._stimulus = pack_input(with_keys(spec, {"core.lane_ports": None}), codes)
        played, self._width = np.resize(codes, self._words * spec.samples_per_clock), input_format(spec).width
        self._expected = [
            signature(pack_output(one, exact_output(one, played)), one.output_word.width) for one in design.outputs
        ]
        super().__init__({"passed": Out(1), "failed": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = core = self._core
        # Starting late leaves time for s_axis_tready to rise; after that it stays high, as nothing stalls.
        started = flag_line(m, Value.cast(1), 4, "started")[-1]
        fed, done = (
            _after(m, self._words * self._spacing, started, "fed"),
            _after(m, self.duration - 8, started, "done"),
        )
        address, playing = Signal(range(_STORED_WORDS)), spaced(m, started, self._spacing)
        m.d.sync += address.eq(Mux(playing, logic_table(address, [*range(1, _STORED_WORDS), 0], len(address)), address))
        word = logic_table(register(m, address, "address_d"), self._stimulus, self._width)
        m.d.comb += core.fed(register(m, word, "stimulus"), flag_line(m, playing & ~fed, 2, "feeding")[-1])

        outputs = enumerate(zip(core.outputs, self._expected, strict=True))
        differs = Cat(_signature(m, *ports, f"output{at or ''}") ^ expected for at, (ports, expected) in outputs)
        while len(differs) > 1:
            differs = register(m, Cat(differs[bit : bit + 4].any() for bit in range(0, len(differs), 4)), "differs")
        m.d.sync += [self.passed.eq(done & ~differs), self.failed.eq(done & differs)]
        return m


def _signature(m: Module, tdata: Value, tvalid: Value, name: str) -> Value:
    data, valid, states = register(m, tdata, name), flag_line(m, tvalid, 1, f"{name}_valid")[-1], []
    for start in range(0, len(data), 32):
        state = Signal(32, name=f"{name}_signature{start}")
        with m.If(valid):
            m.d.sync += state.eq(state << 1 ^ Mux(state[-1], _POLYNOMIAL, 0) ^ data[start : start + 32])
        states.append(state)
    return Cat(states)


def _after(m: Module, clocks: int, start: Value, name: str) -> Value:
    """High from ``clocks`` clocks after ``start`` rises."""
    count, ended = Signal(range(-1, clocks), init=clocks - 2, name=f"until_{name}"), Signal(name=name)
    with m.If(start):
        m.d.sync += [count.eq(count - 1), ended.eq(ended | count[-1])]
    return ended


class Verdict(wiring.Component):
    """Sends ``PASS`` or ``FAIL`` and a line end when the test ends, and again on each ``repeat`` pulse.

    Ports: ``passed``, ``failed``, ``repeat``; ``o``, a stream of bytes. Latency: 3 clocks to the first byte.
    """

    def __init__(self) -> None:
        super().__init__({"passed": In(1), "failed": In(1), "repeat": In(1), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        text, left, due = Signal(48), Signal(6), Signal(init=1)
        load = flag_line(m, due & (self.passed | self.failed) & ~left[0], 1, "load")[-1]
        sent = flag_line(m, self.o.valid & self.o.ready, 1, "sent")[-1]
        m.d.comb += [self.o.payload.eq(text), self.o.valid.eq(left[0] & ~sent & ~load)]
        m.d.sync += due.eq(self.repeat | due & ~load)
        with m.If(load):
            words = (int.from_bytes(word, "little") for word in (b"PASS\r\n", b"FAIL\r\n"))
            m.d.sync += [text.eq(Mux(self.passed, *words)), left.eq(-1)]
        with m.Elif(sent):
            m.d.sync += [text.eq(text >> 8), left.eq(left >> 1)]
        return m
