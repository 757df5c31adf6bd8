"""Running a project's commands, and reading what they achieved."""

import shutil
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from bandweave.design.spec.errors import ToolError

from .project import Project
from .route import clocks, place_and_route, utilisation
from .synthesis import synthesize
from .timing_reports import SETUP, nextpnr_violations, quartus_slacks, violations, vivado_slacks
from .yowasp import run_tool

_SEEDS = (1, 2, 3)
# Another seed moves the clock by a few percent, so a larger miss is not worth the wait.
_WORTH_RETRYING = 0.92


@dataclass(frozen=True)
class Outcome:
    """``resources`` holds used and available. ``reached_mhz`` is ``None`` if nothing was routed.
    ``violations`` are the failed timing checks other than setup."""

    resources: dict[str, tuple[int, int | None]]
    reached_mhz: float | None = None
    timing_met: bool = False
    seed: int = 1
    violations: tuple[str, ...] = ()

    @property
    def overflowing(self) -> list[str]:
        return [
            name for name, (used, available) in self.resources.items() if available is not None and used > available
        ]


def run_project(project: Project, core: str, folder: Path, progress: Callable[[str], None]) -> Outcome:
    """Build in ``folder``, which holds the project's files and the Verilog of the module ``core``."""
    progress("Synthesizing (each tool's first run takes up to a minute more)")
    if project.board.family.toolchain == "yowasp":
        return _run_yowasp(project, folder, progress)
    board = project.board
    used = synthesize((folder / f"{core}.v").read_text(), core, board.family, folder / "yosys")
    available = {"luts": board.luts, "dsps": board.dsps}
    outcome = Outcome({name: (count, available.get(name)) for name, count in used.items()})
    if outcome.overflowing or not shutil.which(project.commands[0][0]):
        return outcome
    for command in project.commands:
        progress(f"Running {command[0]}")
        _run_installed(command, folder)
    slacks = _vendor_slacks(project, folder)
    reached = 1000 / (1000 / project.mhz - slacks[SETUP])
    return Outcome(outcome.resources, reached, min(slacks.values()) >= 0, violations=violations(slacks))


def _run_yowasp(project: Project, folder: Path, progress: Callable[[str], None]) -> Outcome:
    synthesis, (router, *options), packing, *optional = project.commands
    run_tool(synthesis[0], synthesis[1:], folder)
    outcomes = []
    for seed in _SEEDS:
        progress(f"Placing and routing, seed {seed}")
        try:
            options[options.index("--seed") + 1] = str(seed)
            place_and_route(router, options, folder)
        except ToolError:
            log = folder / f"{project.top}.tim"
            if (outcome := Outcome({**utilisation(log.read_text() if log.exists() else "")})).overflowing:
                return outcome
            raise
        found = clocks(folder)
        # The core's clock is whichever was asked to run at its frequency.
        reached = min(found, key=lambda clock: abs(clock[0] - project.mhz))[1]
        report = (folder / f"{project.top}.tim").read_text()
        failed = nextpnr_violations(report)
        met = not failed and reached >= project.mhz and all(achieved >= asked for asked, achieved in found)
        outcomes.append(Outcome({**utilisation(report)}, reached, met, seed, failed))
        if met or reached < _WORTH_RETRYING * max(project.mhz, project.needed_mhz):
            break
    if not met:
        return max(outcomes, key=lambda outcome: outcome.reached_mhz or 0)
    progress("Packing the bitstream")
    run_tool(packing[0], packing[1:], folder)
    for command in optional:
        if shutil.which(command[0]):
            _run_installed(command, folder)
    return outcomes[-1]


def _run_installed(command: list[str], folder: Path) -> None:
    # Windows finds vivado.bat on PATH, but starts only an .exe by its bare name.
    found = shutil.which(command[0])
    if not found:
        raise ToolError(f"{command[0]} is not on PATH. Add its folder.")
    try:
        done = subprocess.run(
            [str(Path(found).absolute()), *command[1:]],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise ToolError(f"{found} does not start ({error.strerror}). Repair it, or take it off PATH.") from None
    if done.returncode:
        lines = (done.stdout + done.stderr).splitlines()
        errors = [line for line in lines if line.lower().startswith("error")] or lines[-5:]
        raise ToolError(f"{command[0]} failed:\n" + "\n".join(errors[:5]))


def _vendor_slacks(project: Project, folder: Path) -> dict[str, float]:
    if project.board.family.toolchain == "vivado":
        report, read = folder / f"{project.top}_timing.rpt", vivado_slacks
    else:
        report, read = folder / f"{project.top}.sta.summary", quartus_slacks
    slacks = read(report.read_text(errors="replace")) if report.exists() else {}
    if SETUP not in slacks:
        raise ToolError(f"{report.name} gives no setup slack. Run build_{project.top}.sh by hand and read its reports.")
    return slacks
