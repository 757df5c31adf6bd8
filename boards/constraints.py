"""The timing constraints that Amaranth does not write: the ADC's input delays, and the crossing to the core's clock."""

from collections.abc import Iterator
from dataclasses import dataclass

from bandweave.design import Spec
from bandweave.design.spec.errors import SpecError

from .catalog import Board


@dataclass(frozen=True)
class AdcTiming:
    """``clock`` and ``lanes`` are ports of the top; the clock has its port's name. ``input_delay`` is in seconds.
    ``core_mhz`` is the PLL's clock, if the samples cross to one."""

    clock: str
    lanes: tuple[str, ...]
    input_delay: tuple[float, float] | None
    core_mhz: float | None


def check_input_delay(board: Board, spec: Spec) -> None:
    if not spec.pins or not spec.pins.input_delay:
        return
    if board.family.toolchain == "yowasp":
        raise SpecError(f"pins.input_delay: nextpnr, which routes {board.name}, takes no input delays. Remove the key.")
    earliest, latest = spec.pins.input_delay
    period = spec.adc.lanes / spec.adc.sample_rate
    if latest - earliest >= period or max(-earliest, latest) > 2 * period:
        raise SpecError(
            f"pins.input_delay: no edge of a {period * 1e9:.4g} ns clock can sample data that changes between "
            f"{earliest * 1e9:.4g} and {latest * 1e9:.4g} ns after the clock. Check the units, and adc.sample_rate."
        )


def xdc_lines(board: Board, adc: AdcTiming | None) -> Iterator[str]:
    yield from board.correction.constraints
    if not adc:
        return
    yield from _input_delays(adc)
    if adc.core_mhz:
        # A word rests in the FIFO for two of the core's clocks before it is read, so one is a safe bound.
        clocks = f"[get_clocks {adc.clock}]", "[get_clocks -of_objects [get_pins pll/CLKOUT0]]"
        for source, sink in (clocks, clocks[::-1]):
            yield f"set_max_delay -datapath_only -from {source} -to {sink} {1000 / adc.core_mhz:.3f}"


def sdc_lines(adc: AdcTiming | None) -> Iterator[str]:
    yield from ("derive_pll_clocks", "derive_clock_uncertainty")
    if not adc:
        return
    yield from _input_delays(adc)
    if adc.core_mhz:
        # Quartus has no -datapath_only. A group by itself is cut from every other clock.
        yield f"set_clock_groups -asynchronous -group [get_clocks {adc.clock}]"


def _input_delays(adc: AdcTiming) -> Iterator[str]:
    ports = " ".join(f"{lane}[*]" for lane in adc.lanes)
    for bound, seconds in zip(("min", "max"), adc.input_delay or (), strict=False):
        yield f"set_input_delay -clock [get_clocks {adc.clock}] -{bound} {seconds * 1e9:.3f} [get_ports {{{ports}}}]"
