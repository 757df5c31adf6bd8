"""The Verilog in the hands of other tools."""

import shutil
import subprocess
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from bandweave.boards.catalog import ECP5, SERIES7, find_board
from bandweave.boards.core_instance import CoreInstance
from bandweave.boards.fitting import spec_for
from bandweave.boards.route import utilisation
from bandweave.boards.selftest import SelfTest
from bandweave.boards.synthesis import synthesize
from bandweave.boards.yowasp import run_tool
from bandweave.design import make_design
from bandweave.design.circuit.cost import estimate_cost
from bandweave.flow import generate, simulate
from bandweave.hdl import AxisCore
from bandweave.hdl.verilog import to_verilog
from bandweave.sim.simulators import run_cocotb
from bandweave.sim.verilator import run_verilator
from support import make_spec, needs_icarus


@pytest.mark.parametrize(
    ("lanes", "keys", "damage", "verdict"),
    [
        (2, {}, 0, "00 10 10"),
        (2, {}, 1, "00 01 01"),
        (3, {"core__backpressure": True}, 0, "00 10 10"),
        pytest.param(
            2, {"core__clocks_per_word": 5, "core__backpressure": True}, 0, "00 10 10", marks=pytest.mark.long
        ),
    ],
)
def test_self_test_notices_one_damaged_tap(tmp_path, lanes, keys, damage, verdict):
    design = make_design(make_spec(lanes, filter__order=12, core__coefficient_bits=16, **keys))
    taps = design.matrix.integer_taps
    taps[0, 3, 1] += damage
    core = AxisCore(design.with_matrix(taps=tuple(tuple(map(tuple, row)) for row in taps.tolist())))
    (tmp_path / "core.v").write_text(to_verilog(core, "core"))
    test = SelfTest(design, core.latency, CoreInstance(design))
    (tmp_path / "top.v").write_text(to_verilog(test, "top"))
    run_cocotb([tmp_path / "top.v", tmp_path / "core.v"], "top", "benches.selftest", tmp_path)
    assert (tmp_path / "verdict").read_text() == verdict


@pytest.mark.long
@pytest.mark.parametrize(("turn", "verdict"), [(0, "00 10 10"), (Fraction(1, 500), "00 01 01")])
def test_self_test_watches_the_last_channel_too(tmp_path, turn, verdict):
    channels = [{"center": 2.5713e9, "width": 2e7, "rate": rate} for rate in (125e6, 76.8e6)]
    design = make_design(make_spec(filter__order=6, band__width=1e8, core__multipliers="dsp", channel=channels))
    mixer = design.channels[1].mixer
    core = AxisCore(design.with_plan(replace(mixer, start=(mixer.start + turn) % 1), "mixer1"))
    (tmp_path / "core.v").write_text(to_verilog(core, "core"))
    (tmp_path / "top.v").write_text(to_verilog(SelfTest(design, core.latency, CoreInstance(design)), "top"))
    run_cocotb([tmp_path / "top.v", tmp_path / "core.v"], "top", "benches.selftest", tmp_path)
    assert (tmp_path / "verdict").read_text() == verdict


@pytest.mark.long
@pytest.mark.parametrize(
    ("family", "cells", "keys", "primitives"),
    [
        (ECP5, "ecp5", {}, {"CCU2C"}),
        (SERIES7, "xilinx", {"core__multipliers": "dsp", "adc__bits": 12, "core__output_bits": 14}, {"DSP48E1"}),
        (SERIES7, "xilinx", {}, {"LUT6_2", "CARRY4"}),
    ],
    ids=["ecp5", "series7", "series7 on adders"],
)
def test_synthesized_netlist_is_bit_exact(tmp_path, family, cells, keys, primitives):
    small = {"adc__bits": 8, "band__width": 1e8, "core__coefficient_bits": 8, "core__output_bits": 9}
    spec = make_spec(1, filter__order=8, band__center=1.27123e9, core__family=family.key, **small | keys)
    core = generate(spec, tmp_path / "core")
    then = (
        "write_verilog -noattr cells.v; design -reset; read_verilog cells.v; "
        f"read_verilog -defer -nowb +/{cells}/cells_sim.v; "
        "hierarchy -top core; proc; flatten -wb; opt; splitnets; opt_clean -purge; write_verilog -noattr netlist.v"
    )
    assert synthesize(core.verilog.read_text(), "core", family, tmp_path, then=then, opening=False)["luts"] > 50
    assert all(name in (tmp_path / "cells.v").read_text() for name in primitives)
    core.verilog.write_text((tmp_path / "netlist.v").read_text())
    assert simulate(tmp_path / "core").passed


