"""Place and route with nextpnr, for a board or for a core by itself, and reading what a run achieved."""

import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .yowasp import run_tool

_RESOURCES = {
    "TRELLIS_COMB": "luts",
    "ICESTORM_LC": "luts",
    "TRELLIS_FF": "flip_flops",
    "MULT18X18D": "dsps",
    "ICESTORM_DSP": "dsps",
    "DP16KD": "block_rams",
    "ICESTORM_RAM": "block_rams",
}
_MULTIPLIER = "MULT18X18D"


@dataclass(frozen=True)
class Routed:
    mhz: float
    luts: int
    flip_flops: int
    dsps: int


def utilisation(log: str) -> dict[str, tuple[int, int]]:
    """Used and available, for each resource. nextpnr prints these even when the design does not fit."""
    found = re.findall(r"(\w+): +(\d+)/ *(\d+)", log)
    return {_RESOURCES[cell]: (int(used), int(total)) for cell, used, total in found if cell in _RESOURCES}


def clocks(folder: Path) -> list[tuple[float, float]]:
    """The MHz asked of each clock, and the MHz that it reached."""
    report = json.loads((folder / "report.json").read_text())
    return [(clock["constraint"], clock["achieved"]) for clock in report["fmax"].values()]


def place_and_route(tool: str, arguments: list[str], folder: Path) -> str:
    """Run nextpnr, leave its report for ``clocks``, and return what it printed.

    nextpnr moves an ECP5's multipliers out to their rows last, and leaves their registers behind. So a design with
    multipliers that misses timing is run again with them pinned where they landed, and its logic gathers round them.
    """
    arguments = [*arguments, "--timing-allow-fail", "--report", "report.json"]
    at = arguments.index("--json") + 1
    netlist = json.loads((folder / arguments[at]).read_text())
    multipliers = _multipliers(netlist)
    if not multipliers:
        return run_tool(tool, arguments, folder)
    log = run_tool(tool, [*arguments, "--write", "placed.json"], folder)
    if all(achieved >= asked for asked, achieved in clocks(folder)):
        return log
    for name, placed in _multipliers(json.loads((folder / "placed.json").read_text())).items():
        multipliers[name]["attributes"]["BEL"] = placed["attributes"]["NEXTPNR_BEL"]
    arguments[at] = "pinned.json"
    (folder / arguments[at]).write_text(json.dumps(netlist))
    return run_tool(tool, arguments, folder)


def _multipliers(netlist: dict[str, Any]) -> dict[str, Any]:
    cells = (cell for module in netlist["modules"].values() for cell in module["cells"].items())
    return {name: cell for name, cell in cells if cell["type"] == _MULTIPLIER}


def route_ecp5(folder: Path, *, device: str, speed: int = 8, seed: int = 1, target_mhz: float) -> Routed:
    """Route what ``synthesize`` left in ``folder``, with no pins: the clock is from register to register."""
    arguments = [f"--{device}", "--speed", str(speed), "--package", "CABGA381", "--out-of-context"]
    arguments += ["--json", "core.json", "--seed", str(seed), "--freq", str(target_mhz)]
    used = utilisation(place_and_route("nextpnr-ecp5", arguments, folder))
    return Routed(clocks(folder)[0][1], *(used[resource][0] for resource in ("luts", "flip_flops", "dsps")))
