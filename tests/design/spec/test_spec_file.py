import pytest

from bandweave.design import InputError, load_spec, make_design
from support import EXAMPLES, make_spec

PAPER = (EXAMPLES / "paper.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_encodings_read_the_same(tmp_path, encoding, newline):
    text = "# Håkan's band\n" + PAPER.replace("-0.15", '"-0.00015 µs"')
    (tmp_path / "spec.toml").write_bytes(text.replace("\n", newline).encode(encoding))
    assert load_spec(tmp_path / "spec.toml") == load_spec(EXAMPLES / "paper.toml")


@pytest.mark.parametrize("rate", [1e9, 10**9, "1e9", "1GHz", "1000 MHz", " 1 ghz ", "1\u00a0GS/s", "1000 Msps"])
@pytest.mark.parametrize("skew", ["-150 ps", "\u2212150ps", "-0.15 T", "-.15 ns"])
def test_spellings_read_the_same(rate, skew):
    assert make_spec(adc__sample_rate=rate, adc__skews=[0, skew]) == make_spec()


@pytest.mark.parametrize(
    ("stem", "name"), [("my core-2", "my_core_2"), ("5g", "core_5g"), ("module", "core_module"), ("größe", "groe")]
)
def test_default_name_is_legal(tmp_path, stem, name):
    (tmp_path / f"{stem}.toml").write_text(PAPER.replace('name = "paper"', ""))
    assert load_spec(tmp_path / f"{stem}.toml").name == name


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("skews", "skew", "adc.skew: unknown key. Did you mean skews?"),
        ("[band]", "[bands]", "bands: unknown key. Did you mean band?"),
        ("bits = 12", "bits = 12\norder = 3", "adc.order: unknown key. Did you mean filter.order?"),
        ('width = "400 MHz"', "", "band.width: missing"),
        ('"400 MHz"', '"400 ns"', 'band.width: "ns" is not a unit of frequency'),
        ('"400 MHz"', '"400 mHz"', "millihertz"),
        ('"400 MHz"', "400 MHz", "line 13"),
        ('"400 MHz"', '"500 MHz"', "band.width: 500 MHz is too wide"),
        ('"400 MHz"', "nan", "band.width: cannot read"),
        ('"2.575 GHz"', '"2,575 GHz"', "band.center: the comma"),
        ('"2.575 GHz"', '"150 MHz"', "crosses DC"),
        ("-0.15", '"5 MHz"', 'adc.skews: "MHz" is not a unit of time'),
        ("[0, -0.15]", str([0] * 65), "adc.skews: 65 lanes"),
        ("bits = 12", "bits = true", "adc.bits: expected a number"),
        ("bits = 12", "bits = 12\ngains = [1]", "adc.gains: 1 values for 2 lanes"),
        ("bits = 12", "bits = 12\ngains = [1, 0]", "adc.gains: each is a ratio"),
        ("order = 60", "order = 100000", "filter.order: 100000 is past the limit. It must be at most 4096"),
        ("output_bits = 16", "samples_per_clock = 3", "not a multiple of the 2 lanes. Try 4"),
        (
            "output_bits = 16",
            'multipliers = "lut"',
            "core.multipliers: 'lut' will not do. It should be 'shift_add'",
        ),
        ('"paper"', '"a; endmodule"', 'cannot name a Verilog module. Try "a_endmodule"'),
    ],
)
def test_bad_spec_names_file_key_and_mend(tmp_path, old, new, message):
    (tmp_path / "bad.toml").write_text(PAPER.replace(old, new))
    with pytest.raises(InputError) as raised:
        load_spec(tmp_path / "bad.toml")
    assert str(raised.value).startswith(str(tmp_path / "bad.toml"))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("lanes", "keys", "cause"),
    [
        (2, {"adc__skews": [0, 0]}, "equal skews sample uniformly.*2.5 GHz"),
        (2, {"adc__skews": [0, -1]}, "lanes 0 and 1 sample at the same instants"),
        (2, {"adc__skews": [0, -1 / 11]}, "phase difference .* the same in every lane"),
        (1, {"band__center": 1.49e9}, "Nyquist zone boundary at 1.5 GHz"),
        (3, {"band__width": 4e8, "band__center": 1.5e9}, "folds 4 aliases.*no pattern of 3 lanes"),
    ],
)
def test_inseparable_pattern_names_the_cause(lanes, keys, cause):
    with pytest.raises(InputError, match=cause):
        make_design(make_spec(lanes, **keys))


def test_noisy_pattern_warns():
    assert make_design(make_spec()).warnings == ()
    assert "SNR loss is" in make_design(make_spec(adc__skews=[0, -0.1])).warnings[0]