@pytest.mark.long
def test_one_dsp48_for_each_multiplier(tmp_path):
    core = generate(make_spec(filter__order=20, core__multipliers="dsp", core__dsp_blocks=21), tmp_path)
    # Of the 22 taps that are not zero, the real one is a power of two.
    assert np.count_nonzero(core.design.matrix.integer_taps) == 22
    assert synthesize(core.verilog.read_text(), "core", SERIES7, tmp_path)["dsps"] == 21


def test_opening_the_carry_chains_saves_luts_and_the_estimate_says_how_many_are_left(tmp_path):
    core = generate(make_spec(filter__order=4, core__family="ecp5", core__coefficient_bits=8), tmp_path)
    luts = []
    for opening in (False, True):
        synthesize(core.verilog.read_text(), "core", ECP5, tmp_path, opening=opening)
        packing = ["--25k", "--package", "CABGA381", "--out-of-context", "--json", "core.json", "--pack-only"]
        luts.append(utilisation(run_tool("nextpnr-ecp5", packing, tmp_path))["luts"][0])
    assert luts[1] < 0.9 * luts[0]
    assert estimate_cost(core.design).luts == pytest.approx(luts[1], rel=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"core__family": "ecp5"},
        {"core__family": "series7", "core__reloadable": True},
        {"core__backpressure": True, "core__multipliers": "dsp", "band__center": 1.54321e9},
    ],
)
def test_verilators_lint_is_clean(tmp_path, keys):
    core = generate(make_spec(3, filter__order=9, **keys), tmp_path)
    assert "%Warning" not in run_verilator(["--lint-only", "-Wall", core.verilog.name], tmp_path)


def test_auto_fills_the_boards_dsp_blocks_and_changes_no_bit(tmp_path):
    slow = {"adc__sample_rate": 4e7, "band__center": 1.03e8, "band__width": 1.6e7, "core__coefficient_bits": 15}
    core = generate(make_spec(filter__order=30, core__multipliers="auto", **slow), tmp_path, board="icebreaker")
    plain = make_design(make_spec(filter__order=30, **slow))
    assert estimate_cost(core.design).dsps == 8
    assert estimate_cost(core.design).adders <= estimate_cost(plain).adders - 8
    assert core.design.matrix.taps == plain.matrix.taps
    assert simulate(tmp_path, simulator="amaranth").passed
    too_fast = make_design(spec_for(find_board("icebreaker"), make_spec(core__multipliers="auto")))
    assert estimate_cost(too_fast).dsps == 0


@needs_icarus
@pytest.mark.parametrize("backpressure", [False, True])
def test_plain_bench_passes_and_can_fail(tmp_path, backpressure):
    generate(make_spec(filter__order=8, core__backpressure=backpressure), tmp_path)

    def run():
        subprocess.run(["iverilog", "-g2005", "-o", "bench", "core_tb.v", "core.v"], cwd=tmp_path, check=True)
        done = subprocess.run(["vvp", "-n", "bench"], cwd=tmp_path, capture_output=True, text=True)
        return done.returncode, done.stdout.splitlines()[-1][:4]

    assert run() == (0, "PASS")
    words = (tmp_path / "core_expected.hex").read_text().splitlines()
    words[40] = f"{int(words[40], 16) ^ 1:08x}"
    (tmp_path / "core_expected.hex").write_text("\n".join(words))
    assert run() == (1, "FAIL")


def test_exported_taps_agree(tmp_path, small_core):
    folder = shutil.copytree(small_core.manifest.parent, tmp_path / "core")
    taps = np.load(folder / "compact_taps.npy")[0]
    table = np.genfromtxt(folder / "compact_taps.csv", delimiter=",", names=True)
    np.testing.assert_array_equal(table["real"] + 1j * table["imaginary"], taps)
    listed = (folder / "compact_taps.coe").read_text().split("coefdata=")[1].rstrip(";\n").split(",")
    assert list(map(int, listed)) == [*table["real_integer"], *table["imaginary_integer"]]
    assert taps[7].real == 0.5
