"""What every board's project tells its tools. Tcl runs against stand-ins that know the top's ports."""

import os
import re
import shutil
import subprocess
from functools import cache

import pytest

from bandweave.boards.catalog import BOARDS, CYCLONE5, ICE40, find_board
from bandweave.boards.corrections import CORRECTIONS
from bandweave.boards.fitting import spec_for
from bandweave.boards.pll import choose_pll
from bandweave.boards.project import make_project
from bandweave.boards.synthesis import count_resources
from bandweave.design import InputError, load_spec, make_design, parse_spec
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow import generate
from support import EXAMPLES, ROOT, needs_icarus

# Half-built hardware is left behind wherever a spec is refused.
pytestmark = pytest.mark.filterwarnings("ignore::amaranth.hdl.UnusedElaboratable")
needs_tcl = pytest.mark.skipif(not shutil.which("tclsh") and not os.environ.get("CI"), reason="optional outside CI")

TINY = parse_spec(
    {
        "name": "tiny",
        "adc": {"sample_rate": "80 MHz", "skews": [0, -0.25], "bits": 4},
        "band": {"center": "75 MHz", "width": "16 MHz"},
        "filter": {"order": 2},
        "core": {"coefficient_bits": 5, "output_bits": 4},
        "pins": {"clock": "Z0", "lanes": ["Z1 Z2 Z3 Z4", "Z5 Z6 Z7 Z8"], "uart": "Z9 Z10"},
    }
)
WIDE = {"core.samples_per_clock": 4}
DELAYED = {"pins.input_delay": ["-0.5 ns", "3.4 ns"]}
PAIRS = {
    "pins.clock": "P0/N0",
    "pins.lanes": [[f"P{lane}{bit}/N{lane}{bit}" for bit in range(4)] for lane in (1, 2)],
    "pins.output": [f"P3{bit}/N3{bit}" for bit in range(8)],
    "pins.output_valid": "P4/N4",
    "pins.output_clock": "P5/N5",
    "pins.pair_io_standard": "LVDS",
}
RED_PITAYA = with_keys(load_spec(EXAMPLES / "redpitaya.toml"), {"filter.order": 2, "name": "tiny"})

STAND_INS = r"""
foreach name {
    add_files close_project create_project current_design current_fileset derive_clock_uncertainty derive_pll_clocks
    get_cells get_iobanks opt_design phys_opt_design place_design quit read_xdc report_clock_utilization
    report_control_sets report_drc report_io report_methodology report_power report_route_status report_timing_summary
    report_utilization route_design set_clock_groups set_global_assignment set_input_delay set_instance_assignment
    set_location_assignment set_max_delay set_property synth_design write_bitstream write_cfgmem write_checkpoint
} { proc $name args "puts \[concat $name \$args\]" }
proc unknown {name args} { if {![string match ipx::* $name]} { error "no command $name" } }
proc get_ports {names} {
    foreach name [split $names] { if {[lindex [split $name \[] 0] ni $::ports} { error "no port $name" } }
    return $names
}
proc get_pins {first args} { if {$first ne "-of"} { return $first } }
proc create_clock {_ name _ period port} { lappend ::clocks $name; puts "create_clock $port $period" }
proc get_clocks {name args} {
    if {$name eq "-of_objects"} { return $args }
    if {$name ni $::clocks} { error "no clock $name" }
    return $name
}
"""
design_for = cache(make_design)


def project_files(board, changes=None, top="adc", spec=TINY):
    return make_project(design_for(with_keys(spec, changes or {})), 20, find_board(board), top).files


