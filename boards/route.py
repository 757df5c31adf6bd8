"""Routing a core by itself on an ECP5, to measure its size and clock."""

import json
from dataclasses import dataclass
from pathlib import Path

from .yowasp import run_tool


@dataclass(frozen=True)
class Routed:
    mhz: float
    luts: int
    flip_flops: int
    dsps: int


def synthesize_ecp5(verilog: str, top: str, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "core.v").write_text(verilog)
    run_tool("yosys", ["-p", f"read_verilog core.v; synth_ecp5 -top {top} -json core.json"], folder)


def route_ecp5(folder: Path, *, device: str, seed: int, target_mhz: float) -> Routed:
    """Route what ``synthesize_ecp5`` left in ``folder`` at speed grade 8, with no pins: register to register."""
    arguments = [f"--{device}", "--speed", "8", "--package", "CABGA381", "--out-of-context", "--json", "core.json"]
    arguments += ["--seed", str(seed), "--freq", str(target_mhz), "--timing-allow-fail", "--report", "report.json"]
    run_tool("nextpnr-ecp5", arguments, folder)
    report = json.loads((folder / "report.json").read_text())
    used = {cell: counts["used"] for cell, counts in report["utilization"].items()}
    mhz = min(clock["achieved"] for clock in report["fmax"].values())
    return Routed(mhz, used["TRELLIS_COMB"], used["TRELLIS_FF"], used["MULT18X18D"])
