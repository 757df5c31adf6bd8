"""Specs and helpers that many tests share."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from amaranth.hdl import ClockDomain, Module
from amaranth.sim import Simulator

from bandweave.design import parse_spec
from bandweave.design.spec.spec_file import with_keys
from bandweave.design.stages.budget import tone_budget
from bandweave.flow import calibrate, simulate
from bandweave.flow.api.simulate import play
from bandweave.flow.cli import main
from bandweave.flow.manifest import load_core
from bandweave.hdl import Reconstructor
from bandweave.sim import AdcModel, Tones, ideal_output, image_rejection_db
from bandweave.sim.checker import check_trace
from bandweave.sim.metrics import image_frequencies
from bandweave.sim.packing import unpack_output
from bandweave.sim.stimuli import Stimulus

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
CAPTURES = ROOT.parent / "shared" / "captures"

needs_captures = pytest.mark.skipif(not CAPTURES.is_dir(), reason="../shared/captures is absent")
needs_icarus = pytest.mark.skipif(
    not shutil.which("iverilog") and not os.environ.get("CI"), reason="Icarus is optional outside CI"
)

# Skews and a band for each lane count, in units of the sample rate. All but the first cross a Nyquist boundary.
PATTERNS = {
    1: ([0], 1.27, 0.25),
    2: ([0, -0.15], 2.575, 0.4),
    3: ([0, 0.11, -0.12], 1.54, 0.2),
    4: ([0, -0.15, 0.01, -0.14], 2.575, 0.3),
    5: ([0, 0.18, -0.36, -0.26, -0.14], 1.51, 0.18),
    8: ([0, -0.15, 0.01, -0.14, 0, -0.16, -0.01, -0.15], 2.575, 0.25),
}


def make_spec(lanes=2, **keys):
    """A spec at 1 GS/s; the paper's for two lanes. Keys are written ``filter__order=46``."""
    skews, center, width = PATTERNS[lanes]
    tables = {
        "adc": {"sample_rate": 1e9, "skews": skews, "bits": 12},
        "band": {"center": round(center * 1e9), "width": round(width * 1e9)},
        "filter": {"order": 60},
    }
    return with_keys(parse_spec(tables), {key.replace("__", "."): value for key, value in keys.items()})


def four_tones(scale):
    """The paper does not print its tones. This assumed set has its stated power of 3, times ``scale`` squared."""
    return Tones([0.2, -0.2, 0.0875, -0.0875], scale * np.array([1.5, 0.5, 0.5, 0.5]))


