"""What the vendors' tools, and the user's other files, ask of the Verilog. No vendor's tool is run."""

import itertools
import re
import subprocess

import pytest

from bandweave.design import make_design
from bandweave.design.spec.core_table import MAX_SNAPSHOT
from bandweave.flow import generate
from bandweave.hdl import AxisCore
from bandweave.hdl.verilog import to_verilog
from bandweave.sim.verilator import run_verilator
from support import make_spec, needs_icarus, run_exported_bench

# The default of Lattice's LSE, which is the lowest of the vendors'.
LOOP_LIMIT = 1950
TINY = {"filter__order": 2, "core__coefficient_bits": 6, "core__output_bits": 6}


def loops(verilog):
    """The values that each loop's counter takes."""
    found = re.findall(r"\bfor \(\w+ = (\d+); \w+ < (\d+); \w+ = \w+ \+ 1\)", verilog)
    # Comments, escaped names, and a carry chain's few cells.
    code = re.sub(r"//.*|\\\S+|generate for \(i = 0; i < CELLS;", "", verilog)
    assert len(re.findall(r"\b(?:for|while|repeat)\s*\(|\bforever\b", code)) == len(found)
    return [range(int(first), int(end)) for first, end in found]


@pytest.mark.parametrize("samples", [5001, 16384, pytest.param(MAX_SNAPSHOT, marks=pytest.mark.long)])
def test_short_loops_clear_the_whole_snapshot(samples):
    cleared = loops(to_verilog(AxisCore(make_design(make_spec(1, core__snapshot=samples, **TINY))), "core"))
    assert max(map(len, cleared)) <= LOOP_LIMIT
    assert [row for rows in cleared for row in rows][-samples:] == list(range(samples))


@pytest.mark.long
@pytest.mark.parametrize("board", ["de10_nano", "arty_a7"])
def test_a_top_has_no_long_loop(tmp_path, board):
    pins = {"pins__clock": "pmod_0:1", "pins__lanes": [[f"pmod_1:{pin}" for pin in (1, 2, 3, 4)]]}
    if board == "de10_nano":
        pins = {"pins__clock": "gpio_0:1", "pins__lanes": [[f"gpio_0:{pin}" for pin in (2, 3, 4, 5)]]}
    slow = {"adc__sample_rate": 4e7, "band__center": 1e7, "band__width": 4e6, "adc__bits": 4}
    for top in ("adc", "selftest"):
        generate(make_spec(1, core__snapshot=16384, **TINY, **slow, **pins), tmp_path, board=board, top=top)
        assert not loops((tmp_path / "core_top.v").read_text())


READER = """
module reader;
  reg aclk = 0, aresetn = 0, arvalid = 0;
  reg [31:0] address;
  wire [31:0] rdata;
  wire [1:0] rresp;
  wire arready, rvalid;
  core core (.aclk(aclk), .aresetn(aresetn), .s_axis_tvalid(1'b0), .s_axi_awvalid(1'b0), .s_axi_wvalid(1'b0),
    .s_axi_araddr(address), .s_axi_arvalid(arvalid), .s_axi_arready(arready), .s_axi_rready(1'b1),
    .s_axi_rvalid(rvalid), .s_axi_rdata(rdata), .s_axi_rresp(rresp));
  always #1 aclk = !aclk;
  task read(input [31:0] at);
    begin
      @(negedge aclk) while (!arready) @(negedge aclk);
      {address, arvalid} = {at, 1'b1};
      @(negedge aclk) arvalid = 0;
      while (!rvalid) @(negedge aclk);
      $display("%0d:%0d", rresp, rdata);
    end
  endtask
  initial #20 begin aresetn = 1; READS $finish; end
endmodule
"""


