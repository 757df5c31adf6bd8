"""``generate``: from a spec to Verilog, its manifest, and everything that goes with them."""

import math
from dataclasses import dataclass
from pathlib import Path

from bandweave.boards.catalog import Board, find_board
from bandweave.boards.fitting import board_cautions, spec_for
from bandweave.boards.project import Project, make_project
from bandweave.design import Design, InputError, Spec, make_design
from bandweave.design.spec.advice import either
from bandweave.design.spec.errors import SpecError
from bandweave.design.spec.stream_words import input_buses, output_buses, output_suffixes, pace_in_words
from bandweave.design.spec.units import format_frequency
from bandweave.design.spec.word_sizes import possible_words
from bandweave.design.stages.output import output_formula
from bandweave.hdl import AxisCore
from bandweave.hdl.axis import axis_members
from bandweave.hdl.reconstructor import core_latency
from bandweave.hdl.verilog import to_verilog
from bandweave.hdl.vhdl import vhdl_package

from ..arguments import AnyPath, Progress, opened_spec, silent
from ..core_folder import GENERATED, report_name, write_core
from ..exports import bench_files, litex_files, register_files, tap_files
from ..manifest import manifest_text
from ..ownership import check_replaceable
from ..templating import render

# Amaranth takes about ten seconds and 200 MB for each thousand.
MAX_TAPS_PER_CLOCK = 33_000


@dataclass(frozen=True)
class Generated:
    """What ``generate`` made.

    ``design`` is the fixed-point ``Design``, with figures such as ``peak_error_db`` and ``gain``. ``latency`` is the
    number of clocks from the input word that completes an output word to that output word, when nothing stalls; with
    channels it is the most for any of them.

    ``verilog``, ``manifest`` and ``report`` are the paths of the core, its JSON description and its HTML report.
    ``files`` lists every file that was written. ``warnings`` holds the design's warnings, and those about its fit and
    speed on the board if one was named.
    """

    design: Design
    latency: int
    verilog: Path
    manifest: Path
    files: tuple[Path, ...]
    report: Path
    warnings: tuple[str, ...]


def generate(
    spec: Spec | AnyPath,
    output: AnyPath,
    *,
    board: str | None = None,
    top: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Generated:
    """Design the core for ``spec``, and write its Verilog, manifest, report and test bench into the folder ``output``.

    ``spec`` is a ``Spec`` or the path of a spec file. A spec that is wrong or cannot be met raises ``InputError``, and
    nothing is written.

    ``board`` is a name that ``bandweave boards`` lists. With it, a project for that board is written too, and ``top``
    chooses the project's top level: ``"selftest"`` checks the core on the board, and ``"adc"`` connects it to the ADC's
    pins. The default is ``"adc"`` if the spec names those pins.

    ``force`` allows replacing files that bandweave did not write. ``progress`` is called with a line of text as each
    long step starts. Returns a ``Generated``.
    """
    if top and not board:
        raise InputError("--top: a top level is generated only for a board. Add --board.")
    return generate_project(spec, Path(output), find_board(board) if board else None, top, force, progress)[0]


def generate_project(
    spec: Spec | AnyPath, folder: Path, board: Board | None, top: str | None, force: bool, progress: Progress
) -> tuple[Generated, Project | None]:
    with opened_spec(spec) as checked:
        check_size(checked, checked.filter.order or 0)
        check_replaceable(folder / f"{checked.name}.v", GENERATED, force=force)
        progress("Designing the filters")
        design = make_design(spec_for(board, checked), progress=progress)
        check_size(checked, design.order)
        progress("Writing the Verilog and the report")
        project = make_project(design, core_latency(design), board, top) if board else None
    return write_folder(design, folder, project, force=force), project


def write_folder(design: Design, folder: Path, project: Project | None = None, *, force: bool = False) -> Generated:
    from ..reports.core import core_page  # matplotlib is slow to import, and only reports need it.

    core, name, board = AxisCore(design), design.spec.name, project.board if project else None
    report = report_name(folder, name)
    files: dict[str, str | bytes] = {
        f"{name}.v": to_verilog(core, name, heading=_heading(design, core.latency)),
        f"{name}_pkg.vhd": vhdl_package(design),
        report: core_page(design, core.latency),
        **bench_files(design, core.latency),
        **tap_files(design),
        **litex_files(design),
    }
    if design.registers:
        files |= register_files(design)
    if project:
        files |= project.files
        if project.board.family.toolchain == "vivado":
            files[f"{name}_ip.tcl"] = render(
                "package_ip.tcl",
                spec=design.spec,
                board=board,
                ports=axis_members(design),
                buses=input_buses(design.spec),
                output_buses=output_buses(design.spec),
            )

    manifest = folder / f"{name}.json"
    files[manifest.name] = manifest_text(design, core.latency, files=sorted(files))
    written = write_core(folder, name, files, force=force)
    warnings = (*design.warnings, *board_cautions(board, design))
    return Generated(design, core.latency, folder / f"{name}.v", manifest, tuple(written), folder / report, warnings)


def check_size(spec: Spec, order: int) -> None:
    if (taps := spec.frame * (order + 1)) <= MAX_TAPS_PER_CLOCK:
        return
    # A target that the higher order was there to meet would only be refused next.
    asked = {
        "filter.peak_error_db": spec.filter.peak_error_db,
        "reject.level_db": any(one.level_db for one in spec.reject),
    }
    dropped = " and ".join(key for key, is_set in asked.items() if is_set)
    mends = [f"set filter.order = {MAX_TAPS_PER_CLOCK // spec.frame - 1}" + (dropped and f" and remove {dropped}")]
    # Another word may get a chosen order a little higher: the search looks a sixth past the least.
    most_frame = MAX_TAPS_PER_CLOCK // (order + 1 if spec.filter.order else order + order // 6 + 5)
    if sizes := [size for size in possible_words(spec) if math.lcm(size, spec.stride) <= most_frame]:
        clock = format_frequency(spec.clock_for(sizes[-1]))
        word = f'core.clock = "{clock}"' if spec.core.clock else f"core.samples_per_clock = {sizes[-1]}"
        mends.insert(0, f"take fewer samples a clock with {word}")
    raise SpecError(
        f"filter.order: {order}{'' if spec.filter.order else ', which the target needs,'} at {spec.samples_per_clock} "
        f"samples a clock needs {taps} taps in hardware; the limit is {MAX_TAPS_PER_CLOCK}. {either(mends)}."
    )


def _heading(design: Design, latency: int) -> str:
    spec = design.spec
    return (
        f"Module {spec.name}, generated by bandweave. Its manifest describes it; change the spec, not this file.\n"
        f"In: {pace_in_words(spec)}, of {spec.adc.bits} bits, from {spec.adc.lanes} lanes at "
        f"{format_frequency(spec.adc.sample_rate)} in all.\n"
    ) + "".join(
        f"{f'Channel {suffix}' if suffix else 'Out'}: {format_frequency(one.spec.band.width)} around "
        f"{format_frequency(one.spec.band.center)}, as {one.output.bits}-bit "
        f"{'I and Q' if one.stream.parts > 1 else 'real samples'}, "
        f"{'at most ' if suffix else ''}{latency} clocks later.\n"
        f"Output m is {output_formula(one.stream, one.gain, 9)}.\n"
        for suffix, one in zip(output_suffixes(spec), design.outputs, strict=True)
    )
