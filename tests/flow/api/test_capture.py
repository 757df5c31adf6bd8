"""The loop from a board to a calibrated core, with the generated top on Verilator behind a pseudo-terminal."""

import os
import subprocess
import threading
import tty
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import serial

from bandweave.boards.host_link import raw_words, top_greeting
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow import calibrate, capture, generate, retune
from bandweave.sim import AdcModel, Tones, image_rejection_db, verilator
from bandweave.sim.metrics import image_frequencies
from bandweave.sim.packing import output_from_bytes
from support import ROOT, load_driver, make_spec, run_json

# A slow clock keeps the UART's bits short. The carrier is as high as ever, so picoseconds matter as much.
RATE, LOOP, DIVISOR = 4_608_000, 16384, 20
BUFFERS = """
module IBUF(input I, output O); assign O = I; endmodule
module OBUF(input I, output O); assign O = I; endmodule
module BUFG(input I, output O); assign O = I; endmodule
module OBUFT(input I, T, output O); assign O = I; endmodule
module FDCE(input C, CE, CLR, D, output reg Q); always @(posedge C) Q <= D; endmodule
"""
PORTS = {
    "CLOCK": "user_clock_0___05Fio",
    "LANE0": "user_lanes_0___05Fio",
    "LANE1": "user_lanes_1___05Fio",
    "RECEIVE": "uart_0___05Frx___05Fio",
    "TRANSMIT": "uart_0___05Ftx___05Fio",
}


@pytest.fixture(scope="module")
def core(tmp_path_factory):
    pins = [f"pmod_{header}:{pin}" for header in range(3) for pin in (1, 2, 3, 4, 7, 8, 9, 10)]
    spec = make_spec(
        adc__sample_rate=RATE,
        adc__skews=[0, 0.25 / 558.0625],
        adc__coding="offset_binary",
        band__center=558.0625 * RATE,
        band__width=0.16 * RATE,
        filter__order=14,
        core__reloadable=True,
        pins={"clock": "pmod_3:1", "lanes": [pins[:12], pins[12:]]},
    )
    return generate(spec, tmp_path_factory.mktemp("board"), board="arty_a7_35t")


@contextmanager
def terminal():
    board, host = os.openpty()
    tty.setraw(host)
    try:
        yield board, os.ttyname(host)
    finally:
        os.close(host)
        os.close(board)


@pytest.mark.long
def test_a_skew_5_ps_off_is_captured_calibrated_and_loaded(core, tmp_path, capsys):
    spec, folder = core.design.spec, core.manifest.parent
    (tmp_path / "top.v").write_text(BUFFERS + (folder / "core_top.v").read_text() + core.verilog.read_text())
    macros = [f"-D{macro}={port}" for macro, port in PORTS.items()]
    verilator.build_plain(Path("top.v"), "core_top", ROOT / "tests/benches/board_top.cpp", macros, tmp_path)
    adc = replace(AdcModel.from_spec(spec), skews=[0, spec.adc.skews[1] + 5e-12 * RATE], noise=0.3)

    def feed(cycles):
        codes = adc.capture(Tones([cycles / LOOP], [1900]), LOOP)
        (codes + 2048).astype("<u2").tofile(tmp_path / "lanes.bin")

    def image_db(port, cycles):
        with serial.Serial(port, 115200, timeout=60) as line:
            line.write(b"S")
            output = np.frombuffer(line.read(4096), "<i2").astype(float).view(complex)
        return -image_rejection_db(output, 2 * cycles / LOOP, image_frequencies(cycles / LOOP, spec.carrier, 1))

    with terminal() as (board, port):
        feed(701)
        top = subprocess.Popen([tmp_path / "program", str(board), str(DIVISOR)], cwd=tmp_path, pass_fds=[board])
        try:
            before = image_db(port, 701)
            status, result, _ = run_json(capsys, "capture", folder, "--port", port, "-o", tmp_path / "high.npy")
            assert (status, result["samples"], result["warnings"]) == (0, 16384, [])
            feed(-455)
            capture(folder, port, tmp_path / "low.npy")
            measured = calibrate(spec, [tmp_path / "low.npy", tmp_path / "high.npy"], tmp_path / "measured.toml")
            retune(folder, measured.path, tmp_path / "measured.json")
            with serial.Serial(port, 115200, timeout=60) as line:
                load_driver(core).Driver.over_uart(line).load(tmp_path / "measured.json")
            feed(203)
            after = image_db(port, 203)
        finally:
            top.kill()
            top.wait()
    print(f"image {before:.1f} dB, then {after:.1f} dB")
    assert before > -35
    assert after <= -70


