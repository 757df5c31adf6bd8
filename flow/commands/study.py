"""The ``study`` command."""

import re
from collections.abc import Sequence
from contextlib import nullcontext
from typing import Annotated, Any

import typer

from bandweave import flow
from bandweave.design import InputError
from bandweave.design.filters.methods import METHODS
from bandweave.design.spec.units import parse_frequency

from ..api.study import dask_executor
from ..arguments import parsed_option
from . import terminal
from .options import AsJson, BoardName, Force, OutputFolder, SpecFile

Numbers = Annotated[str | None, typer.Option(metavar="LIST", help="Values to sweep: 12,14,16 or 12:16 or 12:16:2.")]


def study(
    spec: SpecFile,
    output: OutputFolder,
    order: Numbers = None,
    coefficient_bits: Numbers = None,
    input_bits: Numbers = None,
    internal_bits: Numbers = None,
    output_bits: Numbers = None,
    lanes: Numbers = None,
    method: Annotated[str | None, typer.Option(metavar="LIST", help="Methods to sweep, with commas.")] = None,
    width: Annotated[str | None, typer.Option(metavar="LIST", help="Bandwidths to sweep: 300MHz,400MHz.")] = None,
    skew_range: Annotated[
        str | None, typer.Option(metavar="LIST", help="Values of tracking.skew_range to sweep: 1ps,2ps,4ps.")
    ] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    board: BoardName = None,
    route: Annotated[
        bool,
        typer.Option(
            "--route",
            help="With an ECP5 --board, also place and route each point, and report nextpnr's size and clock.",
        ),
    ] = False,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Sweep word lengths, order and method, and recommend a point. With no sweeps given, a standard set runs."""
    numbers = {
        "order": order,
        "coefficient_bits": coefficient_bits,
        "input_bits": input_bits,
        "internal_bits": internal_bits,
        "output_bits": output_bits,
        "lanes": lanes,
    }
    sweeps: dict[str, Sequence[Any]] = {axis: _integers(axis, text) for axis, text in numbers.items() if text}
    if method:
        sweeps["method"] = [name.strip() for name in method.split(",")]
        if unknown := set(sweeps["method"]) - set(METHODS):
            raise InputError(f"--method: {min(unknown)!r} is unknown. Choose from {', '.join(METHODS)}.")
    if width:
        sweeps["width"] = [parsed_option("--width", parse_frequency, text) for text in width.split(",")]
    if skew_range:
        sweeps["skew_range"] = [text.strip() for text in skew_range.split(",")]
    with (
        dask_executor(scheduler) if scheduler else nullcontext() as executor,
        terminal.showing_progress() as progress,
    ):
        result = flow.study(
            spec, output, sweeps=sweeps, executor=executor, board=board, route=route, force=force, progress=progress
        )

    if not result.meets_target:
        terminal.warn(["No point meets the target, so the most accurate is recommended. Sweep a higher order."])
    front = sorted((row for row in result.rows if row.get("pareto")), key=lambda row: row["luts"])
    if as_json:
        facts = {name: getattr(result, name) for name in ("recommended", "meets_target", "spec_lines", "resumed")}
        terminal.show_json(
            {"points": len(result.rows), **facts, "pareto": front, "csv": result.csv, "html": result.html}
        )
        return
    best = result.recommended
    terminal.say(f"{len(result.rows)} points ({result.resumed} from an earlier run), {len(front)} on the Pareto front.")
    terminal.say(
        f"Recommended: {best['method']}, order {best['order']}: peak error {best['peak_error_db']:.1f} dB, "
        f"SNR {best['snr_db']:.1f} dB, SFDR {best['sfdr_db']:.1f} dB, {best['luts']} LUTs, {best['dsps']} DSPs.\n"
    )
    terminal.say(f"{result.spec_lines}\nWrote {result.csv}, {result.html}")


def _integers(axis: str, text: str) -> list[int]:
    values: list[int] = []
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,4})(?::(\d{1,4})(?::([1-9]\d{0,3}))?)?", part)
        if not match or int(match[2] or match[1]) < int(match[1]):
            flag = "--" + axis.replace("_", "-")
            raise InputError(f"{flag}: cannot read {part!r}. Write 12,14,16 or 12:16 or 12:16:2.")
        values += range(int(match[1]), int(match[2] or match[1]) + 1, int(match[3] or 1))
    return list(dict.fromkeys(values))
