"""A UART: 8 data bits, no parity, one stop bit. Its counters end on a sign bit, so it keeps up with the core."""

from typing import Any

from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

BAUD = 115_200


def _ticks(m: Module, divisor: int, hold: Signal | None = None, first: int = 0) -> Signal:
    """A pulse every ``divisor`` clocks. After ``hold`` falls, the first comes in ``first`` clocks."""
    count = Signal(range(-1, divisor), init=divisor - 2)
    tick = Signal()
    m.d.sync += [count.eq(count - 1), tick.eq(count[-1])]
    with m.If(count[-1]):
        m.d.sync += count.eq(divisor - 2)
    if hold is not None:
        with m.If(hold):
            m.d.sync += count.eq(max(first - 2, 0))
    return tick


class UartTransmitter(wiring.Component):
    """Ports: ``i``, a stream of bytes; ``line``, idle high. A bit lasts ``divisor`` clocks, 8 or more.

    Latency: a byte starts within two bit times, and takes eleven.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"i": In(stream.Signature(8)), "line": Out(1, init=1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        tick = _ticks(m, self._divisor)
        bits, left = Signal(9, init=-1), Signal(10)
        m.d.comb += self.i.ready.eq(~left[0])
        with m.If(self.i.ready):
            m.d.sync += [bits.eq(Cat(0, self.i.payload)), left.eq(self.i.valid.replicate(10))]
        with m.Elif(tick):
            m.d.sync += [Cat(self.line, bits).eq(Cat(bits, 1)), left.eq(left >> 1)]
        return m


class UartReceiver(wiring.Component):
    """Ports: ``line``, which may be asynchronous; ``o``, a stream of bytes that cannot wait.

    Latency: a byte comes in the middle of its stop bit. One without a stop bit is dropped.
    """

    def __init__(self, divisor: int) -> None:
        self._divisor = divisor
        super().__init__({"line": In(1, init=1), "o": Out(stream.Signature(8, always_ready=True))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        line, idle, left, bits = Signal(init=1), Signal(init=1), Signal(9), Signal(9)
        m.submodules.synchronizer = FFSynchronizer(self.line, line, init=1)
        tick = _ticks(m, self._divisor, hold=idle, first=self._divisor // 2)
        m.d.comb += self.o.payload.eq(bits[1:])
        m.d.sync += self.o.valid.eq(0)
        with m.If(idle):
            m.d.sync += [idle.eq(line), left.eq(-1)]
        with m.Elif(tick & left[0]):
            m.d.sync += [bits.eq(Cat(bits[1:], line)), left.eq(left >> 1)]
        with m.Elif(tick):
            m.d.sync += [idle.eq(1), self.o.valid.eq(line & ~bits[0])]
        return m
