"""``simulate``: checking a generated core against the references."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bandweave.design import Design, InputError
from bandweave.design.filters.tap_grid import Complexes, Integers
from bandweave.design.spec.errors import ToolError
from bandweave.design.stages.budget import noisiest_outputs
from bandweave.hdl import AxisCore
from bandweave.hdl.overflow import wrapping_register
from bandweave.hdl.reconstructor import core_latency
from bandweave.lab import ReadOptions
from bandweave.lab.files.capture import Capture
from bandweave.sim.checker import Check, check_trace, make_script, script_of
from bandweave.sim.claims import check_analytic, check_claims, check_rejection
from bandweave.sim.compiled import Run as CompiledRun
from bandweave.sim.compiled import run_compiled
from bandweave.sim.drift import SceneRun, check_drift, check_scene, follow_model, scene_conditions
from bandweave.sim.packing import pack_input, unpack_output
from bandweave.sim.player import Run, Script, Trace
from bandweave.sim.scenes import make_scene
from bandweave.sim.simulator_choice import choose_simulator
from bandweave.sim.simulators import play_amaranth, play_verilog
from bandweave.sim.stimuli import (
    REJECTED,
    Stimulus,
    measure_tone,
    samples_for,
    scaled_count,
    standard_stimuli,
    tone_stimulus,
)

from ..arguments import AnyPath, Progress, silent
from ..captures import Paths, open_capture, reading_of
from ..core_folder import GENERATED, check_product
from ..manifest import SavedCore, load_core
from ..outputs import staged, write_file
from ..ownership import remember

# Outputs of the measuring tone, and words of each random stimulus: fewer on the slow simulators.
_LENGTHS = {"verilator": (32768, 2000), "icarus": (2048, 300), "amaranth": (1024, 100)}
_SCENE_CLOCKS = 1 << 22
# A scene's input and output pass through the temporary folder, at up to 12 bytes a sample.
MAX_SCENE_SAMPLES = 1 << 28


@dataclass(frozen=True)
class Simulated:
    """The results of ``simulate``.

    ``simulator`` names the one that ran. ``checks`` has an entry for each stimulus or property that was checked, with
    its ``name``, the number of ``outputs`` that it covered, and ``failure``, which is ``None`` or says what went wrong.

    ``snr_db`` and ``sfdr_db`` are measured on the output for a full-scale tone with the ADC's noise; with channels they
    are the worst channel's. Both are ``None`` if that tone's run failed.

    ``waveform`` is the path of the waveform file, if one was asked for. ``warnings`` tell of a fallback to another
    simulator, and of doubts about the capture. ``readings`` says how the capture was read, if one was played.

    If a scene was run, ``plot`` is the path of its picture, and ``scene`` is a dictionary that sums it up: its ``name``
    and length in ``clocks``; the image level at its start and end, ``first_image_db`` and ``last_image_db``;
    the core's ``target_db``; the largest errors of the lanes, ``skew_error_ps`` and, as a ratio, ``gain_error``;
    ``last_bound_db``, the tracker's own upper bound on the image at the end, or ``None`` if it has none yet;
    ``locked_from``, the input word at which the tracker first locked, or ``None``; ``locked_share``, the fraction of
    the run for which it was locked; and ``holds``, the fraction for which each of the flags of ``Streamed.holds`` was
    set, if it ever was.
    """

    simulator: str
    checks: tuple[Check, ...]
    snr_db: float | None
    sfdr_db: float | None
    waveform: Path | None
    warnings: tuple[str, ...]
    readings: tuple[str, ...] = ()
    scene: dict[str, Any] | None = None
    plot: Path | None = None

    @property
    def passed(self) -> bool:
        """Whether none of ``checks`` failed."""
        return not any(check.failure for check in self.checks)


def simulate(
    directory: AnyPath,
    *,
    simulator: str | None = None,
    waveform: bool = False,
    capture: Paths | None = None,
    options: ReadOptions | None = None,
    lane_files: bool = False,
    scene: str | None = None,
    clocks: int | None = None,
    force: bool = False,
    progress: Progress = silent,
) -> Simulated:
    """Run a generated core on a set of test signals, and check its output bit for bit against the model.

    ``directory`` is the folder that ``generate`` wrote, or the manifest in it. Returns a ``Simulated``. A mismatch
    raises no error: the result's ``passed`` is false.

    ``simulator`` is ``"verilator"``, ``"icarus"`` or ``"amaranth"``. The last runs the design saved in the manifest,
    and does not check the Verilog file. The default is the first of the three that is installed, with an entry in the
    result's ``warnings`` if that is not Verilator. ``waveform`` leaves a VCD file beside the Verilog, or an FST file
    from Icarus.

    ``capture`` is a file of raw ADC samples, whose start is played as one more test signal. With ``lane_files`` it is a
    list of one file for each lane. ``options`` is a ``ReadOptions`` that says how to read it.

    ``scene`` is a name in ``bandweave.sim.SCENES``. A tracking core is then also run on that signal, with lanes that
    are off from the spec, and a plot of its image over time is left beside the Verilog. This needs Verilator.
    ``clocks`` is the length of that run in input words, by default about four million.

    ``force`` allows replacing files that bandweave did not write. ``progress`` is called with a line of text as each
    long step starts.
    """
    simulator, fallback = choose_simulator(simulator)
    core = _core_for(simulator, directory)
    clocks, plot = _scene_length(core, simulator, scene, clocks), core.verilog.with_suffix(".png") if scene else None
    if plot:
        check_product(core.manifest, plot, force=force)
    design, (outputs, words) = core.design, _LENGTHS[simulator]
    stimuli, tones = standard_stimuli(design, latency=core.latency, words=words), {}
    for number in noisiest_outputs(design):
        output = design.outputs[number]
        name = "full-scale tone" + (f" in channel {number}" if design.channels else "")
        tones[number] = tone_stimulus(output, scaled_count(output, outputs, outputs // 256 + 56), name)
    source = open_capture(capture, design.spec, options, lane_files) if capture else None
    if source:
        stimuli.append(_captured(design, source, limit=max(128 * outputs, samples_for(design, 16))))
    elif lane_files:
        raise InputError("--lane-files: no capture files were given. Give --capture once for each lane.")
    last, stimuli = len(stimuli) - bool(source), [*stimuli, *tones.values()]
    waves = core.verilog.with_suffix(".fst" if simulator == "icarus" else ".vcd") if waveform else None
    if waves:
        check_product(core.manifest, waves, force=force)

    progress(f"Building and running {design.spec.name} on {simulator}")
    with staged(waves.parent) if waves else contextlib.nullcontext() as scratch:
        traces = play(core, stimuli, simulator, waveform=scratch / waves.name if scratch and waves else None)
    remember([waves] if waves else [], GENERATED)
    progress("Comparing with the references")
    checks = tuple(check_trace(design, *run, core.latency) for run in zip(stimuli, traces, strict=True))
    snr_db = sfdr_db = None
    if not any(check.failure for check in checks[-len(tones) :]):
        answers = zip(tones, traces[-len(tones) :], strict=True)
        measured = [_measured(core, number, trace.outputs[number]) for number, trace in answers]
        snr_db, sfdr_db = min(one[0] for one in measured), min(one[1] for one in measured)
        claims = *(one[2] for one in measured), check_claims(design, core.claims)
        more = [check_drift(core.verilog, design, core.latency)] if design.tracker and simulator == "verilator" else []
        leaks = (trace for stimulus, trace in zip(stimuli, traces, strict=True) if stimulus.name == REJECTED)
        more += [
            _named(check_rejection(one, unpack_output(one, trace.outputs[number].words)), design, number)
            for trace in leaks
            for number, one in enumerate(design.outputs)
            if trace.outputs[number].words
        ]
        if (packet := design.spec.core.packet) and not any(one.packet_ends for run in traces for one in run.outputs):
            more.append(Check("the end of a packet", 0, None, verdict=f"not checked: no stimulus gives {packet} words"))
        if core.is_current:
            more.append(Check("no register wraps", 0, wrapping_register(design), verdict="holds"))
        checks = (*checks[:last], *more, *claims, *checks[last:])
    summary = None
    if scene and plot:
        progress(f"Running the scene {scene} for {clocks:,} clocks")
        run, more = check_scene(core.verilog, design, core.latency, scene, clocks)
        checks, summary = (*checks, *more), run.summary() | scene_conditions(design)
        _draw(design, run, plot)
    doubts, readings = (source.warnings, (reading_of(capture, source),)) if source and capture else ((), ())
    return Simulated(simulator, checks, snr_db, sfdr_db, waves, (*fallback, *doubts), readings, summary, plot)


def _measured(core: SavedCore, number: int, trace: Trace) -> tuple[float, float, Check]:
    """One output's SNR and SFDR with its measuring tone, and whether that is as the manifest says."""
    output = core.design.outputs[number]
    tone = unpack_output(output, trace.words)
    snr_db, sfdr_db = measure_tone(output, tone)
    return snr_db, sfdr_db, _named(check_analytic(output, core.claims, snr_db, len(tone)), core.design, number)