@pytest.mark.parametrize(
    ("fault", "message"), [("silent", "no answer"), ("other top", "another design"), ("lost byte", "bytes came")]
)
def test_a_bad_link_writes_nothing(core, tmp_path, capsys, monkeypatch, fault, message):
    spec = core.design.spec
    monkeypatch.setattr("bandweave.flow.api.capture._SILENCE_SECONDS", 0.3)
    answers = {
        "silent": [],
        "other top": [top_greeting(with_keys(spec, {"adc.justify": "msb"}))],
        "lost byte": [top_greeting(spec), bytes(4 * raw_words(spec) - 1)],
    }

    def answer(board):
        for octets in answers[fault]:
            os.read(board, 1)
            with open(board, "wb", closefd=False) as file:
                file.write(octets)

    with terminal() as (board, port):
        threading.Thread(target=answer, args=[board], daemon=True).start()
        status, result, _ = run_json(
            capsys, "capture", core.manifest.parent, "--port", port, "-o", tmp_path / "raw.npy"
        )
    assert status == 1
    assert message in result["error"]
    assert not list(tmp_path.iterdir())


def test_bad_arguments(core, small_core, tmp_path, capsys):
    for folder, output, message in [
        (core.manifest, "raw.npy", "--port: cannot use"),
        (core.manifest, "raw.csv", "End the name in .npy"),
        (small_core.manifest, "raw.npy", "no ADC top"),
    ]:
        status, result, _ = run_json(capsys, "capture", folder, "--port", tmp_path / "absent", "-o", tmp_path / output)
        assert status == 2
        assert message in result["error"]


@pytest.mark.long
def test_a_digit_chooses_the_channel_whose_output_is_sent(core, tmp_path):
    centers, tone = [(558.0625 + side) * RATE for side in (-0.03, 0.02)], 112 / LOOP
    channels = [{"center": center, "width": 0.09 * RATE, "rate": RATE / 4} for center in centers]
    spec = with_keys(core.design.spec, {"core": None, "channel": channels, "filter.order": 6})
    made = generate(spec, tmp_path, board="arty_a7_35t")
    (tmp_path / "top.v").write_text(BUFFERS + (tmp_path / "core_top.v").read_text() + made.verilog.read_text())
    macros = [f"-D{macro}={port}" for macro, port in PORTS.items()]
    verilator.build_plain(Path("top.v"), "core_top", ROOT / "tests/benches/board_top.cpp", macros, tmp_path)
    (AdcModel.from_spec(spec).capture(Tones([tone], [1900]), LOOP) + 2048).astype("<u2").tofile(tmp_path / "lanes.bin")
    with terminal() as (board, port), serial.Serial(port, 115200, timeout=60) as line:
        top = subprocess.Popen([tmp_path / "program", str(board), str(DIVISOR)], cwd=tmp_path, pass_fds=[board])
        try:
            for command, offset in ((b"S", 0.03), (b"1S", -0.02), (b"0S", 0.03)):
                line.write(command)
                output = output_from_bytes(
                    made.design.channels[0], line.read(128 * made.design.channels[0].output_word.width)
                )
                turns = np.angle(np.vdot(output[-99:-1], output[-98:])) / (2 * np.pi)
                assert turns == pytest.approx(4 * (tone + offset), abs=1e-3)
        finally:
            top.kill()
            top.wait()
