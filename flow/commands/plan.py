"""The ``plan`` command."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from bandweave import flow
from bandweave.design.spec.cable_delays import delay_of
from bandweave.design.spec.units import format_frequency

from . import terminal
from .options import AsJson, Force, OutputSpec, SpecFile

if TYPE_CHECKING:
    from ..api.plan import Planned

_MOST_FORBIDDEN_SHOWN = 12


def plan(
    spec: SpecFile,
    output: OutputSpec,
    max_skew: Annotated[
        str | None,
        typer.Option(
            metavar="S",
            help='The largest skew to try, in sample periods or as a time such as "150 ps". Default: 0.5, or 1 for a '
            "tunable core. No skew past 2 periods is tried.",
        ),
    ] = None,
    step: Annotated[
        str | None,
        typer.Option(
            metavar="S",
            help='Use only multiples of this step, as a delay line gives: in sample periods, or a time such as "5 ps".',
        ),
    ] = None,
    carriers: Annotated[
        tuple[str, str] | None,
        typer.Option(
            metavar="LOW HIGH",
            help="Choose one set of skews for this whole range of center frequencies, judged by its worst center. "
            "Default: core.carriers, or band.center.",
        ),
    ] = None,
    lanes: Annotated[int | None, typer.Option(help="How many lanes. Default: the spec's, or 2.")] = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Choose the skews that lose the least SNR, and write the spec with them filled in.

    The skews to avoid are printed for lanes 1 to 7. In a spec with adc.skews, lane 0 gets skew 0. A spec with
    adc.cable_delays gets delays, the shortest 0, and --json gives them in seconds. --max-skew then bounds each lane's
    distance from even spacing, and --step can add half a step to that.
    """
    with terminal.showing_progress() as progress:
        result = flow.plan(
            spec, output, max_skew=max_skew, step=step, carriers=carriers, lanes=lanes, force=force, progress=progress
        )
    design = result.design
    terminal.warn(result.warnings)
    if as_json:
        terminal.show_json(
            {
                "skews": result.skews,
                "cable_delays": design.spec.adc.cable_delays,
                "snr_loss_db": design.snr_loss_db,
                "peak_error_db": design.peak_error_db,
                "order": design.order,
                "center": design.spec.band.center,
                "carriers": result.carriers,
                "target_db": result.target_db,
                "tolerances": result.tolerances,
                "forbidden": [asdict(entry) for entry in result.forbidden],
                "warnings": result.warnings,
                "spec": result.path,
            }
        )
        return
    picoseconds = 1e12 / design.spec.adc.sample_rate
    terminal.say(
        f"SNR loss {design.snr_loss_db:.2f} dB and peak error {design.peak_error_db:.1f} dB at order {design.order}, "
        f"around {format_frequency(float(f'{design.spec.band.center:.7g}'))}."
    )
    if result.carriers:
        rest = " generate finds the order that the whole range needs, and any centers that the core cannot serve."
        terminal.say(f"This center loses the most SNR of any in the range.{'' if design.tuner else rest}")
    terminal.say("")
    terminal.show_table(
        ["Lane", "Skew, T", "Skew, ps", f"Skew tolerance for {result.target_db:.0f} dB"],
        [
            (lane, f"{skew:.6g}", f"{skew * picoseconds:.6g}", f"{room:.1e} T = {room * picoseconds:.2g} ps")
            for lane, (skew, room) in enumerate(zip(result.skews, result.tolerances, strict=True))
        ],
    )
    if delays := design.spec.adc.cable_delays:
        terminal.say("\nCable delays: " + ", ".join(f"{delay * 1e9:.7g} ns" for delay in delays))
        terminal.say("The lanes share one clock, so lane n's skew above is -n periods, less its cable's delay.")
    if result.forbidden:
        _show_forbidden(result)
    terminal.say(f"\nWrote {result.path}")


def _show_forbidden(result: "Planned") -> None:
    """In the terms that the spec is written in."""
    adc = result.design.spec.adc
    nearest = sorted(result.forbidden, key=lambda entry: abs(entry.skew - result.skews[entry.lane]))
    kind, unit, rows = "cable delays" if adc.cable_delays else "skews", "ns" if adc.cable_delays else "T", []
    for entry in nearest[:_MOST_FORBIDDEN_SHOWN]:
        values = [entry.skew, entry.low, entry.high]
        if adc.cable_delays:
            values = [1e9 * delay_of(entry.lane, skew - adc.skews[0], adc.sample_rate) for skew in values]
        rows.append((entry.lane, values[0], *sorted(values[1:])))
    terminal.say(
        f"\nThe nearest {len(rows)} of {len(nearest)} forbidden {kind}, at which the lanes cannot separate the "
        f"band from its image (--json lists all{', as skews' if adc.cable_delays else ''}):"
    )
    if adc.cable_delays:
        terminal.say("Each is the lane's delay minus lane 0's, so a negative one has the longer cable on lane 0.")
    terminal.show_table(
        ["Lane", f"Forbidden, {unit}", f"{kind.capitalize()} that lose over 6 dB more SNR"],
        [(lane, f"{value:z.4f}", f"{low:.4f} to {high:.4f}") for lane, value, low, high in sorted(rows)],
    )
