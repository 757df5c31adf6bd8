"""Each kind of capture that could be misread, with the right codes or the right refusal."""

import gzip
import json
import tarfile
import wave

import h5py
import numpy as np
import pytest
import scipy.io
from scipy.io import wavfile

from bandweave.design import InputError
from bandweave.lab import ReadOptions, read_capture, read_lane_files
from support import make_spec

CODES = np.random.default_rng(0).integers(-2048, 2048, 400)
PAIRS = CODES.reshape(-1, 2)
SPEC = make_spec()


def lines(template, values=CODES):
    return [template.format(*np.atleast_1d(row), n=n, t=1e-9 * n) for n, row in enumerate(values)]


@pytest.fixture
def text(tmp_path):
    def opened(rows, spec=SPEC, encoding="utf-8", **options):
        (tmp_path / "c.csv").write_text("\n".join(rows) + "\n", encoding)
        return read_capture(tmp_path / "c.csv", spec, ReadOptions(**options))

    return opened


def same(capture, codes=CODES):
    np.testing.assert_array_equal(capture.read(), codes)
    return capture


@pytest.mark.parametrize("style", ["{:.9f}", "{:.9e}", "{!r}"])
@pytest.mark.parametrize("start", [0, -2e-7, 1e-5, 0.25])
def test_a_gap_is_found_at_any_time(text, style, start):
    rows = ["time,code"] + [f"{style.format(start + n * 1e-9)},{code}" for n, code in enumerate(CODES)]
    assert same(text(rows)).warnings == []
    for broken in (rows[:390] + rows[391:], rows[:390] + rows[389:]):
        with pytest.raises(InputError, match="line 391: .* jumps"):
            text(broken).read()


def test_times_with_a_unit_in_each_cell(text):
    rows = ["time,code", *lines("{n} ns,{0}")]
    assert same(text(rows)).sample_rate == pytest.approx(1e9)
    with pytest.raises(InputError, match="line 100: .* jumps"):
        text(rows[:99] + rows[100:]).read()


def test_a_gap_is_found_in_a_later_block(tmp_path):
    times = np.delete(np.arange(700_000), 650_000) * 2e-9
    np.savez(tmp_path / "c.npz", t=times, codes=np.resize(CODES, len(times)))
    with pytest.raises(InputError, match="row 650001: .* jumps"):
        read_capture(tmp_path / "c.npz", SPEC).read()


@pytest.mark.parametrize("heading", [["X,CH1"], ["Time (s),a"], []])
@pytest.mark.parametrize("rounded", ["{:.6g}".format, lambda time: f"{np.float32(time + 0.5):.9e}"])
def test_coarse_times_are_not_a_lane(text, heading, rounded):
    capture = same(text(heading + [f"{rounded(0.005 + n * 1e-9)},{code}" for n, code in enumerate(CODES)]))
    assert len(capture.warnings) == 1 and "too few digits" in capture.warnings[0]


@pytest.mark.parametrize("rate", [625e6, 800e6, 960e6, 2.5e9])
def test_rounded_times_are_not_gaps(text, rate):
    rows = [f"{n / rate:.9f},{code}" for n, code in enumerate(CODES)]
    spec = make_spec(adc__sample_rate=rate, band__center=rate / 4, band__width=rate / 4)
    assert same(text(["time,code", *rows], spec)).sample_rate == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize("first", ["NaN,5", ",5", "oops,5", "0,", "0,#N/A", "NaN,NaN", "5", "0,5,5", "0,1x2"])
def test_a_damaged_first_row_of_two(text, first):
    with pytest.raises(InputError, match=r"line 2\b"):
        text(["time,code", first, *lines("{t:.3e},{0}")[1:]]).read()


@pytest.mark.parametrize("first", ["NaN", "#VALUE!", '""', "12x4", "oops", "-inf", "5,5"])
def test_a_damaged_first_row_of_one(text, first):
    with pytest.raises(InputError, match=r"line 2\b"):
        text(["code", first, *lines("{0}")]).read()