def _named(check: Check, design: Design, number: int) -> Check:
    return replace(check, name=f"{check.name} in channel {number}") if design.channels else check


def _scene_length(core: SavedCore, simulator: str, scene: str | None, clocks: int | None) -> int:
    """Refuses a scene that cannot be run, before anything else takes time."""
    if not scene:
        if clocks is not None:
            raise InputError("--clocks: it is the length of a scene. Add --scene.")
        return 0
    if not core.design.tracker:
        raise InputError(f"--scene: {core.manifest} has no tracker. Regenerate it with an automatic [tracking].")
    if simulator != "verilator":
        raise InputError(f"--scene: it takes millions of clocks, too many for {simulator}. Use Verilator.")
    make_scene(scene, core.design.spec)
    epoch, most = core.design.tracker.epoch, MAX_SCENE_SAMPLES // core.design.spec.samples_per_clock
    if clocks is not None and not epoch < clocks <= most:
        raise InputError(
            f"--clocks: give more than {epoch}, which is one of the tracker's measuring periods, and at most {most}."
        )
    return clocks or min(max(_SCENE_CLOCKS, 4 * epoch), most)


def _draw(design: Design, run: SceneRun, path: Path) -> None:
    from ..reports.drift import scene_axes  # matplotlib is slow to import.
    from ..reports.page import picture, styled

    with styled():
        remember([write_file(path, picture(scene_axes(design, run), path.suffix))], GENERATED)


