"""Words and numbers as tools spell them, alone or as a memory's contents."""

import numpy as np
import pytest

from bandweave.design import InputError

CODES = np.random.default_rng(0).integers(-2048, 2048, 200).tolist()
WORDS = [code & 0xFFF for code in CODES]


def spelt(template, values=WORDS):
    return [template.format(value, n=n) for n, value in enumerate(values)]


def coe(radix, cells, between=",\n"):
    return ["; by a script", f"memory_initialization_radix = {radix};", "MEMORY_INITIALIZATION_VECTOR ="] + [
        between.join(cells) + "; the end"
    ]


def mif(radix, entries, addresses="UNS"):
    head = ["% two", "lines %", "WIDTH=12; -- bits", "DEPTH=200;", f"ADDRESS_RADIX={addresses};"]
    return [*head, f"DATA_RADIX={radix};", "CONTENT", "BEGIN", *entries, "END;"]


BY_EIGHT = [" ".join(spelt("{:03x}", WORDS[at : at + 8])) for at in range(0, 200, 8)]
FILES = {
    "binary.txt": spelt("{:012b}"),
    "unpadded.txt": spelt("{:b}"),
    "counted.csv": ["n,adc", *spelt("{n},{:012b}")],
    "prefixed.txt": spelt("0b{:012b}"),
    "suffixed.txt": spelt("{:012b}b"),
    "verilog.txt": spelt("12'b{:012b}"),
    "hex.txt": ["ch", *spelt("{:03X}h")],
    "verilog_hex.txt": spelt("12'h{:03x}"),
    "hex.coe": coe(16, spelt("{:X}")),
    "binary.coe": coe(2, spelt("{:012b}"), " "),
    "decimal.coe": ["radix=10; coefdata=" + ",".join(spelt("{}", CODES)) + ";"],
    "hex.mif": mif("HEX", spelt("{n:X} : {:03X};"), "HEX"),
    "signed.mif": mif("DEC", spelt("{n}:{};", CODES)),
    "unsigned.mif": mif("UNS", spelt("{n}:{};")),
    "octal.mif": mif("OCT", spelt("{n}:{:o};")),
    "rows.mif": mif("HEX", [f"{8 * n} : {row};" for n, row in enumerate(BY_EIGHT)]),
    "amd.mif": spelt("{:012b}"),
    "rows.mem": ["/* two", "lines */", *BY_EIGHT],
    "addressed.txt": [f"@{0x100 + 8 * n:04x} {row} // row" for n, row in enumerate(BY_EIGHT)],
    "binary.mem": ["@0", *spelt("{:014_b}")],
    "decimal.mem": spelt("{}", CODES),
    "counted.mem": spelt("{n} {:03x}"),
}


@pytest.mark.parametrize("name", FILES)
def test_words(opened, name):
    capture = opened(FILES[name], name)
    assert (capture.read().tolist(), capture.warnings) == (CODES, [])


def test_a_few_short_binary_words_need_the_flag(opened):
    assert opened(["10", "11", "1", "100"]).read().tolist() == [10, 11, 1, 100]
    assert opened(["10", "11", "1", "100"], radix="binary").read().tolist() == [2, 3, 1, 4]


def test_a_mif_range_repeats_its_value(opened):
    assert opened(mif("DEC", ["0:5;", "[1..3]:-7;", "[4..7]: 1 2;"])).read().tolist() == [5, -7, -7, -7, 1, 2, 1, 2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["x" * 12, *spelt("{:012b}")], "line 1: .* not a number"),
        ([*spelt("{:012b}"), "000000000200", "000000000001"], "line 201 is not a number"),
        (mif("DEC", ["0:5;", "1:6;", "3:7;"]), "line 11: the address jumps"),
        (mif("DEC", ["0:5;", "1:6;"])[:-1], "expected .* 'END;'"),
        (mif("DEC", ["0:5;", "[1..999999999]:0;"]), "line 10: an address range"),
        (["@0", "001 002", "@10", "003"], "line 3: the address jumps"),
        (coe(16, spelt("{:X}"), ";\n"), "line 5: values follow"),
        (coe(16, ["1", "", "2"]), "line 5: a value is missing"),
        (coe(2, ["01", "12", "10"]), "line 5 is not a number"),
        ([":02000000059960", ":00000001FF"], "Intel HEX"),
    ],
)
def test_damaged_words(opened, rows, message):
    with pytest.raises(InputError, match=message):
        opened(rows).read()