VOLTS = PAIRS * [1e-3, 1]
TEXTS = {
    "hex heading": (["adc", *lines("{0:03x}", CODES & 0xFFF)], {}),
    "hex headings": (["A B", *lines("{0:03x} {1:03x}", PAIRS & 0xFFF)], {}),
    "decimal beside hex": (["code,flags", *lines("{0},f{1:x}", np.c_[CODES, CODES % 16])], {"columns": ["code"]}),
    "settings": (["Model,X1", "Points,400", *lines("{0},{1}", PAIRS)], {}),
    "numbered headings": (["x-axis,1,2", *lines("{n},{0},{1}", PAIRS)], {"columns": ["1", "2"]}),
    "pandas": ([",0,1", *lines("{n},{0},{1}", PAIRS)], {}),
    "pandas, no index": (["0,1", *lines("{0:.1f},{1:.1f}", PAIRS)], {}),
    "units": (["a (V),b (mV)", *lines("{0:.3f},{1:.1f}", VOLTS)], {}),
    "units, spaced": (["# a (V) b (mV)", *lines("{0:.3f} {1:.1f}", VOLTS)], {"volts_per_code": 1e-3}),
    "a row of units": (["A,B", "(V),(mV)", *lines("{0:.3f},{1:.1f}", VOLTS)], {"volts_per_code": 1e-3}),
    "a code page": (["a [µV]", *lines("{0}", CODES * 250)], {"volts_per_code": 250e-6, "encoding": "cp1252"}),
    "offset volts": (["volts", *lines("{0:.4f}", (CODES + 2048) / 2000)], {"coding": "offset_binary"}),
    "list": ([str(CODES.tolist())], {}),
    "printed array": ([repr(PAIRS.astype(np.int16))], {}),
    "printed row": ([str(CODES)], {}),
    "block reply": (["#9000001234" + ",".join(lines("{0}"))], {}),
    "Tektronix": (
        [
            f"{side},,{row},"
            for side, row in zip(
                ["Record Length,400", "Vertical Units,V", *[","] * 398],
                lines("{t:.9f},{0:.3f}", CODES / 500),
                strict=True,
            )
        ],
        {},
    ),
}


@pytest.mark.parametrize("kind", TEXTS)
def test_text(text, kind):
    same(text(TEXTS[kind][0], **TEXTS[kind][1]))


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (["x-axis,1,2", *lines("{n},{0},{1}", PAIRS)], {"columns": ["2"]}, "=2 for the heading"),
        (["time,a,b", *lines("{n},{0},{1}", PAIRS)], {"columns": [1, 2]}, "is a time or index column"),
        ([str(np.arange(5000))], {}, "in place of samples"),
        ([str(CODES.tolist())[:-9]], {}, "cut short"),
    ],
)
def test_refusals(text, rows, options, message):
    with pytest.raises(InputError, match=message):
        text(rows, **options)


def ila(probes):
    """``probes`` maps a name to its radix and cells."""
    radixes, columns = zip(*probes.values(), strict=True)
    head = ["Sample in Buffer,Sample in Window,TRIGGER," + ",".join(probes)]
    head += ["Radix - UNSIGNED,UNSIGNED,UNSIGNED," + ",".join(radixes)]
    return head + [f"{n},{n},0," + ",".join(map(str, row)) for n, row in enumerate(zip(*columns, strict=True))]


