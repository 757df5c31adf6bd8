"""SignalTap's list files, and value change dumps."""

import numpy as np
import pytest

from bandweave.design import InputError

CODES = np.random.default_rng(0).integers(-2048, 2048, 200).tolist()
WORDS = [code & 0xFFF for code in CODES]


def signaltap_list(names, rows):
    legend = [f"{key:<8} = {name}" for key, name in enumerate(names)]
    head = ["Signal Legend:", "", "Key        Signal Name", "", *legend, "", "Data Table:", ""]
    head += ["Signals-> " + " ".join(map(str, range(len(names)))), "", "sample", ""]
    return head + [f"{n:<9} {row} " for n, row in enumerate(rows, -16)]


@pytest.mark.parametrize("style", ["{:03X}h", "{:012b}b", "{:04o}o", "{:04o}q", "{code}", "{code}d"])
def test_a_list_in_each_radix(opened, style):
    rows = [f"{style.format(code & 0xFFF, code=code)} {valid}" for code in CODES for valid in (1, 0)]
    for columns in ([], ["=0"], ["adc"]):
        capture = opened(signaltap_list(["top|adc", "top|adc_valid"], ["XXXh X", *rows]), columns=columns)
        assert (capture.read().tolist(), capture.warnings) == (CODES, [])


def test_a_list_of_bits(opened):
    rows = signaltap_list([f"adc[{bit}]" for bit in range(12)], [" ".join(f"{word:012b}"[::-1]) for word in WORDS])
    assert opened(rows).read().tolist() == CODES
    with pytest.raises(InputError, match="line 100: .* jumps"):
        opened(rows[:99] + rows[100:]).read()


def test_lanes_in_a_list_go_by_their_names(opened):
    rows = signaltap_list(["ch2", "ch1"], [f"{WORDS[at + 1]:03X}h {WORDS[at]:03X}h" for at in range(0, 200, 2)])
    assert opened(rows).read().tolist() == CODES


def test_an_export_of_odd_length_has_no_heading_of_0(opened):
    head = ["Groups:", "adc[11..0] =, " + "b, " * 12 + "hex", "Data:", "time unit: ns, adc[11..0], "]
    capture = opened(head + [f"{n}, {word:03X}h, " for n, word in enumerate([0, *WORDS])], "c.csv")
    assert (capture.read().tolist(), capture.warnings) == ([0, *CODES], [])


def vcd(signals, changes):
    """A signal is ``width code name``; any other entry is a line of its own."""
    declared = [entry if entry[0] == "$" else f"$var wire {entry} $end" for entry in signals]
    head = ["$timescale 1ps $end", "$scope module tb $end", *declared, "$upscope $end", "$enddefinitions $end"]
    return head + "\n".join(changes).split("\n")


def clocked(low, high):
    return [f"#{10 * n}\n{low(word)}\n#{10 * n + 5}\n{high(n)}" for n, word in enumerate(WORDS)]


ILA = ["12 ! top/adc [11:0]", "1 t _TRIGGER", "1 w _WINDOW", "1 g _GAP"]


def test_an_ila_leaves_out_times_with_no_change(opened):
    changes = ["#0", "$dumpvars", "b1 !", "0t", "1w", "0g", "$end", "#3", "b111111111110 !", "1t", "#4", "b11 !", "#6"]
    assert opened(vcd(ILA, changes)).read().tolist() == [1, 1, 1, -2, 3, 3, 3]


@pytest.mark.parametrize(("change", "message"), [("#2 0w", "window"), ("#2 1g", "gap"), ("#9999999999", "depth")])
def test_an_ila_dump_that_breaks_off(opened, change, message):
    with pytest.raises(InputError, match=f"line 11: .*{message}"):
        opened(vcd(ILA, ["#0 b1 ! 0t 1w 0g", "#1 b10 !", change])).read()


PORTS = ["1 c clk", "12 ! bus [11:0]", "$scope module u0 $end", "1 k clk", "12 ! din [11:0]", "$upscope $end"]


@pytest.mark.parametrize("columns", [[], ["u0.din"], ["tb.bus"]])
def test_nets_seen_through_ports(opened, columns):
    rows = vcd(PORTS, clocked("0c 0k b{:b} !".format, lambda n: "1c 1k"))
    assert opened(rows, columns=columns).read().tolist() == CODES


def test_two_clocks_need_a_choice(opened):
    rows = vcd(PORTS, clocked("0c 0k b{:b} !".format, lambda n: f"1c {n % 2}k"))
    with pytest.raises(InputError, match="line 13: .*--clock.*clk, u0.clk"):
        opened(rows).read()
    assert opened(rows, clock="clk").read().tolist() == CODES
    assert opened(rows, clock="tb.u0.clk").read().tolist() == CODES[1::2]
    with pytest.raises(InputError, match="names no one-bit signal"):
        opened(rows, clock="bus")


def test_a_clock_of_another_name(opened):
    rows = vcd(["1 c dco", "12 ! adc"], clocked("0c b{:b} !".format, lambda n: "1c"))
    with pytest.raises(InputError, match="--clock.*dco"):
        opened(rows)
    assert opened(rows, clock="dco").read().tolist() == CODES


def test_a_bus_dumped_bit_by_bit_with_its_sign_bit_shared(opened):
    signals = ["1 c clk", *(f"1 p{min(bit, 11)} adc [{bit}]" for bit in range(16))]
    changes = clocked(lambda word: "0c " + " ".join(f"{word >> bit & 1}p{bit}" for bit in range(12)), lambda n: "1c")
    assert opened(vcd(signals, changes)).read().tolist() == CODES


@pytest.mark.parametrize(
    ("stretch", "message"),
    [(["#500 $dumpoff xc bx ! $end", "#590 $dumpon 0c b1 ! $end"], "jumps"), (["#7"], "earlier than the one before")],
)
def test_a_dump_that_loses_time(opened, stretch, message):
    changes = clocked("0c b{:b} !".format, lambda n: "1c")
    with pytest.raises(InputError, match=message):
        opened(vcd(["1 c clk", "12 ! adc"], changes[:50] + stretch + changes[60:])).read()


def test_times_with_fractions(opened):
    changes = [f"#{6.4 * n:.1f} 0c b{word:b} ! #{6.4 * n + 3.2:.1f} 1c" for n, word in enumerate(WORDS)]
    assert opened(vcd(["1 c sys_clk", "12 ! adc"], changes)).read().tolist() == CODES
