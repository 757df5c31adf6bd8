"""The ``calibrate`` command."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bandweave import flow
from bandweave.design.spec.units import format_frequency
from bandweave.lab import ReadOptions
from bandweave.lab.repeats import listed
from bandweave.lab.tone_reports import ToneReport

from . import terminal
from .capture_flags import with_capture_flags
from .options import AsJson, Force, LaneFiles, OutputSpec, SpecFile


@with_capture_flags
def calibrate(
    spec: SpecFile,
    captures: Annotated[
        list[Path],
        typer.Argument(
            metavar="CAPTURE...", help="Capture files, each of one tone; or with --blind, of an ordinary signal."
        ),
    ],
    output: OutputSpec,
    options: ReadOptions,
    blind: Annotated[bool, typer.Option("--blind", help="Use an ordinary signal in the band, not a tone.")] = False,
    tone: Annotated[
        list[str] | None,
        typer.Option(
            help="The tone's frequency: once for all captures, or once for each. Default: found from the capture."
        ),
    ] = None,
    lane_files: LaneFiles = False,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Measure each lane's skew, gain, offset and response, and write the spec with them filled in."""
    with terminal.showing_progress() as progress:
        result = flow.calibrate(
            spec,
            captures,
            output,
            blind=blind,
            tones=tone or (),
            options=options,
            lane_files=lane_files,
            force=force,
            progress=progress,
        )
    terminal.show_readings(result.readings)
    terminal.warn(result.warnings)
    adc, names = result.spec.adc, ("skews", "gains", "offsets")
    if as_json:
        terminal.show_json(
            {name: getattr(adc, name) for name in names}
            | {
                "cable_delays": adc.cable_delays,
                "uncertainties": {name: getattr(result, name).uncertainties for name in names},
                "response": adc.response and adc.response.model_dump(),
                "calibration": adc.calibration and adc.calibration.model_dump(),
                "missing_tones": result.missing_tones,
                "tones": [asdict(report) for report in result.tones],
                "warnings": result.warnings,
                "notes": result.notes,
                "readings": result.readings,
                "spec": result.path,
            }
        )
        return
    columns = (
        (result.skews, 1, 6),
        (result.skews, 1e12 / adc.sample_rate, 3),
        (result.gains, 1, 6),
        (result.offsets, 1, 3),
    )
    terminal.show_table(
        ["Lane", "Skew, T", "Skew, ps", "Gain", "Offset, codes"],
        [
            [lane]
            + [
                f"{estimate.values[lane] * scale:.{digits}f} ± {estimate.uncertainties[lane] * scale:.2g}"
                for estimate, scale, digits in columns
            ]
            for lane in range(adc.lanes)
        ],
    )
    for note in result.notes:
        terminal.say(note)
    if adc.cable_delays:
        terminal.say("\nCable delays: " + ", ".join(f"{delay * 1e9:.7g} ns" for delay in adc.cable_delays))
    if result.tones:
        _show_spurs(result.tones, result.spec.band.center)
    terminal.say(f"\nWrote {result.path}" + (", with each lane's response" if adc.response else ""))


def _show_spurs(reports: Sequence[ToneReport], center: float) -> None:
    def level(decibels: float | None, unit: str) -> str:
        return "not measured" if decibels is None else f"{decibels:.1f} {unit}"

    terminal.say("")
    terminal.show_table(
        ["Capture", "Tone", "Worst spur before", "After", "SFDR", "Limited by"],
        [
            [
                report.capture,
                format_frequency(float(f"{report.frequency:.7g}")),
                level(report.spur_before_db, "dBc"),
                level(report.spur_after_db, "dBc"),
                level(report.sfdr_db, "dB"),
                report.spur or "",
            ]
            for report in reports
        ],
    )
    terminal.say(
        "The worst spur, before and after calibration, counts only the spurs of interleaving: images and lane "
        "offsets. SFDR counts every spur."
    )
    if any(report.center not in (None, center) for report in reports):
        terminal.say("A tone outside the spec's own band is measured with the band moved onto it.")
    for reason in dict.fromkeys(report.not_measured for report in reports if report.not_measured):
        names = listed([report.capture for report in reports if report.not_measured == reason])
        terminal.say(f"Not measured in {names}: {reason}")
