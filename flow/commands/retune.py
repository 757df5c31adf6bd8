"""The ``retune`` command."""

from pathlib import Path
from typing import Annotated

import typer

from bandweave import flow
from bandweave.design.spec.units import format_frequency
from bandweave.design.stages.output import output_formula

from . import terminal
from .options import AsJson, CoreFolder, Force, SpecFile
from .outputs import channel_facts


def retune(
    directory: CoreFolder,
    spec: SpecFile,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.json", help="The file for the list of register writes.")
    ],
    at_word: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="For a tunable core: change the center at this input word, counted from the reset."
        ),
    ] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Make the register writes that give a running core a new band or a new calibration."""
    result = flow.retune(directory, spec, output, at_word=at_word, force=force)
    design = result.design
    terminal.warn(design.warnings)
    if as_json:
        terminal.show_json(result.as_json() | {"output": result.path})
        return
    phase = ", up to a constant phase" if "phase" in design.settings else ""
    terminal.show_facts(
        {
            "Band": f"{format_frequency(design.spec.band.width)} around {format_frequency(design.spec.band.center)}",
            "Peak error": f"{design.peak_error_db:.1f} dB, by {design.matrix.method} at order {design.order}",
            "SNR loss": f"{design.snr_loss_db:.2f} dB",
            **(channel_facts(design) or {"Output m": output_formula(design.stream, design.gain) + phase}),
            **({} if at_word is None else {"Hops": f"at input word {at_word}, if the writes come in time"}),
            "Wrote": f"{result.path}: {len(result.writes)} writes",
        }
    )
