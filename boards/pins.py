"""The pins of a board top: the board's own LEDs and UART, and those that the spec names."""

from collections.abc import Sequence
from typing import Any

from amaranth.build import Attrs, Clock, DiffPairs, Pins, Platform, Resource
from amaranth.build.res import ResourceError
from amaranth.hdl import Module, Value
from amaranth.lib import io

from bandweave.design import Spec
from bandweave.design.spec.errors import SpecError

from .catalog import Board
from .io_standards import io_standard, package_pin


def named_port(
    platform: Platform, board: Board, spec: Spec, key: str, names: Sequence[str], direction: str, *extra: Clock
) -> Any:
    """The port for ``pins.<key>``. ``"P/N"`` is a differential pair."""
    assert spec.pins
    pairs = [name.split("/") for name in names]
    if len(set(map(len, pairs))) > 1:
        raise SpecError(f"pins.{key}: some are pairs and some are not. Use one kind.")
    sides = [" ".join(side) for side in zip(*pairs, strict=True)]
    pins = DiffPairs(*sides, dir=direction) if len(sides) == 2 else Pins(*sides, dir=direction)
    standard = io_standard(platform, board, spec.pins, key, names)
    resource = f"user_{key}"
    number = sum(name == resource for name, _ in platform.resources)
    try:
        attributes = Attrs(**{board.family.io_standard_key: standard})
        platform.add_resources([Resource(resource, number, pins, attributes, *extra)])
        return platform.request(resource, number, dir="-")
    except (NameError, ResourceError) as error:
        connectors = ", ".join(f"{name}_{index}" for name, index in platform.connectors) or "none"
        raise SpecError(
            f"pins.{key}: {error}. Name a free package pin, or CONNECTOR:PIN; {board.name}'s connectors: {connectors}."
        ) from None


def port_name(port: Any) -> str:
    """What constraint files call it. A pair goes by its positive side."""
    return str((port.p if isinstance(port, io.DifferentialPort) else port.io).name)


def is_oscillator(platform: Platform, name: str) -> bool:
    """Whether the pin or pair ``name`` is the board's own clock."""
    pins = platform.lookup(platform.default_clk).ios[0]
    positive = pins.p if isinstance(pins, DiffPairs) else pins
    return package_pin(platform, name.split("/")[0]) in positive.names


def hold_adc_straps(m: Module, platform: Platform, board: Board) -> None:
    platform.add_resources(board.correction.adc_straps)
    for strap in board.correction.adc_straps:
        drive(m, platform.request(strap.name, strap.number, dir="-"), Value.cast(1))


def drive(m: Module, port: Any, value: Value) -> None:
    m.submodules += (buffer := io.Buffer("o", port))
    m.d.comb += buffer.o.eq(value)


def sense(m: Module, port: Any) -> Value:
    m.submodules += (buffer := io.Buffer("i", port))
    return buffer.i


def led_ports(platform: Platform) -> tuple[Any, Any]:
    """The LEDs for good and for bad: green and red if the board says which those are, else the first two."""
    if ("led_g", 0) in platform.resources:
        return platform.request("led_g", dir="-"), platform.request("led_r", dir="-")
    if ("led", 1) in platform.resources:
        return platform.request("led", 0, dir="-"), platform.request("led", 1, dir="-")
    colours = platform.request("rgb_led", 0, dir="-")
    return colours.g, colours.r


def has_uart(platform: Platform, spec: Spec) -> bool:
    return bool(spec.pins and spec.pins.uart) or ("uart", 0) in platform.resources


def uart_ports(platform: Platform, board: Board, spec: Spec) -> tuple[Any, Any]:
    """The FPGA's receive and transmit pins."""
    if spec.pins and spec.pins.uart:
        receive, transmit = spec.pins.uart
        return named_port(platform, board, spec, "uart", [receive], "i"), named_port(
            platform, board, spec, "uart", [transmit], "o"
        )
    try:
        port = platform.request("uart", 0, dir="-")
    except ResourceError as error:
        raise SpecError(
            f"pins: {error}. Keep the pins of the board's UART free, or move the UART with pins.uart."
        ) from None
    return port.rx, port.tx
