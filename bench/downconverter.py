"""maia-hdl's downconverter beside a one-lane core of ours: one real ADC, one channel, the same clock and accuracy.

Both are simulated on the same tones, and counted by Yosys for the 7 series, which is maia-hdl's home.
"""

import itertools
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import scipy
from amaranth import Elaboratable, Module, Signal
from amaranth.back import rtlil
from amaranth.lib.memory import Memory
from amaranth.sim import Simulator
from maia_hdl import fir
from maia_hdl.clknx import ClkNxCommonEdge
from maia_hdl.ddc import DDC
from maia_hdl.pluto_platform import PlutoPlatform

from bandweave.boards.catalog import SERIES7
from bandweave.boards.synthesis import synthesize
from bandweave.boards.yowasp import run_tool
from bandweave.design import Spec, parse_spec
from bandweave.flow import generate, simulate_stream

FOLDER = Path(__file__).parent.parent / "build" / "bench" / "downconverter"
# maia-hdl's mixer has 10 bits of phase, so its spurs allow no more than this.
TARGET_DB = -60
RATE, CENTER, WIDTH, BAND = 61.44e6, 13.1713e6, 1.536e6, (4e6, 26e6)
# Its first two filters. The third is bypassed, and synthesis removes it.
FIRST, SECOND = 16, 2
DECIMATION, CLOCKS = FIRST * SECOND, 3
# From the center: across the channel, and at the edges of the nearest ranges that fold onto it.
INSIDE = [-0.49 * WIDTH, 0.13 * WIDTH, 0.49 * WIDTH]
OUTSIDE = [fold * RATE / DECIMATION + edge * WIDTH for fold in (-2, 1, 2, 4) for edge in (-0.49, 0.49)]
SETTLING, OUTPUTS, AMPLITUDE = 64, 256, 2000


def our_spec(*, tunable: bool) -> Spec:
    return parse_spec(
        {
            "adc": {"sample_rate": RATE, "skews": [0], "bits": 12},
            "band": {"center": sum(BAND) / 2, "width": BAND[1] - BAND[0]},
            "filter": {"peak_error_db": TARGET_DB},
            "core": {"family": "series7", "clocks_per_word": CLOCKS, "output_bits": 16},
            "channel": [{"center": CENTER, "width": WIDTH, "rate": RATE / DECIMATION, "tunable": tunable}],
        }
    )


