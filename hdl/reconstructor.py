"""The whole reconstructor, with Amaranth streams."""

from typing import Any

from amaranth.hdl import Cat, Const, Module, Value, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from bandweave.design import Design
from bandweave.design.circuit.chain import path_latency, words_in_flight
from bandweave.design.spec.stream_words import output_suffixes

from .axi_lite import axi_lite
from .buffer import CreditBuffer
from .lane_aligner import LaneAligner
from .packets import PacketCounter
from .register_file import RegisterFile
from .stages import Stages, Wires, wires_of
from .word_spacer import WordSpacer


def core_latency(design: Design, suffix: str | None = None) -> int:
    """Between the ports of the Verilog, at most: to the output with that suffix, or else to any."""
    return _stream_latency(design, suffix) + (LaneAligner.latency if design.spec.core.lane_ports else 0)


def _stream_latency(design: Design, suffix: str | None = None) -> int:
    longest = max(path_latency(design, one) for one in (output_suffixes(design.spec) if suffix is None else [suffix]))
    return longest + (CreditBuffer.latency if design.spec.core.backpressure else 0)


class Reconstructor(wiring.Component):
    """The core for ``design`` as an Amaranth component with streams, in the ``sync`` domain.

    ``i`` is the input stream. Its payload is an array of P signed ADC codes, where P is the number of samples a clock,
    and element 0 is the oldest. The first word after a reset starts with a sample of lane 0.

    ``o`` is the output stream. Its payload is an array of samples, the oldest first, each with the signed fields ``i``
    and ``q`` of ``core.output_bits`` bits. By default a word has P/2 samples; for odd P it has P, and comes after every
    second input word. With ``output.decimation`` D it has P/D samples, or one if D is larger than P. Real output has
    plain signed numbers as its samples, P of them unless it is decimated. The values are those that ``Design``
    describes, rounded half to even and saturated.

    The streams are always ready, unless the spec has ``core.backpressure``.

    The other ports depend on the spec. A core with registers has ``bus``, an AXI4-Lite slave, and the input
    ``slipped``, which is shown in the ``STATUS`` register if the spec has ``core.lane_ports``. A reloadable or tunable
    core has ``first``, which is high with the first output word made with newly committed settings. ``core.packet``
    adds ``last``, which is high with the last word of each packet.

    ``[tracking]`` adds ``locked``, which is high while the tracker can vouch that the image of the present input is
    within 6 dB of the target. ``core.clocks_per_word`` without ``core.backpressure`` adds ``overrun``, which stays high
    until a reset once an input word has come too early.

    With channels, channel n has ``o<n>``, ``last<n>`` and, if it is tunable, ``first<n>``, in place of ``o``, ``last``
    and ``first``.

    The attribute ``latency`` is the number of clocks from the input word that completes an output word to that output
    word, when nothing stalls. With channels it is the most for any of them.
    """

    def __init__(self, design: Design) -> None:
        spec, self._design, self._stages = design.spec, design, Stages(design)
        stalls, samples = spec.core.backpressure, data.ArrayLayout(signed(spec.adc.bits), spec.samples_per_clock)
        members, outputs = {"i": In(stream.Signature(samples, always_ready=not stalls))}, []
        self._outputs = list(zip(output_suffixes(spec), design.outputs, design.marked_outputs, strict=True))
        for suffix, output, is_marked in self._outputs:
            word, part = output.output_word, signed(output.output.bits)
            results = data.ArrayLayout(
                data.StructLayout({"i": part, "q": part}) if word.parts > 1 else part, word.samples
            )
            members[f"o{suffix}"] = Out(stream.Signature(results, always_ready=not stalls))
            members |= {f"first{suffix}": Out(1)} if is_marked else {}
            members |= {f"last{suffix}": Out(1)} if spec.core.packet else {}
            outputs.append(f"{word.samples} {'pairs (I, Q)' if word.parts > 1 else 'samples'} of {word.bits} bits")
        if design.registers:
            members |= {"bus": In(axi_lite(design.registers.address_bits)), "slipped": In(1)}
        self.latency: int = _stream_latency(design)
        kinds = dict.fromkeys(design.plans[name].stage for name in self._stages.circuits)
        self.heading = (
            f"The chain of stages: {', '.join(kinds)}.\n"
            f"In: {spec.samples_per_clock} signed codes of {spec.adc.bits} bits, oldest lowest. "
            f"Out: {', or '.join(dict.fromkeys(outputs))}.\n"
            f"Latency: {self.latency} clocks."
        )
        super().__init__(members | dict.fromkeys(design.flag_ports, Out(1)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        design, stages = self._design, self._stages
        file = RegisterFile(design, stages.setting_delays, stages.loading_clocks) if design.registers else None
        inputs: dict[str, Value] = {f"code{slot}": code for slot, code in enumerate(self.i.payload)}
        inputs["valid"] = self.i.valid & self.i.ready
        may_take: list[Value] = []
        if design.spec.core.word_clocks > 1:
            m.submodules.spacer = spacer = WordSpacer(design.spec.core.word_clocks)
            m.d.comb += spacer.taken.eq(inputs["valid"])
            inputs["overrun"], may_take = spacer.overrun, [spacer.rested]
        if file:
            inputs |= wires_of(file.settings) | wires_of(file.switches) | wires_of(file.fresh)
            inputs |= {"loading": file.loading, "slipped": self.slipped} | (
                {"first": file.first} if design.marks_commits else {}
            )
        behind = stages.add_to(m, inputs)
        ends, shared = [behind[f"output{suffix}"] for suffix, _, _ in self._outputs], behind["matrix"]
        m.d.comb += [getattr(self, port).eq(shared[port]) for port in design.flag_ports]
        if file:
            m.submodules.registers = file
            wiring.connect(m, wiring.flipped(self.bus), file.bus)
            m.d.comb += [file.codes.eq(self.i.payload), file.valid.eq(inputs["valid"])]
            m.d.comb += [
                port.eq(ends[0][name]) for name, port in (wires_of(file.readings) | wires_of(file.flags)).items()
            ]
            m.d.comb += [
                file.saturating.eq(Cat(one["saturating"] for one in ends).any()),
                file.holding.eq(shared.get("holding", 0)),
            ]
            m.d.comb += file.launched.eq(shared["early_valid"]) if design.marks_commits else []
        rooms = [self._hand_out(m, *output, wires) for output, wires in zip(self._outputs, ends, strict=True)]
        if design.spec.core.backpressure:
            m.d.comb += self.i.ready.eq(Cat(rooms, may_take).all())
        return m

    def _hand_out(self, m: Module, suffix: str, output: Design, is_marked: bool, wires: Wires) -> Value:
        """One output's stream. Returns whether it has room for what another input word may bring."""
        word, port = output.output_word, getattr(self, f"o{suffix}")
        made = Cat(wires[f"{part}{sample}"] for sample in range(word.samples) for part in "iq"[: word.parts])
        given = Cat(port.payload)
        if is_marked:
            made, given = (
                Cat(made, self._stages.mark(m, f"output{suffix}", wires)),
                Cat(given, getattr(self, f"first{suffix}")),
            )
        if words := output.spec.core.packet:
            m.submodules[f"packets{suffix}"] = packets = PacketCounter(words)
            m.d.comb += [packets.taken.eq(port.valid & port.ready), getattr(self, f"last{suffix}").eq(packets.last)]
        if not output.spec.core.backpressure:
            m.d.comb += [given.eq(made), port.valid.eq(wires["valid"])]
            return Const(1)
        m.submodules[f"buffer{suffix}"] = buffer = CreditBuffer(len(given), *words_in_flight(self._design, suffix))
        m.d.comb += [buffer.i.payload.eq(made), buffer.i.valid.eq(wires["valid"])]
        m.d.comb += [given.eq(buffer.o.payload), port.valid.eq(buffer.o.valid), buffer.o.ready.eq(port.ready)]
        m.d.comb += buffer.early_valid.eq(wires["valid" if output.firs else "early_valid"])
        return buffer.room
