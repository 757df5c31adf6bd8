"""``build``: from a spec to a bitstream."""

import math
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bandweave.boards.catalog import find_board
from bandweave.boards.project import Project
from bandweave.boards.toolchains import Outcome, run_project
from bandweave.design import Design, Spec
from bandweave.design.stages.cautions import fewer_clocks

from ..arguments import AnyPath, Progress, silent
from ..core_folder import GENERATED, check_product
from ..outputs import write_files
from ..ownership import remember
from .generate import Generated, generate_project


@dataclass(frozen=True)
class Built:
    """What ``build`` made, and how the design fared on the board's FPGA.

    ``core`` is the ``Generated`` core. ``board`` is the board's name, ``device`` its FPGA, and ``top`` the kind of top
    level, ``"selftest"`` or ``"adc"``. ``resources`` maps names such as ``"luts"`` and ``"dsps"`` to a pair: how many
    are used, and how many the device has, or ``None`` if that is unknown.

    ``needed_mhz`` is the clock that the core needs to keep up with the ADC, and ``clock_mhz`` the clock that the top
    level gives it. ``reached_mhz`` is the fastest clock that the routed design allows, or ``None`` if it was not
    routed.

    ``bitstream`` is the bitstream's path, or ``None`` if none was made. ``failure`` is ``None``, or says why the design
    does not fit or misses timing, and what to change.

    If the board needs a vendor's tool that is not on PATH, nothing is routed, and ``resources`` is Yosys's count for
    the core alone.
    """

    core: Generated
    board: str
    device: str
    top: str
    resources: dict[str, tuple[int, int | None]]
    needed_mhz: float
    clock_mhz: float
    reached_mhz: float | None
    bitstream: Path | None
    failure: str | None

    @property
    def passed(self) -> bool:
        """Whether the design neither overflowed the device nor missed timing.

        This is also true if the vendor's tool was absent, so that timing was never checked. ``bitstream`` is then
        ``None``.
        """
        return self.failure is None


def build(
    spec: Spec | AnyPath,
    output: AnyPath,
    *,
    board: str,
    top: str | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Built:
    """Generate the core for ``spec`` in the folder ``output``, and build a bitstream for ``board``.

    The arguments are those of ``generate``, except that ``board`` is required. Returns a ``Built``. A design that does
    not fit or misses timing raises no error: the result has no bitstream, and its ``failure`` names a change that would
    help.
    """
    folder, target = Path(output), find_board(board)
    core, project = generate_project(spec, folder, target, top, force, progress)
    assert project
    name = core.design.spec.name
    for suffix in (".log", Path(project.bitstream).suffix):
        check_product(core.manifest, folder / (name + suffix), force=force)
    with tempfile.TemporaryDirectory(prefix="bandweave-") as scratch:
        for file in core.files:
            shutil.copyfile(file, Path(scratch, file.name))
        outcome = run_project(project, name, Path(scratch), progress)
        failure = _failure(core.design, project, outcome)
        logs = [Path(scratch, project.top + suffix) for suffix in (".tim", "_timing.rpt", ".sta.summary")]
        products: dict[str, str | bytes] = {f"{name}.log": log.read_bytes() for log in logs if log.exists()}
        products |= project.scripts_with_seed(outcome.seed)
        bitstream = None
        if outcome.timing_met and not failure:
            bitstream = folder / (name + Path(project.bitstream).suffix)
            products[bitstream.name] = Path(scratch, project.bitstream).read_bytes()
    remember(write_files(folder, products), GENERATED)
    figures = outcome.resources, project.needed_mhz, project.mhz, outcome.reached_mhz
    return Built(core, target.name, target.device, project.kind, *figures, bitstream, failure)


def _failure(design: Design, project: Project, outcome: Outcome) -> str | None:
    spec, kind = design.spec, design.matrix.kind
    lanes, per_clock = spec.adc.lanes, spec.samples_per_clock
    if outcome.overflowing:
        resource = outcome.overflowing[0]
        used, available = outcome.resources[resource]
        if resource == "dsps":
            no_choice = spec.core.is_retuned or spec.core.multipliers == "auto"
            mends = ["Lower filter.order" if no_choice else 'Set core.multipliers = "auto"']
        else:
            mends = ["Ask for less accuracy in filter.peak_error_db or filter.order", "narrow band.width"]
            mends += (
                ['set core.multipliers = "auto"'] if kind == "shift_add" and spec.core.multipliers != "auto" else []
            )
        mends += ["lower core.samples_per_clock"] if per_clock > lanes else []
        return f"Does not fit {project.board.name}: it needs {used} {resource} of {available}. {', or '.join(mends)}."

    failures = [_violated(spec, project, outcome), _too_slow(design, project, outcome)]
    return "\n".join(filter(None, failures)) or None


def _violated(spec: Spec, project: Project, outcome: Outcome) -> str | None:
    if not outcome.violations:
        return None
    if any(check.startswith("pulse width") for check in outcome.violations):
        mend = "A clock is too fast for the part: raise core.samples_per_clock, or lower adc.sample_rate"
    elif project.kind == "adc":
        mend = "Check that pins.clock is a clock-capable pin" + (
            ", and pins.input_delay" if _times_pins(spec, project) else ""
        )
    else:
        mend = f"Run build_{project.top}.sh with another seed or version of the tool"
    return f"Misses timing on {project.board.name}: {', '.join(outcome.violations)}; see {spec.name}.log. {mend}."


def _times_pins(spec: Spec, project: Project) -> bool:
    return bool(project.kind == "adc" and spec.pins and spec.pins.input_delay)


def _too_slow(design: Design, project: Project, outcome: Outcome) -> str | None:
    spec, kind = design.spec, design.matrix.kind
    lanes, per_clock = spec.adc.lanes, spec.samples_per_clock
    fastest = min(project.mhz, outcome.reached_mhz or math.inf)
    # Where only other checks failed, the clock is not to blame.
    fast_enough = outcome.timing_met or outcome.reached_mhz is None or (outcome.violations and fastest >= project.mhz)
    if fastest >= project.needed_mhz * (1 - 1e-9) and fast_enough:
        return None
    if fastest >= project.mhz >= project.needed_mhz:
        return "Misses timing on the ADC's own clock. Use more lanes in adc.skews, or a lower adc.sample_rate."
    # A wider core routes a little slower.
    wider = lanes * max(math.ceil(spec.clock_for(lanes) / (0.9e6 * fastest)), per_clock // lanes + 1)
    cause = f"it reaches {fastest:.1f} MHz" if fastest < project.mhz else f"the PLL stops at {fastest:.1f} MHz"
    slower = f'Set core.clock = "{math.ceil(spec.clock_for(wider) / 1e6)} MHz"'
    mend = fewer_clocks(spec, 0.9 * fastest) or (slower if spec.core.clock else f"Set core.samples_per_clock = {wider}")
    if outcome.resources.get("dsps", (0, 0))[0] and kind not in ("loadable", "tuned"):
        mend += ', or core.multipliers = "shift_add", which clocks faster'
    if _times_pins(spec, project):
        mend += f". If the worst path in {spec.name}.log starts at a pin, check pins.input_delay instead"
    return (
        f"Misses timing on {project.board.name}: {cause}, and the core needs "
        f"{max(project.needed_mhz, project.mhz):.1f} MHz. {mend}."
    )