def _low_pass(length: int, factor: int, rate: float) -> np.ndarray:
    """Equiripple, and like ours free wherever nothing folds onto the channel."""
    folds = rate / factor * np.arange(factor // 2 + 1)
    edges = np.clip(np.add.outer(folds, [-WIDTH / 2, WIDTH / 2]), 0, rate / 2)
    return scipy.signal.remez(length, edges.ravel(), folds == 0, fs=rate)


def maia_taps() -> tuple[int, np.ndarray, np.ndarray]:
    """The narrowest coefficients, and then the fewest, that meet the target."""
    channel = np.linspace(-WIDTH / 2, WIDTH / 2, 101)
    offsets = np.add.outer(RATE / DECIMATION * np.arange(DECIMATION // 2 + 1), channel)
    first = FIRST * _low_pass(2 * CLOCKS * FIRST, FIRST, RATE)
    for bits, length in itertools.product(range(8, 19), range(24, 64, SECOND)):
        taps = [np.rint(one * 2 ** (bits - 2)) for one in (first, _low_pass(length, SECOND, RATE / FIRST))]
        gains = [
            np.abs(scipy.signal.freqz(one / 2 ** (bits - 2), worN=offsets.ravel(), fs=rate)[1])
            for one, rate in zip(taps, (RATE, RATE / FIRST), strict=True)
        ]
        gain = (gains[0] * gains[1] / FIRST).reshape(offsets.shape)
        if max(np.max(np.abs(gain[0] - 1)), np.max(gain[1:])) <= 10 ** (TARGET_DB / 20):
            return bits, taps[0].astype(int), taps[1].astype(int)
    raise AssertionError("maia-hdl's filters cannot meet the target")


class _Rom(fir.Coefficients):
    """Our taps are constants, so maia-hdl's are too. ``words`` are in the order that they are read."""

    def __init__(self, words: list[int], width: int, awidth: int) -> None:
        super().__init__(width=width, awidth=awidth)
        self.words = words

    def elaborate(self, platform: object) -> Module:
        m = Module()
        m.submodules.rom = rom = Memory(shape=self.rdata.shape(), depth=len(self.words), init=self.words)
        port = rom.read_port()
        m.d.comb += port.addr.eq(self.raddr)
        m.d.sync += self.rdata.eq(port.data)
        return m


class Maia(Elaboratable):
    """The DDC with a real input, and with every setting tied off that ours has not got."""

    def __init__(self, *, tunable: bool) -> None:
        self.bits, self.first, self.second = maia_taps()
        self.ddc = DDC("fast", coeff_width=self.bits, macc_trunc=[self.bits - 2] * 3)
        self.frequency = Signal(28, init=round(CENTER / RATE * 2**28))
        self.ports = [self.ddc.re_in, self.ddc.strobe_in, self.ddc.re_out, self.ddc.im_out, self.ddc.strobe_out]
        self.ports += [self.frequency] * tunable

    def with_roms(self) -> mock._patch:
        """To elaborate it in. The first filter's two multipliers take every other tap of each phase."""
        first, second = (
            taps.reshape(-1, step)[:, ::-1].T for taps, step in ((self.first, FIRST), (self.second, SECOND))
        )
        tables = iter([first[:, 0::2], first[:, 1::2], second, np.zeros(2, int), np.zeros(2, int)])
        return mock.patch.object(fir, "Coefficients", lambda **size: _Rom(next(tables).ravel().tolist(), **size))

    def elaborate(self, platform: object) -> Module:
        m, ddc = Module(), self.ddc
        m.submodules.ddc, m.submodules.edge = ddc, (edge := ClkNxCommonEdge("sync", "fast", CLOCKS))
        m.d.comb += [
            ddc.common_edge.eq(edge.common_edge),
            ddc.enable_input.eq(1),
            ddc.frequency.eq(self.frequency),
            ddc.decimation1.eq(FIRST),
            ddc.decimation2.eq(SECOND),
            ddc.operations_minus_one1.eq(CLOCKS - 1),
            ddc.operations_minus_one2.eq(len(self.second) // SECOND - 1),
            ddc.bypass3.eq(1),
        ]
        return m


def maia_verilog(*, tunable: bool) -> str:
    """By way of RTLIL: Amaranth's own Verilog for a branch on a tied-off setting does not parse."""
    core = Maia(tunable=tunable)
    FOLDER.mkdir(parents=True, exist_ok=True)
    with core.with_roms():
        (FOLDER / "maia.il").write_text(rtlil.convert(core, name="core", ports=core.ports, platform=PlutoPlatform()))
    run_tool("yosys", ["-q", "-p", "read_rtlil maia.il; proc; memory_collect; write_verilog maia.v"], FOLDER)
    return (FOLDER / "maia.v").read_text()


def maia_output(codes: np.ndarray) -> np.ndarray:
    """In units of the input's envelope."""
    core, output = Maia(tunable=False), []
    with core.with_roms():
        simulator = Simulator(core)
    simulator.add_clock(CLOCKS * 4e-9, phase=2e-9)
    simulator.add_clock(4e-9, phase=2e-9, domain="fast")

    async def play(bench) -> None:
        bench.set(core.ddc.strobe_in, 1)
        for code in codes.tolist():
            bench.set(core.ddc.re_in, code)
            *_, is_new, real, imaginary = await bench.tick().sample(
                core.ddc.strobe_out, core.ddc.re_out, core.ddc.im_out
            )
            output.extend([complex(real, imaginary)] * is_new)

    simulator.add_testbench(play)
    simulator.run()
    return np.array(output) * 2 / FIRST


def tones() -> np.ndarray:
    times = np.arange((OUTPUTS + 2 * SETTLING) * DECIMATION) / RATE
    waves = np.cos(2 * np.pi * np.outer(CENTER + np.array(INSIDE + OUTSIDE), times))
    return np.rint(AMPLITUDE * waves).astype(int).ravel()


def errors(output: np.ndarray) -> Iterator[float]:
    """For each tone: its gain's error, and the largest other line in the channel."""
    window = scipy.signal.windows.kaiser(OUTPUTS, 12)
    times = np.arange(OUTPUTS) * DECIMATION / RATE
    lines = np.exp(-2j * np.pi * np.outer(np.linspace(-WIDTH / 2, WIDTH / 2, 2001), times)) * window / window.sum()
    for index, offset in enumerate(INSIDE + OUTSIDE):
        own = output[index * (OUTPUTS + 2 * SETTLING) + SETTLING :][:OUTPUTS] / AMPLITUDE
        if offset in INSIDE:
            tone = np.exp(2j * np.pi * offset * times)
            gain = np.average(own / tone, weights=window)
            own = own - gain * tone
            yield abs(abs(gain) - 1)
        yield np.max(np.abs(lines @ own))


def _row(name: str, text: str, output: np.ndarray) -> None:
    counted = synthesize(text, "core", SERIES7, FOLDER / "synthesis")
    print(f"| {name} | {20 * np.log10(max(errors(output))):.1f} |", " | ".join(map(str, counted.values())), "|")


def main() -> None:
    print("| Core | Worst line, dB | LUTs | Flip-flops | DSP | Block RAMs of 18 Kb |\n" + "|---" * 6 + "|")
    theirs = maia_output(tones())
    for tunable, kind in ((False, "one center"), (True, "tunable")):
        _row(f"maia-hdl, {kind}", maia_verilog(tunable=tunable), theirs)
        ours = generate(our_spec(tunable=tunable).model_copy(update={"name": "core"}), FOLDER, force=True)
        output = simulate_stream(ours.manifest, tones()).output / ours.design.channels[0].gain
        _row(f"bandweave, {kind}", (FOLDER / "core.v").read_text(), output)


if __name__ == "__main__":
    main()