@needs_icarus
def test_a_sample_that_was_never_stored_reads_as_zero(tmp_path):
    design = make_design(make_spec(3, core__snapshot=6200, **TINY))
    first = design.registers.blocks["sample"].address
    stored, past_the_end = [0, 3071, 3072, 6143, 6144, 6199], [6200, 6300, 8000]
    reads = "".join(f"read({first + 4 * index});" for index in [*past_the_end, *stored])
    (tmp_path / "core.v").write_text(to_verilog(AxisCore(design), "core"))
    (tmp_path / "reader.v").write_text(READER.replace("READS", reads))
    subprocess.run(["iverilog", "reader.v", "core.v"], cwd=tmp_path, check=True, capture_output=True)
    answers = subprocess.check_output(["vvp", "-n", "a.out"], cwd=tmp_path, text=True, timeout=60).split()
    assert answers == ["2:0"] * len(past_the_end) + ["0:0"] * len(stored)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return generate(make_spec(core__family="ecp5", **TINY), tmp_path_factory.mktemp("core")).verilog.parent


@needs_icarus
def test_the_bench_resets_the_core_after_amds_global_reset(folder):
    (folder / "watcher.v").write_text(
        "`timescale 1ps / 1ps\nmodule watcher; integer clocks = 0;\n"
        "always @(posedge core_tb.aclk) if ($time > 100000 && !core_tb.aresetn) clocks = clocks + 1;\n"
        'initial @(posedge core_tb.aresetn) begin $display("%0d", clocks); $finish; end endmodule\n'
    )
    subprocess.run(["iverilog", "core_tb.v", "core.v", "watcher.v"], cwd=folder, check=True)
    assert int(subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder)) >= 4
    assert run_exported_bench(folder) == "PASS"


USER = """module user (input wire clock, input wire [31:0] codes, output wire [15:0] word, output wire valid);
  core inner (.aclk(clock), .aresetn(1'b1), .s_axis_tdata(codes), .s_axis_tvalid(1'b1), .m_axis_tdata(word),
    .m_axis_tvalid(valid));
  initial $printtimescale;
endmodule
"""
MICROSECONDS = "`timescale 1us / 1ns\n"
ORDERS = [("core.v", "user.v"), ("user.v", "core.v")]
INHERITING = ("earlier.v", "core.v", "user.v")


def write_user(folder, timescale):
    (folder / "user.v").write_text(timescale + USER)
    (folder / "earlier.v").write_text(MICROSECONDS)


def unit_in_icarus(folder, *arguments):
    subprocess.run(["iverilog", "-s", "user", *arguments], cwd=folder, check=True)
    return re.search(r"is (\w+) /", subprocess.check_output(["vvp", "-n", "a.out"], cwd=folder, text=True))[1]


@pytest.mark.parametrize("flags", [(), ("-Wall",)])
@pytest.mark.parametrize(
    ("timescale", "files", "unit"),
    [
        *(("", order, "1ps") for order in ORDERS),
        *((MICROSECONDS, order, "1us") for order in ORDERS),
        ("", INHERITING, "1us"),
    ],
)
def test_verilator_takes_the_core_beside_any_timescale(folder, tmp_path, flags, timescale, files, unit):
    write_user(folder, timescale)
    assert "%Warning" not in run_verilator(["--lint-only", *flags, *files], folder)
    run_verilator(["--cc", "--top-module", "user", "-Mdir", str(tmp_path), *flags, *files], folder)
    code = "".join(file.read_text() for file in tmp_path.glob("*.cpp"))
    assert set(re.findall(r'VL_PRINTTIMESCALE\("user", "(\w+)"', code)) == {unit}


@needs_icarus
def test_icarus_keeps_the_users_time_unit(folder):
    for (timescale, unit), files in itertools.product([("", "1s"), (MICROSECONDS, "1us")], ORDERS):
        write_user(folder, timescale)
        assert unit_in_icarus(folder, *files) == unit
    write_user(folder, "")
    assert unit_in_icarus(folder, "-DBANDWEAVE_NO_TIMESCALE", *INHERITING) == "1us"


@needs_icarus
def test_icarus_finds_a_timescale_in_every_module(folder):
    write_user(folder, MICROSECONDS)
    for files in ORDERS:
        done = subprocess.run(["iverilog", "-Wtimescale", *files], cwd=folder, capture_output=True, text=True)
        assert (done.returncode, done.stderr) == (0, "")
