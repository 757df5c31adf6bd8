"""A core's resources after synthesis with Yosys, for any family."""

import json
import math
import re
from collections.abc import Mapping
from pathlib import Path

from . import open_chains
from .catalog import ECP5, Family
from .yowasp import run_tool

# Cell types, and how many of the resource each takes.
_RESOURCES: dict[str, dict[str, float]] = {
    "luts": {
        r"LUT[1-6]|LUT6_2|INV|SB_LUT4|MISTRAL_ALUT\w+|MISTRAL_MLAB|SRLC?(16|32)E|RAM(32|64)X1S": 1,
        r"CCU2C|RAM(32|64)X1D|RAM128X1S": 2,
        r"RAM(32|64)M|RAM128X1D|RAM256X1S": 4,
        # Four hold the bits, and the write port takes two more.
        "TRELLIS_DPR16X4": 6,
        r"RAM32M16|RAM64M8|RAM32X16DR8|RAM64X8SW|RAM256X1D|RAM512X1S": 8,
    },
    "flip_flops": {r"TRELLIS_FF|SB_DFF\w*|FD[RSCP]E|MISTRAL_FF": 1},
    "dsps": {r"MULT18X18D|SB_MAC16|DSP48E[12]|MISTRAL_MUL27X27": 1, "MISTRAL_MUL18X18": 1 / 2, "MISTRAL_MUL9X9": 1 / 3},
    "block_rams": {r"DP16KD|PDPW16KD|SB_RAM40_4K\w*|RAMB18E[12]|MISTRAL_M10K": 1, r"RAMB36E[12]": 2},
}


def synthesize(
    verilog: str, top: str, family: Family, folder: Path, *, then: str = "", opening: bool = True
) -> dict[str, int]:
    """Count ``luts``, ``flip_flops``, ``dsps`` and ``block_rams``, and leave the netlist in ``folder`` as
    ``core.json``. LUTs include those that serve as memory, and an AMD part's block RAMs are of 18 Kb."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "core.v").write_text(verilog)
    steps = ["read_verilog core.v", f"{family.synthesis} -top {top}"]
    if family is ECP5 and opening:
        (folder / "chains.map").write_text(open_chains.MAP)
        steps.append(open_chains.commands("chains.map"))
    script = "; ".join([*steps, "tee -q -o cells.json stat -json", "write_json core.json"])
    run_tool("yosys", ["-q", "-p", f"{script}; {then}"], folder)
    return counted_in(folder)


def counted_in(folder: Path) -> dict[str, int]:
    """What ``synthesize`` counted there."""
    return count_resources(json.loads((folder / "cells.json").read_text())["design"]["num_cells_by_type"])


def count_resources(cells: Mapping[str, int]) -> dict[str, int]:
    """Only multipliers of one size share a block, so each type is rounded up by itself."""
    return {
        resource: sum(
            math.ceil(weight * count)
            for cell, count in cells.items()
            for pattern, weight in kinds.items()
            if re.fullmatch(pattern, cell)
        )
        for resource, kinds in _RESOURCES.items()
    }
