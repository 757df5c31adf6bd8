"""The reloadable core's registers over a UART."""

from typing import Any

from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from bandweave.hdl.axi_lite import axi_lite

WRITE, READ = b"W", b"R"
_DECODE_ERROR = 0b11


class UartBridge(wiring.Component):
    """``W``, an address and a value make a write; ``R`` and an address make a read. Each is four bytes, lowest first.
    The answer is the AXI response as one byte, 0 for good, and for a read then the value.

    Ports:
        i: received bytes. o: bytes to send. bus: an AXI4-Lite master.
        other: high with a byte of ``i`` that is no part of a request.

    A request that pauses for ``timeout`` clocks is forgotten, so a lost byte costs one request and no more.

    Latency: the answer starts 2 clocks after the bus's.
    """

    def __init__(self, address_bits: int, timeout: int) -> None:
        self._timeout = timeout
        members = {"i": In(stream.Signature(8, always_ready=True)), "o": Out(stream.Signature(8)), "other": Out(1)}
        super().__init__({**members, "bus": Out(axi_lite(address_bits))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus, byte = self.bus, self.i.payload
        address, value, expected, writing, complete = Signal(32), Signal(32), Signal(8), Signal(), Signal()
        answer, unsent = Signal(40), Signal(5)
        patience = Signal(range(-1, self._timeout + 1))
        m.d.comb += [bus.awaddr.eq(address), bus.araddr.eq(address), bus.wdata.eq(value), bus.wstrb.eq(0xF)]
        m.d.comb += [bus.bready.eq(1), bus.rready.eq(1), self.o.payload.eq(answer), self.o.valid.eq(unsent[0])]

        m.d.sync += [patience.eq(patience - 1), complete.eq(0)]
        with m.If(self.i.valid):
            m.d.sync += patience.eq(self._timeout)
            with m.If(expected[0]):
                m.d.sync += [expected.eq(expected >> 1), complete.eq(~expected[1])]
                with m.If(writing & ~expected[4]):
                    m.d.sync += value.eq(Cat(value[8:], byte))
                with m.Else():
                    m.d.sync += address.eq(Cat(address[8:], byte))
            with m.Elif(byte == ord(WRITE)):
                m.d.sync += [expected.eq(0xFF), writing.eq(1)]
            with m.Elif(byte == ord(READ)):
                m.d.sync += [expected.eq(0x0F), writing.eq(0)]
            with m.Else():
                m.d.comb += self.other.eq(1)
        with m.Elif(patience[-1]):
            m.d.sync += expected.eq(0)

        for channel in ("aw", "w", "ar"):
            with m.If(getattr(bus, f"{channel}ready")):
                m.d.sync += getattr(bus, f"{channel}valid").eq(0)
        with m.If(self.o.valid & self.o.ready):
            m.d.sync += [answer.eq(answer >> 8), unsent.eq(unsent >> 1)]
        beyond = address[len(bus.awaddr) :].any()
        with m.If(complete & ~beyond):
            m.d.sync += [bus.awvalid.eq(writing), bus.wvalid.eq(writing), bus.arvalid.eq(~writing)]
        with m.If(bus.bvalid | bus.rvalid | complete & beyond):
            m.d.sync += [answer[8:].eq(bus.rdata), unsent.eq(Cat(1, (~writing).replicate(4)))]
            m.d.sync += answer[:8].eq(Mux(complete, _DECODE_ERROR, Mux(writing, bus.bresp, bus.rresp)))
        return m
