"""Everything that a board top says and hears on its UART."""

from typing import Any

from amaranth.hdl import Module, Mux
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from bandweave.hdl.axi_lite import axi_lite
from bandweave.hdl.pipeline import flag_line

from .bridge import UartBridge
from .uart import UartReceiver, UartTransmitter

# In bit times: about 35 ms at 115200 baud, which is longer than a USB serial port pauses.
_REQUEST_TIMEOUT = 4000


class Console(wiring.Component):
    """Ports:
        rx, tx: the UART's lines. A bit lasts ``divisor`` clocks.
        i: bytes to send. commanded: a pulse for each ``command`` character received.
        bus: only with ``address_bits``: the master side of a ``UartBridge``, whose answers go ahead of ``i``.

    Latency: that of the UART, and a clock.
    """

    def __init__(self, divisor: int, command: str, address_bits: int | None) -> None:
        self._divisor, self._command, self._address_bits = divisor, command, address_bits
        members = {"rx": In(1, init=1), "tx": Out(1), "i": In(stream.Signature(8)), "commanded": Out(1)}
        super().__init__(members | ({"bus": Out(axi_lite(address_bits))} if address_bits else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.receiver = receiver = UartReceiver(self._divisor)
        m.submodules.transmitter = transmitter = UartTransmitter(self._divisor)
        m.d.comb += [receiver.line.eq(self.rx), self.tx.eq(transmitter.line)]
        heard = receiver.o.valid
        if self._address_bits:
            m.submodules.bridge = bridge = UartBridge(self._address_bits, _REQUEST_TIMEOUT * self._divisor)
            wiring.connect(m, receiver.o, bridge.i)
            wiring.connect(m, bridge.bus, wiring.flipped(self.bus))
            m.d.comb += [
                transmitter.i.valid.eq(bridge.o.valid | self.i.valid),
                transmitter.i.payload.eq(Mux(bridge.o.valid, bridge.o.payload, self.i.payload)),
                bridge.o.ready.eq(transmitter.i.ready),
                self.i.ready.eq(transmitter.i.ready & ~bridge.o.valid),
            ]
            heard = bridge.other
        else:
            wiring.connect(m, wiring.flipped(self.i), transmitter.i)
        m.d.comb += self.commanded.eq(flag_line(m, heard & (receiver.o.payload == ord(self._command)), 1, "command")[1])
        return m
