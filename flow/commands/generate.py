"""The ``generate`` command."""

from bandweave import flow
from bandweave.boards.catalog import Board, find_board
from bandweave.boards.usage import board_shares, estimated_use, family_of, offered_by
from bandweave.design import Design
from bandweave.design.circuit.cost import estimate_cost
from bandweave.design.circuit.hop_timing import hop_clocks
from bandweave.design.filters.carriers import carrier_range
from bandweave.design.search.targets import must_meet_target
from bandweave.design.spec.families import silicon_of
from bandweave.design.spec.stream_words import pace_in_words
from bandweave.design.spec.units import format_frequency
from bandweave.design.stages.budget import tone_budget
from bandweave.design.stages.output import output_formula

from ..manifest import summary
from . import terminal
from .options import AsJson, BoardName, Force, OutputFolder, SpecFile, TopKind
from .outputs import channel_facts


def generate(
    spec: SpecFile,
    output: OutputFolder,
    board: BoardName = None,
    top: TopKind = None,
    force: Force = False,
    as_json: AsJson = False,
) -> None:
    """Design the core for a spec, and write its Verilog and manifest."""
    with terminal.showing_progress() as progress:
        result = flow.generate(spec, output, board=board, top=top, force=force, progress=progress)
    design, target = result.design, find_board(board) if board else None
    terminal.warn(result.warnings)
    if as_json:
        paths = {
            "verilog": result.verilog,
            "manifest": result.manifest,
            "report": result.report,
            "warnings": result.warnings,
            "files": result.files,
        }
        terminal.show_json(summary(design, result.latency) | _size_keys(design, target) | paths)
        return
    stages = () if design.channels else design.path
    snr_db = min(tone_budget(one).snr_db for one in design.outputs)
    aim = f", for a target of {design.spec.target_db:g} dB" if must_meet_target(design.spec) else ""
    terminal.show_facts(
        {
            "Filter": f"{design.matrix.method}, order {design.order}, {design.matrix.coefficient_bits}-bit taps",
            "Peak error": f"{design.peak_error_db:.1f} dB{aim}",
            **{
                f"Rejects {one}": f"{level:.1f} dB"
                for one, level in zip(design.spec.reject, design.rejection_db, strict=True)
            },
            **{node.name.capitalize(): node.plan.description for node in stages if node.plan.fir},
            **({"Centers": _centers(design)} if design.coverage else {}),
            **({"A hop": f"ready {hop_clocks(design)} clocks after its commit"} if design.tuner else {}),
            "SNR loss": f"{design.snr_loss_db:.2f} dB",
            "SNR": f"{snr_db:.1f} dB predicted for a full-scale tone, the core's rounding included",
            "Clock": f"{format_frequency(design.spec.needed_clock)} at {pace_in_words(design.spec)}",
            **(channel_facts(design) or {"Output m": output_formula(design.stream, design.gain)}),
            "Latency": f"{result.latency} clocks{' at most' if design.channels else ''}",
            **_size_facts(design, target),
            "Wrote": f"{result.verilog}, {result.manifest}, {result.report} and {len(result.files) - 3} more",
        }
    )


def _centers(design: Design) -> str:
    coverage, ends = design.coverage, " to ".join(map(format_frequency, carrier_range(design.spec)))
    assert coverage
    if not coverage.centers:
        return f"none of {ends}"
    gaps = f", except for {len(coverage.gaps)} gap{'s' if coverage.gaps[1:] else ''}" if coverage.gaps else ""
    worst = "the worst" if design.tuner else "the worst tried"
    return (
        f"{ends}{gaps}; {worst} has a peak error of {max(coverage.peak_errors_db):.1f} dB, "
        f"and the noisiest an SNR loss of {max(coverage.snr_losses_db):.1f} dB"
    )


def _size_keys(design: Design, board: Board | None) -> dict[str, object]:
    used = estimated_use(design)
    shares = {name: round(share, 4) for name, share in board_shares(board, design).items()} if board else None
    return {
        **{name: used[name] for name in ("luts", "flip_flops", "block_rams")},
        "estimated_for": family_of(design).key,
        "board_share": shares,
    }


def _size_facts(design: Design, board: Board | None) -> dict[str, str]:
    used, family, offered = estimated_use(design), family_of(design), offered_by(board) if board else {}
    figures = {name: str(count) for name, count in used.items()}
    for name, total in offered.items():
        figures[name] += f" of {total} ({_percent(used[name] / total)})"
    if used["dsp_blocks"] and family.block_multipliers > 1:
        figures["dsp_blocks"] += f", for {estimate_cost(design).dsps} multipliers"
    if used["block_rams"]:
        figures["block_rams"] += f", of {family.block_ram_kb} Kb each"
    part = f"{family.name} on {board.name}" if board else silicon_of(design.spec).title
    return {
        "Size": f"an estimate of the whole core for {part}, not a synthesis result",
        "  LUTs": figures["luts"],
        "  Flip-flops": figures["flip_flops"],
        "  DSP blocks": figures["dsp_blocks"],
        "  Block RAMs": figures["block_rams"],
    }


def _percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.01 else f"{share:.0%}"