def through_verilog(folder, *captures, simulator="verilator"):
    """x_c in codes out of the Verilog in ``folder`` for each array of codes, checked bit for bit on the way."""
    core = load_core(folder)
    spec = core.design.spec
    stimuli = [Stimulus("test", codes[: len(codes) // spec.frame * spec.frame]) for codes in captures]
    outputs = []
    for stimulus, trace in zip(stimuli, play(core, stimuli, simulator), strict=True):
        assert check_trace(core.design, stimulus, trace, core.latency).failure is None
        outputs.append(unpack_output(core.design, trace.words) / core.design.gain)
    return outputs


def run_exported_bench(folder, name="core"):
    """PASS or FAIL, from Icarus."""
    subprocess.run(["iverilog", "-g2005", f"{name}_tb.v", f"{name}.v"], cwd=folder, check=True)
    return subprocess.run(["vvp", "-n", "a.out"], cwd=folder, capture_output=True, text=True).stdout.splitlines()[-1][
        :4
    ]


def run_json(capsys, *arguments):
    """Run a command with --json: its exit status, its one JSON object, and its standard error."""
    status = main([*map(str, arguments), "--json"])
    printed = capsys.readouterr()
    return status, json.loads(printed.out), printed.err


def run_bench(block, bench):
    simulator = Simulator(block)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()


def worst_image_db(design, adc, offsets):
    """The strongest image that ``design`` leaves of noiseless tones through the model ``adc``."""
    worst = np.inf
    for offset in offsets:
        output = ideal_output(design, replace(adc, noise=0).analog(Tones([offset], [1000]), 4000))
        images = image_frequencies(offset, design.spec.carrier, design.spec.filter_count)
        worst = min(worst, image_rejection_db(output, 2 * offset, images))
    return -worst


def uart_levels(data):
    return [level for byte in data for level in (0, *(byte >> bit & 1 for bit in range(8)), 1)]


def decode_uart(line, divisor):
    data, at = [], 0
    while at < len(line) - 10 * divisor:
        if line[at]:
            at += 1
            continue
        bits = line[at + divisor // 2 :: divisor][:10]
        assert bits[9] == 1
        data.append(sum(bit << place for place, bit in enumerate(bits[1:9])))
        at += 9 * divisor + divisor // 2
    return bytes(data)


def load_driver(core):
    """The driver module that ``generate`` wrote."""
    source = importlib.util.spec_from_file_location(
        "driver", core.manifest.with_name(f"{core.manifest.stem}_driver.py")
    )
    module = importlib.util.module_from_spec(source)
    source.loader.exec_module(module)
    return module


class BusModel:
    """A core in Amaranth's simulator, with blocking reads and writes. Any error response fails the test."""

    def __init__(self, design, words=()):
        self.core, self.writes, self.words = Reconstructor(design), [], iter(words)
        self._request = self._answer = None
        top, self._resetting = Module(), 0
        top.domains.sync = self._domain = ClockDomain()
        top.submodules.core = self.core
        self._simulator = Simulator(top)
        self._simulator.add_clock(1e-6)
        self._simulator.add_testbench(self._master, background=True)
        self._simulator.add_testbench(self._source, background=True)

    def write(self, address, value):
        self.writes.append((address, value))
        self._exchange({"awaddr": address, "wdata": value, "wstrb": 15}, ["aw", "w"], "b")

    def reset(self):
        self._resetting = 4

    def read(self, address):
        return self._exchange({"araddr": address}, ["ar"], "r")

    def _exchange(self, *request):
        self._request = request
        while self._request:
            self._simulator.advance()
        assert self._answer[0] == 0, f"SLVERR for {request[0]}"
        return self._answer[1]

    async def _source(self, context):
        for word in self.words:
            context.set(self.core.i.payload, word)
            context.set(self.core.i.valid, 1)
            await context.tick()
        context.set(self.core.i.valid, 0)

    async def _master(self, context):
        def port(channel, name=""):
            return getattr(self.core.bus, channel + name)

        while True:
            context.set(self._domain.rst, self._resetting > 0)
            await context.tick()
            if self._resetting:
                self._resetting -= 1
                continue
            if not self._request:
                continue
            values, channels, response = self._request
            for name, value in values.items():
                context.set(port(name), value)
            for channel in channels:
                context.set(port(channel, "valid"), 1)
                await context.tick().until(port(channel, "ready"))
                context.set(port(channel, "valid"), 0)
            context.set(port(response, "ready"), 1)
            sampled = context.tick().sample(port(response, "resp"), port("rdata"))
            self._answer, self._request = await sampled.until(port(response, "valid")), None


def check_example(core):
    result = simulate(core.manifest)
    assert result.passed
    predicted = min(tone_budget(one).snr_db for one in core.design.outputs)
    print(f"{core.design.spec.name}: SNR {result.snr_db:.2f} dB, predicted {predicted:.2f} dB")
    assert result.snr_db == pytest.approx(predicted, abs=0.5)
    page = core.report.read_text()
    assert f"{predicted:.1f}" in page
    pictures = 5 + (len(core.design.unlike_outputs) if core.design.channels else 0)
    spec = core.design.spec
    # Uniform lanes that give their own samples back have no error in the band to draw.
    is_exact = spec.output.is_real and not (any(spec.adc.skews) or core.design.firs)
    assert ("The filters are exact" in page) == is_exact
    pictures -= is_exact
    assert page.count("<svg") == pictures + (core.design.spec.bandwidth < 0.1) + 2 * bool(
        core.design.tracker or core.design.coverage
    )
    assert not re.search(r'https?:|src=|href="[^#]', page)


def calibrated(tmp_path, spec, *records, **options):
    paths = [tmp_path / f"{index}.npy" for index in range(len(records))]
    for path, codes in zip(paths, records, strict=True):
        np.save(path, codes)
    return calibrate(spec, paths, tmp_path / "new.toml", **options)


def slightly_off(spec, noise=0.5):
    lanes = spec.adc.lanes
    signs = np.resize([0, 1, -1, 0.5, -0.7], lanes)
    return replace(
        AdcModel.from_spec(spec),
        skews=spec.adc.skews + 0.005 * signs,
        gains=1 + 0.02 * signs,
        offsets=3 * np.cos(np.arange(lanes)),
        noise=noise,
    )
