"""The paper's example: its two figures of spectra, and its results beside those of each design method here.

They go into build/paper_figures, or the folder that the command line names. The table is printed.
"""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bandweave.design import Design, load_spec, make_design
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow.reports.page import BLUE, GREY, peak_held, styled
from bandweave.sim import AdcModel, Tones, band_limited_noise, exact_output, sfdr_db, snr_db
from bandweave.sim.metrics import spectrum
from bandweave.sim.signals import Signal

ROOT = Path(__file__).parent.parent
SNR_IN_DB = 61.8
RMS = 7000 * math.sqrt(3)
# The paper does not print its tones. This assumed set has its stated power.
TONES = Tones([0.2, -0.2, 0.0875, -0.0875], 7000 * np.array([1.5, 0.5, 0.5, 0.5]))
PUBLISHED = {("least_squares", 60): "59.6, about 80", ("least_squares", 46): "58.2, 65", ("window", 60): "58.2, 65"}
LONG_WORDS = {"adc.bits": 16, "core.coefficient_bits": 22, "core.output_bits": 20}
BASE = with_keys(load_spec(ROOT / "examples/paper.toml"), LONG_WORDS)


def capture(design: Design, signal: Signal, rms: float, outputs: int) -> np.ndarray:
    adc = replace(AdcModel.from_spec(design.spec), noise=math.sqrt(rms**2 / 2 * 10 ** (-SNR_IN_DB / 10) - 1 / 12))
    return adc.capture(signal, 2 * outputs + design.order)


def reconstruct(design: Design, signal: Signal, rms: float, outputs: int) -> tuple[np.ndarray, float]:
    output = exact_output(design, capture(design, signal, rms, outputs)) / design.gain
    return output, snr_db(output, signal.sample(design.first_output_time, 2, len(output)))


def spectra(panels: dict[str, tuple[np.ndarray, float]], floor_db: float) -> Figure:
    """Each panel is samples and their rate in MS/s, against its own strongest line."""
    figure = Figure(figsize=(7, 0.3 + 1.9 * len(panels)), layout="constrained")
    for axes, (title, (samples, rate)) in zip(figure.subplots(len(panels)), panels.items(), strict=True):
        frequencies, power = spectrum(samples)
        axes.plot(*peak_held(rate * frequencies, 10 * np.log10(power / power.max() + 1e-30), 1024), BLUE, linewidth=0.8)
        axes.set(title=title, xlim=(-rate / 2, rate / 2), ylim=(floor_db, 5), ylabel="dB")
    axes.set_xlabel("MHz")
    return figure


def signal_path(design: Design) -> Figure:
    """The paper's Fig. 1, measured: a band with a slope, so that a mirrored one would show."""
    signal = band_limited_noise(BASE.bandwidth, 7000, period=1 << 14).filtered(lambda at: 10 ** (2.5 * at - 0.5))
    analog = signal.sample(0, 1 / 8, 1 << 17) * np.exp(2j * np.pi * BASE.carrier * np.arange(1 << 17) / 8)
    panels = {
        "The real band-pass signal": (analog.real, 8000),
        "The skewed ADC's samples, at 1 GS/s": (capture(design, signal, 7000, 1 << 13), 1000),
        "The wanted complex baseband, at 500 MS/s": (signal.sample(0, 2, 1 << 13), 500),
        "The core's output": (reconstruct(design, signal, 7000, 1 << 13)[0], 500),
    }
    return spectra(panels, -80)


def four_tones(outputs: dict[str, np.ndarray]) -> Figure:
    """The paper's Fig. 4, with the line at the SFDR that it gives."""
    figure = spectra({title: (output, 500) for title, output in outputs.items()}, -115)
    for axes in figure.axes:
        axes.axhline(-80, color=GREY, linestyle="--", linewidth=1)
    return figure


def main() -> None:
    folder, outputs = Path(sys.argv[1] if sys.argv[1:] else "build/paper_figures"), {}
    flat = band_limited_noise(BASE.bandwidth, 7000, period=1 << 19)
    print("| Method | Order | Paper: SNR, SFDR | SNR, SFDR | SNR, flat signal | Peak error | SNR loss |")
    print("|---" * 7 + "|")
    for method in ("least_squares", "window", "minimax", "wiener"):
        for order in (60, 46):
            design = make_design(with_keys(BASE, {"filter.method": method, "filter.order": order}))
            outputs[method, order], snr = reconstruct(design, TONES, RMS, 40_000)
            sfdr = sfdr_db(outputs[method, order], [2 * frequency for frequency in TONES.frequencies])
            print(
                f"| `{method}` | {order} | {PUBLISHED.get((method, order), '')} | {snr:.1f}, {sfdr:.1f} | "
                f"{reconstruct(design, flat, 7000, 1 << 18)[1]:.2f} | {design.peak_error_db:.1f} | "
                f"{design.snr_loss_db:.2f} |"
            )
    shown = {
        "The paper's method: least squares at order 60": outputs["least_squares", 60],
        "Least squares at order 46": outputs["least_squares", 46],
        "Our default method: minimax at order 46": outputs["minimax", 46],
    }
    folder.mkdir(parents=True, exist_ok=True)
    with styled():
        signal_path(make_design(BASE)).savefig(folder / "paper_signals.png", dpi=110)
        four_tones(shown).savefig(folder / "paper_tones.png", dpi=110)


if __name__ == "__main__":
    main()
