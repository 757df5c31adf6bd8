"""The ``simulate`` command."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from bandweave import flow
from bandweave.lab import ReadOptions

from . import terminal
from .capture_flags import with_capture_flags
from .options import AsJson, CoreFolder, Force, LaneFiles


@with_capture_flags
def simulate(
    directory: CoreFolder,
    options: ReadOptions,
    capture: Annotated[list[Path] | None, typer.Option(metavar="FILE", help="Also play this capture.")] = None,
    simulator: Annotated[
        str | None, typer.Option(help="verilator, icarus or amaranth. By default the first that is installed.")
    ] = None,
    waveform: Annotated[bool, typer.Option("--waveform", help="Leave a waveform beside the Verilog.")] = False,
    scene: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Also run a tracking core on this signal, such as flat or bursts."),
    ] = None,
    clocks: Annotated[
        int | None, typer.Option(help="How many clocks to run --scene for. By default about four million.")
    ] = None,
    lane_files: LaneFiles = False,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Check a generated core against the model, bit for bit."""
    with terminal.showing_progress() as progress:
        result = flow.simulate(
            directory,
            simulator=simulator,
            waveform=waveform,
            capture=capture,
            options=options,
            lane_files=lane_files,
            scene=scene,
            clocks=clocks,
            force=force,
            progress=progress,
        )
    terminal.show_readings(result.readings)
    terminal.warn(result.warnings)
    if as_json:
        terminal.show_json({"passed": result.passed, **asdict(result)})
    else:
        terminal.show_table(
            ["Stimulus", "Outputs", "Result", "Error bound used"],
            [
                (check.name, check.outputs, "FAILED", "")
                if check.failure
                else (check.name, check.outputs or "", check.verdict, _share(check.bound_used))
                for check in result.checks
            ],
        )
        if result.snr_db is not None:
            terminal.say(f"Full-scale tone: SNR {result.snr_db:.1f} dB, SFDR {result.sfdr_db:.1f} dB")
        if result.scene:
            terminal.say(_in_words(result.scene))
        for path in filter(None, (result.waveform, result.plot)):
            terminal.say(f"Wrote {path}")
        terminal.say(f"{'PASSED' if result.passed else 'FAILED'} on {result.simulator}", "bold")
    if failed := next((check for check in result.checks if check.failure), None):
        terminal.fail(f"{failed.name}: {failed.failure}")
        raise typer.Exit(1)


def _share(used: float | None) -> str:
    return "" if used is None else f"{used:.0%}"


def _in_words(scene: dict[str, Any]) -> str:
    start = scene["locked_from"]
    locked = "never locked" if start is None else f"locked from clock {start}, {scene['locked_share']:.0%} of the time"
    holds = "".join(f"; flagged {hold} for {share:.0%} of the time" for hold, share in scene["holds"].items())
    images = f"{scene['first_image_db']} to {scene['last_image_db']} dB"
    summary = (
        f"Scene {scene['name']}: the image went from {images} in {scene['clocks']} clocks; {locked}{holds}\n"
        f"The target is {scene['target_db']:g} dB. The lanes were up to {scene['skew_error_ps']:g} ps and "
        f"{100 * scene['gain_error']:g} % off, with no error in their offsets."
    )
    return summary if start is not None else f"{summary}\n{_why_not_locked(scene)}"


def _why_not_locked(scene: dict[str, Any]) -> str:
    if max(scene["holds"].values(), default=0) > 0.5:
        return 'A flag keeps `locked` low. The section "locked" of docs/drift.md says what each flag means.'
    bound = scene["last_bound_db"]
    known = "has no bound on the image yet" if bound is None else f"can so far vouch only for an image of {bound} dB"
    return (
        f"The tracker {known}, and `locked` waits until that is within 6 dB of the target. The evidence for that takes "
        "far longer to gather than the trims do: raise --clocks."
    )
