"""The ``reconstruct`` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bandweave import flow
from bandweave.design.spec.units import format_frequency
from bandweave.design.stages.output import output_formula
from bandweave.lab import ReadOptions

from . import terminal
from .capture_flags import with_capture_flags
from .options import AsJson, Force, LaneFiles, SpecFile

if TYPE_CHECKING:
    from ..api.reconstruct import Reconstructed


@with_capture_flags
def reconstruct(
    spec: SpecFile,
    capture: Annotated[list[Path], typer.Argument(metavar="CAPTURE", help="The ADC's samples: a file, or one a lane.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="OUT", help="A .npy, .sigmf-meta or .sigmf file.")],
    options: ReadOptions,
    exact: Annotated[
        bool,
        typer.Option(
            "--exact", help="Write the integers that the core would give, bit for bit, not floating-point results."
        ),
    ] = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the spectrum: .png, .svg or .pdf.")] = None,
    lane_files: LaneFiles = False,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Turn a capture into complex baseband."""
    with terminal.showing_progress() as progress:
        result = flow.reconstruct(
            spec,
            capture,
            output,
            exact=exact,
            plot=plot,
            options=options,
            lane_files=lane_files,
            force=force,
            progress=progress,
        )
    terminal.show_readings(result.readings)
    terminal.warn(result.warnings)
    if as_json:
        channels = {"channels": [*map(_keys, result.channels)]} if result.channels else {}
        heard = {"warnings": result.warnings, "readings": result.readings}
        terminal.show_json(_keys((result.channels or [result])[0]) | channels | heard)
        return
    for one in result.channels or [result]:
        used = one.design.spec
        center = format_frequency(used.band.center)
        place = f"moved from {center} to 0 Hz" if used.mixed_carrier else f"at {center}"
        terminal.show_facts(
            {
                "Samples": f"{one.samples} at {format_frequency(used.output_rate)}, with the band {place}",
                "Sample m": output_formula(one.design.stream, one.gain),
                "Wrote": ", ".join(str(path) for path in (one.path, one.plot) if path),
            }
        )


def _keys(result: "Reconstructed") -> dict[str, object]:
    spec, facts = result.design.spec, {name: getattr(result, name) for name in ("samples", "first_output_time", "gain")}
    return facts | {"sample_rate": spec.output_rate, "center": spec.band.center, "output": result.path}
