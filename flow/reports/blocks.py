"""A block diagram of a core, drawn from its graph. Samples flow downwards, so that it fits a narrow page."""

from collections.abc import Iterator
from dataclasses import dataclass

from markupsafe import Markup

from bandweave.design import Design
from bandweave.design.spec.stream_words import input_buses, output_buses
from bandweave.design.spec.units import format_frequency
from bandweave.design.stages.graph import Node
from bandweave.design.stages.stream import Stream

from ..templating import render

# In pixels: a block, and from one column or row to the next.
_WIDTH, _HEIGHT, _ACROSS, _DOWN = 176, 44, 204, 78


@dataclass(frozen=True)
class _Block:
    """``kind`` is a port, a stage, or a control. ``source`` is the block above it, and ``gives`` what leaves it."""

    kind: str
    title: str
    job: str
    column: int
    row: int
    gives: str = ""
    source: "_Block | None" = None


def block_diagram(core: Design) -> Markup:
    """As an SVG element. Channels that are built alike share a column."""
    blocks = list(_blocks(core))
    left = min(block.column for block in blocks)
    width = (max(block.column for block in blocks) - left) * _ACROSS + _WIDTH
    sizes = {"box": (_WIDTH, _HEIGHT), "step": (_ACROSS, _DOWN), "left": left * _ACROSS, "width": width}
    return Markup(render("blocks.svg", blocks=blocks, height=max(one.row for one in blocks) * _DOWN + _HEIGHT, **sizes))


def _blocks(core: Design) -> Iterator[_Block]:
    spec, buses = core.spec, input_buses(core.spec)
    lanes = f"{spec.adc.lanes} lane{'s' * (spec.adc.lanes > 1)} of {spec.adc.bits} bits"
    names = buses[0] + (f" to {buses[-1]}" if buses[1:] else "")
    shared = [_Block("port", names, lanes, 0, 0, _rate(spec.adc.sample_rate, "real"))]
    for node in core.path_to("matrix"):
        shared.append(_stage(core, node, 0, shared[-1]))
    yield from shared
    rows = {node.plan.stage: row for row, node in enumerate(core.path_to("matrix"), 1)} | {"mixer": len(shared)}
    for column, numbers in enumerate(_columns(core)):
        output, block = core.outputs[numbers[0]], shared[-1]
        for node in output.from_matrix[1:]:
            yield (block := _stage(output, node, column, block))
        ports = output_buses(spec)[numbers[0]] + (f" and {len(numbers) - 1} alike" if numbers[1:] else "")
        width = f"{format_frequency(output.spec.band.width)} wide"
        yield _Block("port", ports, width, column, block.row + 1, source=block)
    for node in core.nodes:
        if node.plan.steers:
            yield _Block("control", _title(node.name), node.plan.job, -1, rows[node.plan.steers])


def _columns(core: Design) -> list[list[int]]:
    """The outputs' numbers. Tunable channels come first, beside their tuner."""
    tunable = [one.tunable for one in core.spec.channel] or [False]
    columns = (
        [n for n in alike if tunable[n] == moves] for moves in (True, False) for alike in core.spec.alike_outputs
    )
    return list(filter(None, columns))


def _stage(design: Design, node: Node, column: int, source: _Block) -> _Block:
    stage, count = node.plan.stage, design.spec.filter_count
    if stage == "matrix":
        job = f"{count} filter{'s' * (count > 1)} of order {design.order}"
    else:
        job = f"rounds to {design.output.bits} bits" if stage == "output" else node.plan.job
    return _Block(
        "stage", _title(stage), job, column, source.row + 1, _gives(design, design.streams[node.name]), source
    )


def _title(stage: str) -> str:
    return stage.replace("_", " ").capitalize()


def _gives(design: Design, stream: Stream) -> str:
    return _rate(design.spec.adc.sample_rate / float(stream.period), "real" if stream.is_real else "I, Q")


def _rate(hertz: float, kind: str) -> str:
    return f"{format_frequency(float(f'{hertz:.4g}')).replace('Hz', 'S/s')} {kind}"