def test_a_coe_that_is_never_closed(opened):
    assert "cut short" in opened(["radix=16;", "coefdata=", "001,", "00"]).warnings[0]


def test_words_narrower_than_the_codes(opened):
    assert "narrower than adc.bits" in opened(spelt("{:08b}", [word >> 4 for word in WORDS])).warnings[0]


@pytest.mark.parametrize("style", ["({})", "{}-", "({}.0)", "{},0-", "({},0)"])
@pytest.mark.parametrize("first", [-12, 12])
@pytest.mark.parametrize("lanes", [1, 2])
def test_negative_numbers_as_a_spreadsheet_writes_them(opened, style, first, lanes):
    codes = [first, *CODES[1:-1], -7]
    cells = [style.format(abs(code)) if code < 0 else style.strip("()-").format(code) for code in codes]
    rows = [";".join(cells[at : at + lanes]) for at in range(0, 200, lanes)]
    if (style, lanes) == ("{},0-", 1):
        with pytest.raises(InputError, match="two columns or one decimal number"):
            opened(rows)
    capture = opened(rows, decimal="comma" if (style, lanes) == ("{},0-", 1) else None)
    assert (capture.read().tolist(), capture.warnings) == (codes, [])


def test_numbers_in_brackets_may_head_the_columns(opened):
    assert "numbers the columns" in opened(["(1),(2)", *spelt("{0},{0}", CODES)]).warnings[0]


def test_only_a_bare_column_may_start_with_a_heading_of_0(opened):
    rows = ["0", *spelt("{}", CODES)]
    for above, warnings in (([], 1), (["code"], 0)):
        capture = opened(above + rows)
        assert (len(capture.read()), len(capture.warnings)) == (201, warnings)


PAIRS = list(zip(CODES[::2], CODES[1::2], strict=True))
RESAVED = {
    "lettered lanes, swapped": ["adc_b,adc_a", *(f"{second},{first}" for first, second in PAIRS)],
    "wide digits": [str(CODES[0]).translate({ord("0") + n: 0xFF10 + n for n in range(10)}), *spelt("{}", CODES[1:])],
    "a separator line over hex": ["sep=,", "adc", *spelt("0x{:03x}")],
    "a remark beside hex": ["adc,remark", *spelt("0x{:03x},good")],
    "a reply and empty lines": ["#41234" + ",".join(spelt("{}", CODES)), "", "", ""],
    "a title over LiteScope": ["Run 7,,", ",,", "adc,scope_clk,", "12,1,", *spelt("{:012b},1,")],
    "ILA columns, reversed": [
        *("adc[11:0],TRIGGER,Sample in Buffer", "SIGNED,UNSIGNED,Radix - UNSIGNED"),
        *(f"({-code}),0,{n}" if code < 0 else f"{code},0,{n}" for n, code in enumerate(CODES)),
    ],
    "an ILA's first column, dropped": ["TRIGGER,adc[11:0]", "UNSIGNED,HEX", *spelt("0,{:03x}")],
}


@pytest.mark.parametrize("kind", RESAVED)
def test_text_that_was_saved_again(opened, kind):
    assert opened(RESAVED[kind]).read().tolist() == CODES


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "is empty"),
        (["adc"], "no column of numbers"),
        (["a;b", *["1 436;-1 881"] * 9], "line 2: a space separates the thousands"),
        (["0x001", "a long remark", *spelt("0x{:03x}")], "line 2"),
    ],
)
def test_the_cause_is_named(opened, rows, message):
    with pytest.raises(InputError, match=message):
        opened(rows).read()