def run_tcl(files, folder):
    """The commands that the project's Tcl gave, one a line."""
    ports = re.search(r"^module tiny_top\((.*?)\);", files["tiny_top.v"], re.MULTILINE | re.DOTALL)[1].replace(",", " ")
    scripts = [text for name, text in files.items() if name.endswith((".tcl", ".xdc", ".sdc", ".qsf"))]
    assert len(scripts) >= 2
    (folder / "check.tcl").write_text("\n".join([STAND_INS, f"set ports {{{ports}}}", *scripts]))
    done = subprocess.run(["tclsh", "check.tcl"], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@needs_tcl
@pytest.mark.parametrize("top", ["selftest", "adc"])
@pytest.mark.parametrize("board", BOARDS, ids=lambda board: board.name)
def test_every_board_and_top_generates_and_its_tcl_runs(tmp_path, board, top):
    if board.family.toolchain == "yowasp":
        files = project_files(board.name, WIDE, top)
        assert ("Z8" in files.get("tiny_top.lpf", files.get("tiny_top.pcf"))) == (top == "adc")
        return
    files = project_files(board.name, WIDE | DELAYED, top)
    commands = run_tcl(files, tmp_path)
    assert commands.count("create_clock") == 1 + (top == "adc")
    if top == "selftest":
        assert not re.search("set_input_delay|set_max_delay|set_clock_groups", commands)
        return
    for bound in ("-min -0.500", "-max 3.400"):
        assert f"-clock user_clock_0__io {bound} {{user_lanes_0__io[*] user_lanes_1__io[*]}}" in commands
    if board.family is CYCLONE5:
        assert "set_clock_groups -asynchronous -group user_clock_0__io" in commands
    else:
        bound = re.search(r"set_max_delay -datapath_only -from user_clock_0__io -to pll/CLKOUT0 (.*)", commands)
        assert 48 < float(bound[1]) < 50
        assert re.search(r"MMCME\d_BASE #\([^;]*\) pll \(", files["tiny_top.v"])


@needs_tcl
@pytest.mark.parametrize("board", ["ulx3s_85f", "icebreaker", "arty_a7_35t", "rfsoc4x2", "de10_nano"])
def test_every_family_takes_pairs(tmp_path, board):
    vendors = find_board(board).family.toolchain != "yowasp"
    files = project_files(board, PAIRS | DELAYED if vendors else PAIRS)
    text = run_tcl(files, tmp_path) if vendors else files.get("tiny_top.lpf", files.get("tiny_top.pcf"))
    assert all(pin in text for pin in ("P0", "P23", "P37", "P4", "P5"))
    assert not re.search("set_max_delay|set_clock_groups", text)
    if board == "de10_nano":
        # A true LVDS output cannot be turned off.
        assert re.search(r"assign user_output_0__p = \w+;", files["tiny_top.v"])


@needs_tcl
@pytest.mark.parametrize("changes", [{}, WIDE], ids=["direct", "pll"])
def test_red_pitaya_example(tmp_path, changes):
    core = generate(with_keys(RED_PITAYA, changes), tmp_path, board="redpitaya_125_14")
    commands = run_tcl({file.name: file.read_text() for file in core.files if file.suffix != ".npy"}, tmp_path)
    assert re.findall("create_clock .*", commands) == ["create_clock user_clock_0__p 8.0"]
    standards = dict(map(reversed, re.findall(r"set_property IOSTANDARD (\w+) \{?(\w+)", commands)))
    assert standards["user_clock_0__p"] == "DIFF_HSTL_I_18"
    assert standards["user_lanes_1__io"] == standards["adc_stabiliser_0__io"] == "LVCMOS18"
    assert standards["user_uart_0__io"] == standards["led_0__io"] == "LVCMOS33"
    assert ("set_max_delay" in commands) == bool(changes)


@pytest.mark.parametrize(
    ("board", "changes", "lines"),
    [
        ("rfsoc4x2", {}, ["-period 5.0 ", 'IOSTANDARD "DIFF_SSTL12" [get_ports "clk_0__p"]']),
        ("rfsoc4x2", {"pins.uart": "pmod_extra_0:3 pmod_extra_0:6"}, ["LOC AW14 ", "LOC AT16 "]),
        ("redpitaya_125_14", {}, ['IOSTANDARD "DIFF_HSTL_I_18" [get_ports "clk125_0__p"]']),
        ("kc705", {"pins.uart": None}, ["-period 6.4 ", '"LVCMOS25" [get_ports "uart_0__tx__io"]', "VOLTAGE 2.5"]),
        ("kc705", {}, ['"LVCMOS25" [get_ports "user_uart_0__io"]']),
    ],
)
def test_corrections_reach_the_constraints(board, changes, lines):
    constraints = project_files(board, changes, "selftest")["tiny_top.xdc"]
    assert [line for line in lines if line not in constraints] == []


def test_only_a_large_ecp5_core_gets_the_heavier_placer_weights(monkeypatch):
    def script():
        return project_files("ulx3s_85f", top="selftest")["build_tiny_top.sh"]

    assert "--placer" not in script()
    monkeypatch.setattr("bandweave.boards.route._LARGE_CORE_CELLS", 10)
    assert "--seed 1 --placer-heap-timingweight 100 " in script()


def test_every_board_has_a_documented_source_and_connectors_of_real_pins():
    page = (ROOT / "docs" / "boards.md").read_text()
    assert set(CORRECTIONS) == {board.module for board in BOARDS}
    for board in BOARDS:
        assert board.correction.source.rpartition("/")[2] in page
        assert board.correction.unconfirmed in page.replace("`", "")
        for connector in board.platform().connectors.values():
            assert all(re.fullmatch(r"[A-Z]{0,2}\d{1,2}", pin) for pin in connector.mapping.values())


@pytest.mark.parametrize(
    ("board", "spec", "changes", "message"),
    [
        ("icebreaker", TINY, DELAYED, "pins.input_delay: nextpnr.*Remove the key"),
        ("ulx3s", TINY, DELAYED, "pins.input_delay: nextpnr"),
        ("kc705", TINY, {"pins.input_delay": [0, "25 ns"]}, "pins.input_delay: no edge of a 25 ns clock"),
        ("kc705", TINY, {"pins.input_delay": "3 us"}, "pins.input_delay: no edge"),
        ("kc705", TINY, {"pins.input_delay": ["3 ns", "1 ns"]}, "pins.input_delay: .*Swap"),
        ("kc705", TINY, {"pins.input_delay": ["3 ns"]}, "pins.input_delay: give the earliest"),
        ("kc705", TINY, {"pins.input_delay": 3.4}, "pins.input_delay: .*not a time"),
        ("kc705", TINY, {"pins.input_delay": "1 ns [puts x]"}, "pins.input_delay: cannot read"),
        ("kc705", TINY, {"pins.io_standard": 'A"; puts "x'}, "pins.io_standard: .*not an I/O standard"),
        ("kc705", TINY, DELAYED | {"pins.clock": None, "pins.lanes": None}, "pins.input_delay: there are no lanes"),
        ("kc705", TINY, {"pins.clock": "AB8"}, "pins.clock: .*already used"),
        ("kc705", TINY, {"pins.clock": "M19", "pins.uart": None}, "pins: .*move the UART with pins.uart"),
        ("icebreaker", TINY, WIDE | {"pins.clock": "35"}, "pins.clock: the PLL needs pin 35"),
        ("arty_a7", TINY, WIDE | {"pins.clock": "E3"}, 'pins.clock: .*adc.sample_rate = "200 MHz"'),
        ("redpitaya_125_14", RED_PITAYA, {"pins.io_standard": "LVCMOS33"}, "pins.io_standard: .*in a 1.8 V bank"),
        ("redpitaya_125_14", RED_PITAYA, {"pins.io_standard": "LVCMOS18"}, "pins.uart is in a 3.3 V bank. Remove"),
        ("redpitaya_125_14", RED_PITAYA, {"pins.pair_io_standard": "TMDS_33"}, "pins.pair_io_standard: .*for 1.8 V"),
        ("redpitaya_125_14", TINY, {"pins.lanes": ["G17 Y17 Z3 Z4", "Z5 Z6 Z7 Z8"]}, "pins.lanes: .*one voltage"),
    ],
)
def test_pins_that_cannot_work_are_refused(board, spec, changes, message):
    with pytest.raises(InputError, match=message):
        project_files(board, changes, spec=spec)


def test_input_delay_survives_a_manifest():
    spec = with_keys(TINY, DELAYED)
    assert parse_spec(spec.model_dump(mode="json")).pins.input_delay == (-0.5e-9, 3.4e-9)


# Intel's synchroniser has no initial value but 0. The core's stand-in prints its reset on every clock.
INTEL_BENCH = """
module altera_std_synchronizer_bundle #(parameter width = 1, depth = 2) (input clk, reset_n, din, output dout);
  reg [depth-1:0] stages = 0;
  always @(posedge clk) stages <= {stages, din};
  assign dout = stages[depth-1];
endmodule
module altiobuf_in #(parameter enable_bus_hold = 0, number_of_channels = 1, use_differential_mode = 0)
  (input [number_of_channels-1:0] datain, output [number_of_channels-1:0] dataout);
  assign dataout = datain;
endmodule
module altiobuf_out #(parameter enable_bus_hold = 0, number_of_channels = 1, use_differential_mode = 0, use_oe = 0)
  (input [number_of_channels-1:0] datain, oe, output [number_of_channels-1:0] dataout);
endmodule
module bench;
  reg clock = 0;
  tiny_top top(.user_clock_0__io(clock));
  initial repeat (12) begin #1 $write("%b", top.core.verilog.aresetn); clock = 1; #1 clock = 0; end
endmodule
"""


@needs_icarus
def test_intel_top_powers_up_in_reset(tmp_path):
    generate(TINY, tmp_path, board="de10_nano")
    (tmp_path / "bench.v").write_text(INTEL_BENCH)
    subprocess.run(["iverilog", "-s", "bench", "bench.v", "tiny_top.v", "tiny.v"], cwd=tmp_path, check=True)
    assert subprocess.check_output(["vvp", "-n", "a.out"], cwd=tmp_path, text=True).strip() == "000000001111"


@pytest.mark.parametrize("needed", [0.5, 10, 15.9, 16, 270, 400])
def test_ice40_pll_stays_in_its_range(needed):
    assert 16 <= choose_pll(ICE40, 12, needed).mhz <= 275


def test_cyclone_v_counts_whole_blocks():
    board = find_board("de10_nano")
    assert count_resources({"MISTRAL_MUL27X27": 113})["dsps"] > board.dsps == 112
    assert count_resources({"MISTRAL_MUL18X18": 224})["dsps"] == 112
    assert count_resources({"MISTRAL_MUL18X18": 3, "MISTRAL_MUL9X9": 4})["dsps"] == 4
    assert spec_for(board, with_keys(TINY, {"core.multipliers": "auto"})).core.dsp_blocks == 224


@pytest.mark.parametrize("board", ["icebreaker", "ulx3s", "arty_a7", "de10_nano"])
def test_scripts_run_from_any_folder(tmp_path, board):
    folder, tool = tmp_path / "a project", tmp_path / "a tool"
    generate(TINY, folder, board=board)
    tool.write_text("#!/bin/sh\nls tiny.v\n")
    tool.chmod(0o755)
    batch = (folder / "build_tiny_top.bat").read_text()
    tools = re.findall(r"^call %(\w+)% .*\|\| exit /b$", batch, re.MULTILINE)
    assert len(tools) == batch.count("exit /b") > 0
    assert all(f'if not "!{name}!"=="!{name}: =!" set {name}="!{name}!"' in batch for name in tools)
    environment = os.environ | dict.fromkeys(tools, str(tool))
    printed = subprocess.check_output(["a project/build_tiny_top.sh"], cwd=tmp_path, env=environment, text=True)
    assert printed.split() == ["tiny.v"] * len(tools)
    assert not os.access(folder / "tiny.v", os.X_OK)
