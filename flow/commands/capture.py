"""The ``capture`` command."""

from pathlib import Path
from typing import Annotated

import typer

from bandweave import flow

from . import terminal
from .options import AsJson, CoreFolder, Force


def capture(
    directory: CoreFolder,
    port: Annotated[str, typer.Option(metavar="DEVICE", help="The board's serial port, such as /dev/ttyUSB1 or COM4.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="RAW.npy", help="The samples.")],
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Read raw lane samples from a board that runs the ADC top, for calibrate.

    It takes about three seconds, and warns of a lane that never moves. A failed run writes nothing.
    """
    with terminal.showing_progress() as progress:
        result = flow.capture(directory, port, output, force=force, progress=progress)
    terminal.warn(result.warnings)
    low, high = int(result.codes.min()), int(result.codes.max())
    if as_json:
        facts = {"samples": len(result.codes), "lowest": low, "highest": high}
        terminal.show_json({**facts, "warnings": result.warnings, "output": result.path})
        return
    terminal.show_facts({"Samples": f"{len(result.codes)}, from code {low} to {high}", "Wrote": result.path})