Holds = dict[str, NDArray[np.bool_]]


@dataclass(frozen=True)
class Streamed:
    """The output of a core in ``simulate_stream``.

    ``output`` is an array of the core's output integers, as I + jQ, or real for a core with real output. Divide it by
    the design's ``gain`` to get ADC codes. ``commits`` are the indices in ``output`` at which newly committed settings
    start, as ``m_axis_tuser`` marks them. ``idle_clocks`` counts the clocks with no output word, between the first
    output word and the last.

    ``locked`` is the level of a tracking core's ``locked`` port at each output sample, or ``None`` for a core without
    that port. ``simulator`` names the one that ran.

    For a core with channels, ``channels`` has a ``Streamed`` for each, and the fields above describe channel 0.
    """

    output: Complexes
    commits: tuple[int, ...]
    idle_clocks: int
    locked: NDArray[np.bool_] | None = None
    simulator: str = "verilator"
    _find_holds: Callable[[], Holds] | None = field(default=None, repr=False, compare=False)
    channels: tuple["Streamed", ...] = ()

    @cached_property
    def holds(self) -> Holds | None:
        """Why the tracker held its trims still: a dictionary of boolean arrays, with one value for each output sample.

        The keys are the tracker's flags: ``"clipped"`` (the input clips), ``"silent"`` (there is no signal),
        ``"starved"`` (no frequency is far enough above its aliases to measure by), ``"misfit"`` (the input is
        correlated with its own aliases) and ``"at_limit"`` (one trim is at the end of its range, while the others still
        move).

        The core shows these flags only in its registers, so they are computed by its bit-exact model on first use. The
        result is ``None`` for a core with no tracker, and for a run with ``writes``.
        """
        return self._find_holds() if self._find_holds else None


def _holds(design: Design, codes: Integers, clocks: Integers) -> Holds:
    return follow_model(design, [codes]).holds_at(clocks)