TWICE = ("SIGNED", np.c_[CODES, -CODES // 2].ravel())
OWN, LOW, FOREIGN = ("HEX", [1, 0] * 400), ("HEX", [0, 1] * 400), ("HEX", [0, 1, 1, 0] * 200)


@pytest.mark.parametrize(
    ("bus", "gates"),
    [
        ("adc[11:0]", {"adc_valid": OWN}),
        ("ADC_DATA[11:0]", {"ADC_VLD": OWN}),
        ("u/adcData[11:0]", {"u/adcValid_r[0:0]": OWN}),
        ("s_axis_tdata_1[11:0]", {"s_axis_tready_1": OWN, "m_axis_tvalid": FOREIGN}),
        ("rx_dout[11:0]", {"rx_dv": OWN, "rx_invalid": FOREIGN}),
        ("adc[11:0]", {"valid_adc": OWN, "valid": FOREIGN}),
        ("adc[11:0]", {"adc_valid_n": LOW}),
        ("data_i[11:0]", {"valid_i": OWN, "valid_o": FOREIGN, "ready_i": FOREIGN, "ready_o": OWN}),
        ("ch1_data[11:0]", {"ch1_rdy": OWN, "ch10_rdy": FOREIGN}),
    ],
)
def test_only_its_own_handshake_gates_a_bus(text, bus, gates):
    others = {"uart_valid": FOREIGN, "state[2:0]": ("ASCII", ["IDLE", "ADD"] * 400), "mode[3:0]": ("HEX", "a5" * 400)}
    assert "400 idle" in same(text(ila({bus: TWICE} | gates | others))).reading


def test_a_gate_can_be_named(text):
    rows = ila({"adc[11:0]": TWICE, "fifo_valid": OWN})
    assert "--valid" in same(text(rows), TWICE[1]).warnings[0]
    same(text(rows, valid=["fifo"]))


def test_numbered_lanes_with_a_valid_each(text):
    first, second = np.repeat(PAIRS, 2, axis=0).T
    probes = {"s10_axis_tdata[11:0]": ("SIGNED", second), "s10_axis_tvalid": ("HEX", [0, 1] * 200)}
    same(text(ila(probes | {"s9_axis_tdata[11:0]": ("SIGNED", first), "s9_axis_tvalid": ("HEX", [1, 0] * 200)})))


def test_a_wide_probe_holds_only_padding(text):
    same(text(ila({"adc[15:0]": ("SIGNED", CODES)})))
    with pytest.raises(InputError, match="do not fit adc.bits"):
        text(ila({"adc[15:0]": ("SIGNED", np.r_[CODES, 3000])})).read()


@pytest.mark.parametrize("grouped", [True, False])
def test_signaltap(text, grouped):
    bits = ", ".join(f"top|adc[{bit}]" for bit in range(11, -1, -1))
    rows = ["Groups:", f"top|adc[11..0] =, {bits}, hexadecimal" * grouped, "Data:"]
    rows += [f"time unit: ns, {'top|adc[11..0], ' * grouped}{bits}, ", "0, " + "X, " * (12 + grouped)]
    rows += [
        f"{n}, {f'{code:03X}h, ' * grouped}{', '.join(f'{code:012b}')}, " for n, code in enumerate(CODES & 0xFFF, 1)
    ]
    assert "1 of X" in same(text(rows)).reading
    rows[20] = "16, " + "X, " * (12 + grouped)
    with pytest.raises(InputError, match="line 21"):
        text(rows).read()


def test_signaltap_with_two_rows_a_clock(text):
    group = "adc[11..0] =, " + ", ".join(f"adc[{bit}]" for bit in range(12)) + ", signed decimal"
    rows = ["Groups:", group, "Data:", "time unit: ns, clk, adc[11..0], ", "0, 0, X, "]
    same(text(rows + [f"{n}, {n % 2}, {code}, " for n, code in enumerate(np.repeat(CODES, 2), 1)]))


CLOCKED = [(code & 0xFFF, 1 - n % 2, clock) for n, code in enumerate(TWICE[1]) for clock in (1, 0)]


def test_litescope_csv(text):
    same(text(["adc_data,adc_valid,scope_clk,", "12,1,1,", *lines("{0:012b}, {1}, {2}, ", CLOCKED)]))


def vcd(clock, changes):
    head = ["$timescale 500000ps $end", "$scope dumped_signals $end", "$var wire 12 ! adc_data $end"]
    head += ['$var wire 1 " adc_valid $end', f"$var wire 1 # {clock} $end", "$unscope $end", "$enddefinitions $end"]
    return [*head, "$dumpvars", "bx !", "bx #", "$end", *changes]


def test_litescope_vcd(text):
    same(text(vcd("scope_clk", lines('#{n}\nb{0:b} !\nb{1} "\nb{2} #', CLOCKED))))


def test_a_real_clock_takes_the_values_before_its_edge(text):
    changes = [f'#{10 * n}\n1#\nb{code:b} !\n1"\n#{10 * n + 5}\n0#' for n, code in enumerate([*CODES & 0xFFF, 0])]
    same(text(vcd("clk", changes)))


def save_wav(path):
    wavfile.write(path, 500_000_000, PAIRS.astype(np.int16))


def save_wav24(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((1, 3, 1_000_000_000, 0, "NONE", ""))
        file.writeframes(CODES.astype("<i4").view(np.uint8).reshape(-1, 4)[:, :3].tobytes())


VARIABLES = {"codes": PAIRS.T, "spectrum": CODES * 1j, "fs": 1e9}


def save_mat73(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file.create_dataset("run/codes", data=PAIRS.T.astype(float), compression="gzip")
        file["spectrum"], file["fs"] = np.zeros((1, 99), [("real", "f8"), ("imag", "f8")]), [[1e9]]
        file["note"] = np.full((99, 1), 65, np.uint16)
        file["note"].attrs["MATLAB_class"] = np.bytes_("char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def save_sigmf(path, data=None, segments=()):
    facts = {"global": {"core:datatype": "ri16_le"}, "captures": segments}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(facts))
    path.with_suffix(".sigmf-data").write_bytes(data or CODES.astype("<i2").tobytes())


def save_archive(path, names=("a",)):
    with tarfile.open(path, "w:gz" if path.suffix == ".gz" else "w") as tar:
        for place, name in enumerate(names):
            save_sigmf(path.parent / name, np.roll(CODES, place).astype("<i2").tobytes())
            for suffix in (".sigmf-data", ".sigmf-meta"):
                tar.add(path.parent / (name + suffix), f"{name}/{name}{suffix}")


CONTAINERS = {
    "c.wav": save_wav,
    "24.wav": save_wav24,
    "c.npy": lambda path: np.save(path, np.asfortranarray(PAIRS)),
    "c.npz": lambda path: np.savez(path, **VARIABLES),
    "packed.npz": lambda path: np.savez_compressed(path, **VARIABLES),
    "c.mat": lambda path: scipy.io.savemat(path, VARIABLES),
    "73.mat": save_mat73,
    "c.sigmf": save_archive,
    "c.sigmf.gz": save_archive,
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_container_is_read_as_one_whatever_its_name(tmp_path, name):
    CONTAINERS[name](path := tmp_path / name)
    same(read_capture(path, SPEC))
    if not name.endswith(".gz"):
        same(read_capture(path.rename(tmp_path / "c.bin"), SPEC, ReadOptions(dtype="int16")))


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_truncated_container_is_refused_or_right(tmp_path, name):
    CONTAINERS[name](path := tmp_path / name)
    whole = path.read_bytes()
    for size in np.linspace(0, len(whole) - 4, 12).astype(int):
        path.write_bytes(whole[:size])
        try:
            same(read_capture(path, SPEC))
        except InputError as error:
            assert name in str(error)


@pytest.mark.parametrize("start", [gzip.compress(b"1", mtime=0), b"TDSm", b"\x0f\x0f:WFM#003", b"fLaC"])
def test_other_containers_are_not_samples(tmp_path, start):
    (tmp_path / "c.bin").write_bytes(start.ljust(400, b"\0"))
    with pytest.raises(InputError, match="Unpack|Export|Convert"):
        read_capture(tmp_path / "c.bin", SPEC, ReadOptions(dtype="int8"))


def test_unwritten_hdf5_is_not_zeros(tmp_path):
    with h5py.File(tmp_path / "c.h5", "w") as file:
        file.create_dataset("codes", (10**12,), "i2", chunks=(400,))[:400] = CODES
    with pytest.raises(InputError, match="never written"):
        read_capture(tmp_path / "c.h5", SPEC)


def test_sigmf_archive_of_two(tmp_path):
    save_archive(tmp_path / "c.sigmf", ("a", "b"))
    with pytest.raises(InputError, match="--recording one of: a, b"):
        read_capture(tmp_path / "c.sigmf", SPEC)
    same(read_capture(tmp_path / "c.sigmf", SPEC, ReadOptions(recording="b")), np.roll(CODES, 1))


def test_sigmf_segments(tmp_path):
    data = b"".join(b"top" + part.astype("<i2").tobytes() for part in np.split(CODES, 2))
    segments = [{"core:sample_start": at, "core:header_bytes": 3, "core:global_index": at} for at in (0, 200)]
    save_sigmf(tmp_path / "c", data, segments)
    same(read_capture(tmp_path / "c", SPEC))
    save_sigmf(tmp_path / "c", data, [segments[0], segments[1] | {"core:global_index": 300}])
    with pytest.raises(InputError, match="missing before sample 200"):
        read_capture(tmp_path / "c", SPEC)
    same(read_capture(tmp_path / "c", SPEC, ReadOptions(skip=200)), CODES[200:])


def test_justify_counts_whatever_the_spare_bits_hold(tmp_path):
    np.save(tmp_path / "c.npy", (CODES * 16 + CODES % 13).astype(np.int16))
    capture = same(read_capture(tmp_path / "c.npy", make_spec(adc__justify="msb")))
    assert capture.reading == ".npy; column 1; rows left out: none; in codes, 4 low bits dropped, signed"


def test_lane_files_of_two_kinds_and_block_sizes(tmp_path):
    lanes = np.resize(PAIRS, (1_100_000, 2)).astype(np.int16)
    np.save(tmp_path / "a.npy", lanes[:, 0])
    np.savez(tmp_path / "b.npz", codes=lanes[:, 1], spectrum=CODES * 1j, fs=5e8)
    capture = same(read_lane_files([tmp_path / "a.npy", tmp_path / "b.npz"], SPEC), lanes.ravel())
    assert (capture.sample_rate, capture.warnings) == (1e9, [])
    assert "lane 1 from b.npz" in capture.reading


@pytest.mark.parametrize(
    ("start", "step", "rows", "message"),
    [(0, 2, 199, "b.csv: ends after 199 .* --count 398"), (4, 2, 200, "2 rows apart"), (0, 4, 200, "rates differ")],
)
def test_lane_files_that_do_not_match(tmp_path, start, step, rows, message):
    paths = [tmp_path / "a.csv", tmp_path / "b.csv"]
    np.savetxt(paths[0], np.c_[2e-9 * np.arange(200), PAIRS[:, 0]])
    np.savetxt(paths[1], np.c_[1e-9 * (start + step * np.arange(200)), PAIRS[:, 1]][:rows])
    with pytest.raises(InputError, match=message):
        read_lane_files(paths, SPEC).read()
    if rows < 200:
        same(read_lane_files(paths, SPEC, ReadOptions(count=398)), CODES[:398])
