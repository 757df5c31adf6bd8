"""Getting samples into the core from pins, and out of it through a UART."""

from typing import Any

from amaranth.hdl import Cat, ClockDomain, Const, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.fifo import AsyncFIFO
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from bandweave.design import Spec
from bandweave.design.spec.stream_words import input_format
from bandweave.hdl.pipeline import delay, flag_line, register
from bandweave.hdl.word_spacer import spaced

SNAPSHOT_WORDS = 1024


def runs_on_the_adcs_clock(spec: Spec) -> bool:
    return spec.samples_per_clock == spec.adc.lanes and spec.core.word_clocks == 1


class LaneGearbox(wiring.Component):
    """Packs the ADC's lanes into the core's input words.

    Ports:
        lanes: one code from each lane on every ADC clock, lane 0 lowest, with no padding.
        tdata, tvalid: the core's input, in ``sync``.

    With as many samples a clock as lanes, the ADC's clock is ``sync`` and this is only wires. With more, or with
    ``core.clocks_per_word``, ``lanes`` is in the ``adc`` domain, and whole words cross through a FIFO; ``sync`` must be
    fast enough to empty it.

    Latency: none, or the word's length and about five clocks.
    """

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        tdata = input_format(spec).width
        super().__init__({"lanes": In(spec.adc.lanes * spec.adc.bits), "tdata": Out(tdata), "tvalid": Out(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        words, ratio = input_format(self._spec), self._spec.samples_per_clock // self._spec.adc.lanes
        if runs_on_the_adcs_clock(self._spec):
            codes = self.lanes
            m.d.comb += self.tvalid.eq(1)
        else:
            gathered, turn = Signal(ratio * len(self.lanes), reset_less=True), Signal(ratio, init=1)
            m.submodules.fifo = fifo = AsyncFIFO(width=len(gathered), depth=16, w_domain="adc", r_domain="sync")
            m.d.adc += [gathered.eq(Cat(gathered[len(self.lanes) :], self.lanes)), turn.eq(turn.rotate_left(1))]
            m.d.adc += fifo.w_en.eq(turn[-1])
            m.d.comb += [fifo.w_data.eq(gathered), fifo.r_en.eq(spaced(m, fifo.r_rdy, self._spec.core.word_clocks))]
            m.d.sync += self.tvalid.eq(fifo.r_en)
            codes = register(m, fifo.r_data, "codes")
        below, above = Const(0, words.position), Const(0, words.slot_bits - words.bits - words.position)
        slots = (Cat(below, codes.word_select(slot, words.bits), above) for slot in range(words.samples))
        m.d.comb += self.tdata.eq(Cat(slots))
        return m


class Snapshot(wiring.Component):
    """On ``trigger``, stores the next ``depth`` output words (a power of two), then sends them, lowest byte first.

    Ports: ``tdata`` of ``width`` bits and ``tvalid``; ``trigger``, ignored while busy; ``o``, a stream of bytes.

    With ``strobed``, a pulse clocks the RAM's read port, and its data has several clocks to settle. An ECP5's block RAM
    takes over 5 ns to answer, which would otherwise set the whole top's clock.

    Latency: the first byte comes 10 clocks after the last word is stored.
    """

    def __init__(self, width: int, depth: int = SNAPSHOT_WORDS, *, strobed: bool = False) -> None:
        self._depth, self._strobed = depth, strobed
        super().__init__({"tdata": In(width), "tvalid": In(1), "trigger": In(1), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=len(self.tdata), depth=self._depth, init=[])
        storing, sending, fetch = Signal(), Signal(), Signal()
        fetching = flag_line(m, fetch, 8, "fetch")
        write, read = memory.write_port(), memory.read_port(domain="strobe" if self._strobed else "sync")
        if self._strobed:
            m.domains.strobe = strobe = ClockDomain(local=True, reset_less=True)
            m.d.comb += strobe.clk.eq(register(m, fetching[1] | fetching[2], "read_strobe"))
        stored, fetched = Signal(range(2 * self._depth)), Signal(range(2 * self._depth))
        word, left = Signal(len(self.tdata), reset_less=True), Signal(len(self.tdata) // 8)
        taking = storing & self.tvalid & ~stored[-1]
        # The RAMs lie far from everything else, so the way to them takes two clocks.
        for port, value in ((write.addr, stored), (write.data, self.tdata), (write.en, taking)):
            m.d.comb += port.eq(delay(m, value, 2, port.name))
        m.d.comb += read.addr.eq(fetched)
        m.d.comb += [self.o.payload.eq(word), self.o.valid.eq(left[0])]
        arrived, data = fetching[-1], register(m, read.data, "data")

        m.d.sync += fetch.eq(0)
        with m.If(taking):
            m.d.sync += stored.eq(stored + 1)
        with m.If(storing & stored[-1]):
            m.d.sync += [storing.eq(0), sending.eq(1), fetch.eq(1)]
        with m.If(self.trigger & ~storing & ~sending):
            m.d.sync += [storing.eq(1), stored.eq(0), fetched.eq(0)]
        with m.If(arrived):
            m.d.sync += [word.eq(data), left.eq(-1), fetched.eq(fetched + 1)]
        with m.Elif(self.o.valid & self.o.ready):
            m.d.sync += [word.eq(word >> 8), left.eq(left >> 1)]
            with m.If(~left[1:2].any()):
                m.d.sync += [fetch.eq(~fetched[-1]), sending.eq(~fetched[-1])]
        return m


class Message(wiring.Component):
    """Sends ``text`` on each ``trigger``. Ports: ``trigger``; ``o``, a stream of bytes. Latency: 1 clock."""

    def __init__(self, text: bytes) -> None:
        self._text = text
        super().__init__({"trigger": In(1), "o": Out(stream.Signature(8))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        text, left = Signal(8 * len(self._text), reset_less=True), Signal(len(self._text))
        m.d.comb += [self.o.payload.eq(text), self.o.valid.eq(left[0])]
        with m.If(~left[0]):
            m.d.sync += [text.eq(int.from_bytes(self._text, "little")), left.eq(self.trigger.replicate(len(left)))]
        with m.Elif(self.o.ready):
            m.d.sync += [text.eq(text >> 8), left.eq(left >> 1)]
        return m