def simulate_stream(
    directory: AnyPath,
    codes: Integers,
    *,
    writes: Sequence[tuple[int, ...]] = (),
    write_after: int = 0,
    simulator: str | None = None,
) -> Streamed:
    """Run your own ADC samples through a generated core in a simulator, and return its output as a ``Streamed``.

    ``directory`` is the folder that ``generate`` wrote, or the manifest in it. ``codes`` is an array of signed integers
    that fit ``adc.bits``, with the lanes interleaved and lane 0 first. They go in at the core's full rate, and any at
    the end that do not fill a word are dropped. The output is not checked against the model.

    ``writes`` are register writes, such as those from ``retune``: pairs of a byte address and a value. They start once
    ``write_after`` samples have gone in, while the remaining samples keep flowing. A write with a third number waits
    until that many samples have gone in.

    ``simulator`` is as for ``simulate``. If the default falls back from Verilator to another, a ``RuntimeWarning`` says
    so.
    """
    simulator, fallback = choose_simulator(simulator, compiled=True)
    for message in fallback:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    core = _core_for(simulator, directory)
    spec, codes = core.design.spec, np.asarray(codes)
    if codes.dtype.kind not in "iu" or np.any((codes < -spec.adc.full_scale) | (codes >= spec.adc.full_scale)):
        raise InputError(f"codes: give whole numbers that fit adc.bits = {spec.adc.bits}, with their sign.")
    if len(writes) and not (
        core.design.registers
        and max(write_after, *(max(one[2:], default=0) for one in writes)) <= len(codes) - spec.frame
    ):
        raise InputError(
            "writes: the core must have registers, and codes must go on past the sample at which the last write starts."
        )
    codes, after = (
        codes[: len(codes) // spec.frame * spec.frame].astype(np.int64),
        write_after // spec.samples_per_clock,
    )
    writes = [(*write[:2], *(count // spec.samples_per_clock for count in write[2:])) for write in writes]
    if simulator == "verilator":
        run = run_compiled(_verilog_of(core), core.design, core.latency, [codes], writes, after)
        runs = [run, *run.further]
    else:
        script = script_of(core.design, [Run(pack_input(spec, codes), 0, 0, False, writes, after)], core.latency)
        (trace,) = _play_script(core, script, simulator)
        if trace.fault:
            raise ToolError(f"{core.verilog}: {trace.fault}.")
        runs = list(map(_as_run, core.design.outputs, trace.outputs))
    streams = []
    for output, run in zip(core.design.outputs, runs, strict=True):
        size = output.stream.samples
        commits, idle_clocks = tuple((size * np.flatnonzero(run.marked)).tolist()), int(np.sum(np.diff(run.clocks) - 1))
        locked = np.repeat(run.locked, size) if "locked" in core.design.flag_ports else None
        holds = partial(_holds, core.design, codes, np.repeat(run.clocks // spec.core.word_clocks, size))
        is_modelled = core.design.tracker and not len(writes)
        streams.append(Streamed(run.output, commits, idle_clocks, locked, simulator, holds if is_modelled else None))
    return replace(streams[0], channels=tuple(streams) if core.design.channels else ())


def _as_run(design: Design, trace: Trace) -> CompiledRun:
    marked = np.isin(np.arange(len(trace.words)), trace.marked)
    clocks, locked = np.array(trace.delivered_at, dtype=np.int64), np.array(trace.locked, dtype=bool)
    return CompiledRun(unpack_output(design, trace.words), clocks, marked, locked)


def _core_for(simulator: str, directory: AnyPath) -> SavedCore:
    core = load_core(directory)
    if simulator == "amaranth":
        # It runs today's hardware for the saved design, whose pipeline may differ from an earlier release's.
        return replace(core, latency=core_latency(core.design), is_current=True)
    return core


def _captured(design: Design, capture: Capture, *, limit: int) -> Stimulus:
    path, frame = capture.path, design.spec.frame
    codes = capture.whole_codes(capture.read(limit))
    if len(codes) < samples_for(design, 1):
        raise InputError(f"{path}: too short to fill the filter. Capture at least {samples_for(design, 1)} samples.")
    return Stimulus(f"capture {path.name}", codes[: len(codes) // frame * frame])


def play(core: SavedCore, stimuli: Sequence[Stimulus], simulator: str = "verilator", **options: Any) -> list[Trace]:
    return _play_script(core, make_script(core.design, stimuli, core.latency), simulator, **options)


def _play_script(core: SavedCore, script: Script, simulator: str, **options: Any) -> list[Trace]:
    if simulator == "amaranth":
        return play_amaranth(AxisCore(core.design), script, **options)
    return play_verilog([_verilog_of(core)], core.design.spec.name, script, simulator=simulator, **options)


def _verilog_of(core: SavedCore) -> Path:
    if not core.verilog.is_file():
        raise InputError(f"{core.verilog}: missing. Run bandweave generate again.")
    return core.verilog
