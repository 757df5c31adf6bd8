"""The ``build`` command."""

from dataclasses import fields
from typing import Annotated

import typer

from bandweave import flow

from . import terminal
from .options import AsJson, Force, OutputFolder, SpecFile, TopKind

_LABELS = {"luts": "LUTs", "flip_flops": "Flip-flops", "dsps": "DSP blocks", "block_rams": "Block RAMs"}


def build(
    spec: SpecFile,
    board: Annotated[str, typer.Option(metavar="NAME", help="The board, as bandweave boards lists it.")],
    output: OutputFolder,
    top: TopKind = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Generate a core for a board, and build its bitstream."""
    with terminal.showing_progress() as progress:
        result = flow.build(spec, output, board=board, top=top, force=force, progress=progress)
    terminal.warn(result.core.warnings)
    if as_json:
        facts = {field.name: getattr(result, field.name) for field in fields(result) if field.name != "core"}
        resources = {name: {"used": used, "available": total} for name, (used, total) in result.resources.items()}
        terminal.show_json({"passed": result.passed, **facts, "resources": resources, "manifest": result.core.manifest})
    else:
        lines = {"Board": f"{result.board} ({result.device}), {result.top} top"}
        for name, (used, total) in result.resources.items():
            lines[_LABELS[name]] = f"{used} of {total} ({used / total:.0%})" if total else str(used)
        reached = "not routed" if result.reached_mhz is None else f"reaches {result.reached_mhz:.1f} MHz"
        lines["Clock"] = f"needs {result.needed_mhz:.1f} MHz, runs at {result.clock_mhz:.1f} MHz, {reached}"
        if result.bitstream:
            lines["Bitstream"] = str(result.bitstream)
        elif result.passed:
            script = output / f"build_{result.core.design.spec.name}_top.sh"
            lines["No bitstream"] = f"the vendor's tool is not on PATH. The figures are Yosys's; run {script} with it"
        terminal.show_facts(lines)
    if result.failure:
        terminal.fail(result.failure)
        raise typer.Exit(1)
