"""Place and route with nextpnr, for a board or for a core by itself, and reading what a run achieved."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

from .synthesis import counted_in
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
# LUTs or flip-flops, whichever a core has more of.
_LARGE_CORE_CELLS = 10_000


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


def ecp5_placer_options(luts: int, flip_flops: int) -> list[str]:
    """nextpnr's own weights leave a few very long wires in a large core. Heavier ones make a small core slower."""
    is_large = max(luts, flip_flops) > _LARGE_CORE_CELLS
    return ["--placer-heap-timingweight", "100", "--placer-heap-critexp", "6"] if is_large else []


def place_and_route(tool: str, arguments: list[str], folder: Path) -> str:
    """Run nextpnr, leave its report for ``clocks``, and return what it printed."""
    return run_tool(tool, [*arguments, "--timing-allow-fail", "--report", "report.json"], folder)


def route_ecp5(folder: Path, *, device: str, speed: int = 8, seed: int = 1, target_mhz: float) -> Routed:
    """Route what ``synthesize`` left in ``folder``, with no pins: the clock is from register to register."""
    arguments = [f"--{device}", "--speed", str(speed), "--package", "CABGA381", "--out-of-context"]
    arguments += ["--json", "core.json", "--seed", str(seed), "--freq", str(target_mhz)]
    counted = counted_in(folder)
    arguments += ecp5_placer_options(counted["luts"], counted["flip_flops"])
    used = utilisation(place_and_route("nextpnr-ecp5", arguments, folder))
    return Routed(clocks(folder)[0][1], *(used[resource][0] for resource in ("luts", "flip_flops", "dsps")))
