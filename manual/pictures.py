"""Draws the manual's diagrams into docs/pictures."""

import io

import numpy as np
import schemdraw
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from schemdraw.logic import TimingDiagram

from bandweave.design import load_spec, make_design
from bandweave.design.spec.spec_file import with_keys
from bandweave.flow.reports.blocks import block_diagram
from bandweave.flow.reports.page import BLUE, GREY, ORANGE, styled

from . import DOCS, ROOT

# WaveJSON: a dot holds the value before it, a digit takes the next of "data", and a bar leaves some clocks out.
TIMING: dict[str, list[dict]] = {
    "stream": [
        {"name": "aclk", "wave": "p....|....."},
        {"name": "s_axis_tvalid", "wave": "1.010|....."},
        {"name": "s_axis_tdata", "wave": "33x3x|.....", "data": ["A", "B", "C"]},
        {"name": "m_axis_tvalid", "wave": "0....|1.010"},
        {"name": "m_axis_tdata", "wave": "x....|44x4x", "data": ["a", "b", "c"]},
    ],
    "stall": [
        {"name": "aclk", "wave": "p.....|....."},
        {"name": "m_axis_tready", "wave": "1.0...|.1..."},
        {"name": "m_axis_tvalid", "wave": "1.....|....."},
        {"name": "m_axis_tdata", "wave": "444...|..444", "data": ["a", "b", "c", "d", "e", "f"]},
        {"name": "s_axis_tready", "wave": "1.....|0...1"},
    ],
    "reset": [
        {"name": "aclk", "wave": "p........|..."},
        {"name": "aresetn", "wave": "10...1...|..."},
        {"name": "s_axis_tvalid", "wave": "1x...01..|..."},
        {"name": "s_axis_tdata", "wave": "3x....333|333", "data": ["", "0", "1"]},
        {"name": "m_axis_tvalid", "wave": "1.0......|.1."},
        {"name": "m_axis_tdata", "wave": "44x......|.44", "data": ["", "", "0", "1"]},
    ],
    "commit": [
        {"name": "bus write", "wave": "5.5..5.x|....", "data": ["BEGIN", "each setting", "COMMIT"]},
        {"name": "m_axis_tvalid", "wave": "1.......|...."},
        {"name": "m_axis_tdata", "wave": "4.......|.6..", "data": ["with the old settings", "with the new"]},
        {"name": "m_axis_tuser", "wave": "0.......|.10."},
    ],
}
# The paper's example, in GHz: the sample rate is 1, and a Nyquist zone ends at 2.5.
_LOW, _EDGE, _HIGH, _SKEW = 2.375, 2.5, 2.775, -0.15
_TONES = {2.45: BLUE, 2.55: ORANGE}


def _halves(axes: Axes, *, folded: bool) -> None:
    """The band's slope tells its ends apart."""
    for ends, colour in (((_LOW, _EDGE), BLUE), ((_EDGE, _HIGH), ORANGE)):
        at = np.array(ends)
        levels = np.interp(at, [_LOW, _HIGH], [0.5, 0.8])
        axes.fill_between(np.abs(at - np.rint(at)) if folded else at, levels, color=colour, alpha=0.55, linewidth=0)
    axes.set(ylim=(0, 1.1), yticks=[], xlabel="GHz")
    axes.spines["left"].set_visible(False)


def folding() -> Figure:
    figure = Figure(figsize=(7, 3.9), layout="constrained")
    analog, sampled = figure.subplots(2)
    _halves(analog, folded=False)
    analog.set(xlim=(2, 3), xticks=[2, _LOW, _EDGE, _HIGH, 3], title="At the ADC's input")
    analog.axvline(_EDGE, color=GREY, linestyle="--")
    for zone, place in ((5, 2.25), (6, 2.75)):
        analog.text(place, 0.93, f"Nyquist zone {zone}", ha="center")
    _halves(sampled, folded=True)
    sampled.set(xlim=(0, 0.5), xticks=[0, 3 - _HIGH, _LOW - 2, 0.5], title="After uniform sampling at 1 GS/s")
    sampled.text((_LOW - 1.5) / 2, 0.93, "the two parts overlap", ha="center")
    for axes in (analog, sampled):
        axes.grid(False)
    return figure


def skewing() -> Figure:
    figure, times = Figure(figsize=(7, 4.4), layout="constrained"), np.linspace(-0.2, 5.2, 2000)
    titles = {0: "Uniform lanes: both tones give the same samples", _SKEW: "Lane 1 is 150 ps early: its samples differ"}
    for axes, (skew, title) in zip(figure.subplots(2), titles.items(), strict=True):
        instants = np.arange(6) + skew * (np.arange(6) % 2)
        for (tone, colour), style in zip(_TONES.items(), ({"ms": 9}, {"ms": 5}), strict=True):
            axes.plot(times, np.cos(2 * np.pi * tone * times), color=colour, linewidth=0.7, alpha=0.45)
            axes.plot(instants, np.cos(2 * np.pi * tone * instants), "o", color=colour, label=f"{tone} GHz", **style)
        axes.set_xticks(instants, [f"{time:g} ns\nlane {index % 2}" for index, time in enumerate(instants)])
        axes.set(title=title, yticks=[], ylim=(-1.2, 1.2))
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()


def _timing(signals: list[dict]) -> str:
    drawing = schemdraw.Drawing(canvas="svg", show=False, bgcolor="white", margin=0.2)
    drawing.add(TimingDiagram({"signal": signals}, risetime=0.1, fontsize=12, datafontsize=11, namecolor="black"))
    return drawing.get_imagedata("svg").decode()


def _blocks(example: str, **keys: object) -> str:
    spec = with_keys(load_spec(ROOT / "examples" / f"{example}.toml"), keys)
    return str(block_diagram(make_design(spec))).replace("<svg ", '<svg xmlns="http://www.w3.org/2000/svg" ')


def main() -> None:
    with styled():
        pictures = {"folding": _svg(folding()), "skewing": _svg(skewing())}
    pictures |= {name: _timing(signals) for name, signals in TIMING.items()}
    pictures["core"] = _blocks("tracking", **{"band.width": "80 MHz", "output.decimation": 8})
    pictures["channels"] = _blocks("channels")
    for name, text in pictures.items():
        (DOCS / "pictures" / f"{name}.svg").write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
