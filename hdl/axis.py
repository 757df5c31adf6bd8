"""The reconstructor behind AXI4-Stream ports."""

import itertools
from typing import Any

from amaranth.hdl import Cat, ClockDomain, DomainRenamer, Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from bandweave.design import Design
from bandweave.design.spec.stream_words import WordFormat, input_buses, input_format, output_buses, output_suffixes

from .axi_lite import axi_lite
from .lane_aligner import LaneAligner
from .reconstructor import Reconstructor, core_latency


def axis_members(design: Design) -> dict[str, wiring.Member]:
    spec = design.spec
    members, buses = {"aclk": In(1), "aresetn": In(1)}, input_buses(spec)
    for name in buses:
        members |= {f"{name}_tdata": In(input_format(spec).width // len(buses)), f"{name}_tvalid": In(1)}
    outputs = output_buses(spec)
    for name, output in zip(outputs, design.outputs, strict=True):
        members |= {f"{name}_tdata": Out(output.output_word.width), f"{name}_tvalid": Out(1)}
    if spec.core.backpressure:
        members |= {f"{name}_tready": Out(1) for name in buses} | {f"{name}_tready": In(1) for name in outputs}
    if spec.core.packet:
        members |= {f"{name}_tlast": Out(1) for name in outputs}
    members |= {f"{name}_tuser": Out(1) for name in itertools.compress(outputs, design.marked_outputs)}
    if design.registers:
        bus = axi_lite(design.registers.address_bits).flip()
        members |= {f"s_axi_{name}": member for name, member in bus.members.items()}
    members |= dict.fromkeys(design.flag_ports, Out(1))
    if spec.core.lane_ports:
        members["slipped"] = Out(1)
    return members


def connect_flat(m: Module, core: wiring.Component, bus: Any) -> None:
    """Join ``core``'s ``s_axi_*`` ports to an AXI4-Lite interface: a slave inside it, or a master outside."""
    for name, member in bus.signature.members.items():
        port, signal = getattr(core, f"s_axi_{name}"), getattr(bus, name)
        m.d.comb += signal.eq(port) if member.flow == In else port.eq(signal)


class AxisCore(wiring.Component):
    """The core for ``design`` as an Amaranth component with AXI4-Stream ports. It is the top of the generated Verilog.

    ``aclk`` is the clock, and ``aresetn`` a synchronous reset that is active low. The component makes its own clock
    domain from them.

    ``s_axis_tdata`` and ``s_axis_tvalid`` take the ADC's codes, coded and justified as the spec says. Each code has a
    slot of whole bytes, whose spare bits are ignored, and the oldest is in the lowest slot.

    ``m_axis_tdata`` and ``m_axis_tvalid`` give the output samples, the oldest lowest. A sample is I below Q, or one
    real number, and each number is sign-extended to whole bytes.

    The other ports depend on the spec. ``core.backpressure`` adds ``s_axis_tready`` and ``m_axis_tready``.
    ``core.packet`` adds ``m_axis_tlast``, which is high on the last word of each packet, counted from the reset. A core
    with registers has the AXI4-Lite ports ``s_axi_*``. A reloadable or tunable core has ``m_axis_tuser``, which marks
    the first output word made with newly committed settings. ``locked`` and ``overrun`` are as in ``Reconstructor``.

    With channels, channel n has ``m<n>_axis_*`` in place of ``m_axis_*``. With ``core.lane_ports``, lane n has
    ``s<n>_axis_*`` in place of ``s_axis_*``, and the output ``slipped`` stays high until a reset once one lane's stream
    has got too far ahead of another's.

    The attribute ``latency`` is that of ``Reconstructor``, in clocks, plus the time to align the lanes with
    ``core.lane_ports``.
    """

    def __init__(self, design: Design) -> None:
        self._design, self._spec = design, design.spec
        self._core = Reconstructor(design)
        self.latency = core_latency(design)
        super().__init__(axis_members(design))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # Not named sync, which would clash with that of a design around it.
        m.domains.axis = domain = ClockDomain(local=True)
        m.d.comb += [domain.clk.eq(self.aclk), domain.rst.eq(~self.aresetn)]
        core = self._core
        m.submodules.core = DomainRenamer("axis")(core)

        if self._spec.core.lane_ports:
            self._align_lanes(m)
        else:
            self._take(m, "s_axis", core.i)

        for suffix, output in zip(output_suffixes(self._spec), self._design.outputs, strict=True):
            self._give(m, suffix, output.output_word)
        m.d.comb += [getattr(self, port).eq(getattr(core, port)) for port in self._design.flag_ports]
        if "bus" in core.signature.members:
            connect_flat(m, self, core.bus)
        return m

    def _give(self, m: Module, suffix: str, words: WordFormat) -> None:
        """From one of the core's output streams to its ports."""
        core, source = self._core, getattr(self._core, f"o{suffix}")

        def port(name: str) -> Any:
            return getattr(self, f"m{suffix}_axis_{name}")

        parts = [source.payload.as_value().word_select(at, words.bits) for at in range(words.samples * words.parts)]
        slots = [Cat(part, part[-1].replicate(words.slot_bits - words.bits)) for part in parts]
        m.d.comb += [port("tdata").eq(Cat(slots)), port("tvalid").eq(source.valid)]
        if self._spec.core.backpressure:
            m.d.comb += source.ready.eq(port("tready"))
        for flag, name in ((f"first{suffix}", "tuser"), (f"last{suffix}", "tlast")):
            if flag in core.signature.members:
                m.d.comb += port(name).eq(getattr(core, flag))

    def _take(self, m: Module, bus: str, sink: Any) -> None:
        """From the ports of one input stream to its signed codes."""
        words, tdata, codes = input_format(self._spec), getattr(self, f"{bus}_tdata"), []
        for start in range(words.position, len(tdata), words.slot_bits):
            code = tdata[start : start + words.bits]
            codes.append(Cat(code[:-1], ~code[-1]) if self._spec.adc.coding == "offset_binary" else code)
        m.d.comb += [sink.payload.eq(Cat(codes)), sink.valid.eq(getattr(self, f"{bus}_tvalid"))]
        if self._spec.core.backpressure:
            m.d.comb += getattr(self, f"{bus}_tready").eq(sink.ready)

    def _align_lanes(self, m: Module) -> None:
        adc, core, depth = self._spec.adc, self._core, self._spec.samples_per_clock // self._spec.adc.lanes
        aligner = LaneAligner(adc.lanes, depth * adc.bits, backpressure=self._spec.core.backpressure)
        m.submodules.aligner = DomainRenamer("axis")(aligner)
        for bus, lane in zip(input_buses(self._spec), aligner.i, strict=True):
            self._take(m, bus, lane)
        places = (lane * depth + step for step in range(depth) for lane in range(adc.lanes))
        m.d.comb += core.i.payload.eq(Cat(aligner.o.payload.word_select(place, adc.bits) for place in places))
        m.d.comb += [core.i.valid.eq(aligner.o.valid), aligner.o.ready.eq(core.i.ready)]
        m.d.comb += self.slipped.eq(aligner.slipped)
        if "slipped" in core.signature.members:
            m.d.comb += core.slipped.eq(aligner.slipped)
