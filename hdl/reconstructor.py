"""The whole reconstructor, with Amaranth streams."""

from typing import Any

from amaranth.hdl import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from bandweave.design import Design

from .buffer import CreditBuffer
from .matrix import PolyphaseMatrix
from .mixer import Mixer


class Reconstructor(wiring.Component):
    """Skewed ADC samples in, complex baseband out, in the ``sync`` domain.

    Ports:
        i: a stream of words of P signed ADC codes; element 0 is the oldest. The first word after reset starts
            with v(0).
        o: a stream of words of P/2 samples, or of P after every second word when P is odd. A sample has signed
            fields ``i`` and ``q`` of ``output_bits``. Sample m is ``design.gain`` · x_c at
            ``design.first_output_time`` + 2m, rounded half to even and saturated.

    Both streams are always ready unless the spec asks for ``backpressure``.

    Latency: ``latency`` clocks from the word that completes an output word to that word, when nothing stalls.
    """

    def __init__(self, design: Design) -> None:
        self._matrix = PolyphaseMatrix(design)
        self._mixer = Mixer(design, self._matrix.o.payload.shape(), self._matrix.bounds)
        self.latency: int = self._matrix.latency + self._mixer.latency
        samples, results = self._matrix.i.payload.shape(), self._mixer.o.payload.shape()
        self._buffer = None
        if design.spec.core.backpressure:
            self._buffer = CreditBuffer(results, self.latency)
            self.latency += self._buffer.latency
        super().__init__(
            {
                "i": In(stream.Signature(samples, always_ready=self._buffer is None)),
                "o": Out(stream.Signature(results, always_ready=self._buffer is None)),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.matrix = matrix = self._matrix
        m.submodules.mixer = mixer = self._mixer
        m.d.comb += [matrix.i.payload.eq(self.i.payload), matrix.i.valid.eq(self.i.valid & self.i.ready)]
        wiring.connect(m, matrix.o, mixer.i)
        if self._buffer is None:
            wiring.connect(m, mixer.o, wiring.flipped(self.o))
        else:
            m.submodules.buffer = buffer = self._buffer
            wiring.connect(m, mixer.o, buffer.i)
            wiring.connect(m, buffer.o, wiring.flipped(self.o))
            m.d.comb += [buffer.promised.eq(matrix.promised), self.i.ready.eq(buffer.room)]
        return m
