"""The ``generate`` and ``simulate`` commands."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from bandweave import flow
from bandweave.design.units import format_frequency
from bandweave.lab import ReadOptions

from ..manifest import summary
from . import terminal
from .capture_flags import with_capture_flags
from .options import AsJson, BoardName, CoreFolder, OutputFolder, SpecFile, TopKind


def generate(
    spec: SpecFile, output: OutputFolder, board: BoardName = None, top: TopKind = None, as_json: AsJson = False
) -> None:
    """Design the core for a spec, and write its Verilog and manifest."""
    with terminal.showing_progress() as progress:
        result = flow.generate(spec, output, board=board, top=top, progress=progress)
    design = result.design
    terminal.warn(design.warnings)
    if as_json:
        paths = {"verilog": result.verilog, "manifest": result.manifest, "files": result.files}
        terminal.show_json(summary(design, result.latency) | paths)
        return
    per_clock = design.spec.samples_per_clock
    terminal.show_facts(
        {
            "Filter": f"{design.method}, order {design.order}, {design.coefficient_bits}-bit taps",
            "Peak error": f"{design.peak_error_db:.1f} dB",
            "SNR loss": f"{design.snr_loss_db:.2f} dB",
            "Clock": f"{format_frequency(design.spec.adc.sample_rate / per_clock)} at {per_clock} samples a clock",
            "Output m": f"{design.gain:.6g} * x_c(({design.first_output_time:.10g} + 2m) T)",
            "Latency": f"{result.latency} clocks",
            "Wrote": f"{result.verilog}, {result.manifest}, {output / 'report.html'} and {len(result.files) - 3} more",
        }
    )


@with_capture_flags
def simulate(
    directory: CoreFolder,
    options: ReadOptions,
    capture: Annotated[Path | None, typer.Option(metavar="FILE", help="Also play this capture.")] = None,
    simulator: Annotated[str, typer.Option(help="verilator, icarus or amaranth.")] = "verilator",
    waveform: Annotated[bool, typer.Option("--waveform", help="Leave a waveform beside the Verilog.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check a generated core against the model, bit for bit."""
    with terminal.showing_progress() as progress:
        result = flow.simulate(
            directory, simulator=simulator, waveform=waveform, capture=capture, options=options, progress=progress
        )
    terminal.warn(result.warnings)
    if as_json:
        terminal.show_json({"passed": result.passed, **asdict(result)})
    else:
        terminal.show_table(
            ["Stimulus", "Outputs", "Result", "Error bound used"],
            [
                (check.name, check.outputs, "FAILED", "")
                if check.failure
                else (check.name, check.outputs, "bit-exact", f"{check.bound_used or 0:.0%}")
                for check in result.checks
            ],
        )
        if result.snr_db is not None:
            terminal.say(f"Full-scale tone: SNR {result.snr_db:.1f} dB, SFDR {result.sfdr_db:.1f} dB")
        if result.waveform:
            terminal.say(f"Wrote {result.waveform}")
        terminal.say(f"{'PASSED' if result.passed else 'FAILED'} on {simulator}", "bold")
    if failed := next((check for check in result.checks if check.failure), None):
        terminal.fail(f"{failed.name}: {failed.failure}")
        raise typer.Exit(1)
