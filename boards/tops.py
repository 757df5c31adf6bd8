"""The two board tops: a self-test, and the core between an ADC's pins and a way out."""

import math
from functools import partial
from typing import Any

from amaranth.build import Clock, Platform
from amaranth.hdl import Cat, ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.lib import io
from amaranth.lib.cdc import FFSynchronizer

from bandweave.design import Design
from bandweave.design.spec.errors import SpecError
from bandweave.design.spec.units import format_frequency
from bandweave.hdl.pipeline import flag_line

from .capture import LaneGearbox, runs_on_the_adcs_clock
from .catalog import ICE40, Board
from .constraints import AdcTiming, check_input_delay
from .core_instance import CoreInstance
from .host_link import add_console, add_snapshots, uart_can_run
from .pins import drive, has_uart, hold_adc_straps, is_oscillator, led_ports, named_port, port_name, sense, uart_ports
from .pll import add_pll, choose_pll
from .selftest import SelfTest, Verdict

TOPS = ("selftest", "adc")
# The board's oscillator and the ADC's clock are unrelated, so the core's clock has to win by more than they can differ.
_CLOCK_MARGIN = 1.001
_RESET_CLOCKS = 8


class BoardTop(Elaboratable):
    """A whole FPGA design. It has no ports: it asks the platform for its pins. ``mhz`` is the core's clock.

    An ADC top has ``adc_timing`` once it is elaborated.
    """

    def __init__(self, design: Design, latency: int, board: Board, kind: str, platform: Platform) -> None:
        self._design, self._latency, self._board, self._kind = design, latency, board, kind
        spec = design.spec
        self.needed_mhz = spec.needed_clock / 1e6
        self.adc_timing: AdcTiming | None = None
        self._pll = None
        if kind == "selftest" or not runs_on_the_adcs_clock(spec):
            wanted = self.needed_mhz * (_CLOCK_MARGIN if kind == "adc" else 1)
            self._pll = choose_pll(board.family, platform.default_clk_frequency / 1e6, wanted)
        self.mhz = self._pll.mhz if self._pll else self.needed_mhz

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        core = CoreInstance(self._design)
        if self._kind == "selftest":
            self._add_core_clock(m, platform)
            self._add_self_test(m, platform, core)
        else:
            self._add_adc(m, platform, core)
        return m

    def _add_core_clock(self, m: Module, platform: Platform, oscillator: Value | None = None) -> Value:
        """Returns whether the core is out of reset."""
        if not self._pll:
            return Value.cast(1)
        clock, locked = add_pll(m, platform, self._board.family, self._pll, oscillator)
        return ~_add_domain(m, "sync", clock, locked).rst

    def _add_adc_clocks(self, m: Module, platform: Platform, pin: str, domain: str) -> str:
        """Returns the name of the clock's port."""
        spec, board = self._design.spec, self._board
        hertz, shared = spec.adc.sample_rate / spec.adc.lanes, is_oscillator(platform, pin)
        if shared and self._pll:
            if board.family is ICE40:
                raise SpecError(
                    f"pins.clock: the PLL needs pin {pin} for itself. Use another pin, or run the core on the ADC's "
                    "clock, with one sample of each lane a clock."
                )
            if not math.isclose(hertz, platform.default_clk_frequency, rel_tol=1e-4):
                rate = format_frequency(platform.default_clk_frequency * spec.adc.lanes)
                raise SpecError(f'pins.clock: {pin} is the board\'s oscillator. Set adc.sample_rate = "{rate}".')
        if shared:
            hold_adc_straps(m, platform, board)
        # The PLL takes its pin first, so that a clash is told as the spec's.
        running = None if shared else self._add_core_clock(m, platform)
        port = named_port(platform, board, spec, "clock", [pin], "i", Clock(hertz))
        clock = sense(m, port)
        _add_domain(m, domain, clock, self._add_core_clock(m, platform, clock) if running is None else running)
        return port_name(port)

    def _add_self_test(self, m: Module, platform: Platform, core: CoreInstance) -> None:
        m.submodules.test = test = SelfTest(self._design, self._latency, core)
        for port, value in zip(led_ports(platform), (test.passed, test.failed), strict=True):
            drive(m, port, value)
        if has_uart(platform, self._design.spec):
            m.submodules.verdict = verdict = Verdict()
            m.d.comb += [verdict.passed.eq(test.passed), verdict.failed.eq(test.failed)]
            m.d.comb += verdict.repeat.eq(self._add_uart(m, platform, core, {"?": verdict.o})["?"])

    def _add_adc(self, m: Module, platform: Platform, core: CoreInstance) -> None:
        spec = self._design.spec
        pins = spec.pins
        if not pins or not pins.clock or not pins.lanes:
            raise SpecError("pins: the ADC top needs pins.clock and pins.lanes. Add them, or use --top selftest.")
        check_input_delay(self._board, spec)
        leds = led_ports(platform)
        port = partial(named_port, platform, self._board, spec)
        domain = "adc" if self._pll else "sync"
        clock = self._add_adc_clocks(m, platform, pins.clock, domain)
        lanes = [io.FFBuffer("i", port("lanes", names, "i"), i_domain=domain) for names in pins.lanes]
        m.submodules += lanes
        lane_names = tuple(port_name(lane.port) for lane in lanes)
        self.adc_timing = AdcTiming(clock, lane_names, pins.input_delay, self.mhz if self._pll else None)
        m.submodules.core = core
        m.submodules.gearbox = gearbox = LaneGearbox(spec)
        # The wait lets s_axis_tready rise, so that a core with backpressure loses no word.
        awake = flag_line(m, Value.cast(1), 2, "awake")[-1]
        m.d.comb += [
            gearbox.lanes.eq(Cat(lane.i for lane in lanes)),
            *core.fed(gearbox.tdata, gearbox.tvalid & awake),
        ]
        producing = Signal()
        m.d.sync += producing.eq(producing | core.outputs[0][1])
        lights = [producing, *(getattr(core, port) for port in self._design.flag_ports)]
        for led, value in zip(leds, lights, strict=False):
            drive(m, led, value)

        if pins.output and pins.output_valid and pins.output_clock:
            words = self._design.output_word
            slots = range(words.parts * words.samples)
            bits = Cat(core.m_axis_tdata.bit_select(slot * words.slot_bits, words.bits) for slot in slots)
            data = io.FFBuffer("o", port("output", pins.output, "o"))
            valid = io.FFBuffer("o", port("output_valid", [pins.output_valid], "o"))
            forwarded = io.DDRBuffer("o", port("output_clock", [pins.output_clock], "o"))
            m.submodules += [data, valid, forwarded]
            # Inverted, so that its rising edge is in the middle of each word.
            m.d.comb += [data.o.eq(bits), valid.o.eq(core.m_axis_tvalid), forwarded.o.eq(0b10)]
        elif not has_uart(platform, spec):
            mend = "pins.uart" if spec.channel else "pins.output or pins.uart"
            raise SpecError(
                f"pins: {self._board.name} has no UART, so the core's output cannot leave the board. Add {mend}."
            )
        if has_uart(platform, spec) and (uart_can_run(self.mhz) or not pins.output):
            add_snapshots(m, self._design, core, gearbox, partial(self._add_uart, m, platform, core))

    def _add_uart(self, m: Module, platform: Platform, core: CoreInstance, sources: dict[str, Any]) -> dict[str, Value]:
        receive, transmit = uart_ports(platform, self._board, self._design.spec)
        console = add_console(m, self._design, core, self.mhz, sources)
        m.d.comb += console.rx.eq(sense(m, receive))
        drive(m, transmit, console.tx)
        return dict(zip(sources, console.commanded, strict=True))


def _add_domain(m: Module, name: str, clock: Value, ready: Value) -> ClockDomain:
    """A domain that stays in reset until some clocks after power-up and ``ready``."""
    m.domains += (domain := ClockDomain(name))
    m.d.comb += domain.clk.eq(clock)
    m.submodules[f"{name}_reset"] = FFSynchronizer(~ready, domain.rst, o_domain=name, init=1, stages=_RESET_CLOCKS)
    return domain
