"""Running a tracking core on a scene, beside its model. That takes whole epochs, so it runs compiled."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import Design, Spec
from bandweave.design.filters.tap_grid import Complexes, Floats, Integers
from bandweave.design.search.channel_planning import whole_band
from bandweave.design.stages.correlator import IMAGE_UNIT_DB, CorrelatorPlan
from bandweave.design.stages.tracker import HOLDS

from .adc import AdcModel
from .checker import Check
from .compiled import run_compiled
from .images import scene_images_db
from .reference import exact_from_samples
from .scene import Scene
from .scenes import make_scene
from .stages import first_output
from .stages.tracker import tracker_model
from .stages.trim import TrackerState
from .stages.tuner import skew_changes

# Where a scene's lanes start, as shares of the skew's range and of the gain's.
START_SHARES = 0.6, 0.5
# ``locked`` promises an image within this of the peak error's target.
LOCKED_MARGIN_DB = 6.0
_STRETCH_SAMPLES = 1 << 21
# A tracker's new state takes a few clocks to reach the port.
_SETTLING_WORDS = 32


def drifted(spec: Spec, skew_share: float, gain_share: float | None = None) -> AdcModel:
    """The spec's ADC with each lane this share of its ranges off, in mixed directions."""
    assert spec.tracking
    adc, signs = AdcModel.from_spec(spec), np.append(0, np.resize([1, -1, 1, 0.4, -0.7], spec.adc.lanes - 1))
    gain = (skew_share if gain_share is None else gain_share) * spec.tracking.gain_range
    return replace(adc, skews=adc.skews + signs * skew_share * spec.skew_range, gains=adc.gains * (1 + signs * gain))


def without_idle_words(design: Design) -> Design:
    """For the model alone: the tracker sees only its blocks, so it does much the same in far shorter epochs."""
    plan = design.tracker
    assert isinstance(plan, CorrelatorPlan)
    return design.with_plan(replace(plan, first_slots=0, block_slots=0, verdict_slots=2, offset_shift=None), "tracker")


def in_stretches(design: Design, scene: Scene, adc: AdcModel, words: int) -> Iterator[Integers]:
    """That many words or a few more. Each stretch starts where all the core's counters do."""
    step = _common_period(design)
    size, total = -(-_STRETCH_SAMPLES // step) * step, -(-words * design.spec.samples_per_clock // step) * step
    return (scene.codes(adc, min(size, total - start), start=start) for start in range(0, total, size))


def _common_period(design: Design) -> int:
    first = design.outputs[0]
    return math.lcm(design.spec.frame, 1 if "resampler" in first.plans else int(first.period) * first.stream.samples)


@dataclass(frozen=True)
class Followed:
    """What the tracker did, for ``words`` input words. ``failure`` is where the Verilog left its model, if it did."""

    states: list[TrackerState]
    words: int
    outputs: int = 0
    failure: str | None = None

    @property
    def starts(self) -> Integers:
        return np.array([state.start for state in self.states])

    def holds_at(self, words: Integers) -> dict[str, NDArray[np.bool_]]:
        places = np.searchsorted(self.starts, words, side="right") - 1
        return {hold: np.array([hold in state.holds for state in self.states])[places] for hold in HOLDS}


def follow_model(design: Design, stretches: Iterable[Integers]) -> Followed:
    model, samples = tracker_model(design), 0
    for codes in stretches:
        model.feed(codes)
        samples += len(codes)
    return Followed(model.states, samples // design.spec.samples_per_clock)


def follow_verilog(verilog: Path, design: Design, latency: int, stretches: Iterable[Integers]) -> Followed:
    """``locked`` is compared throughout. The first output is, around each stretch's first change and at its end."""
    model, size, step = tracker_model(design), design.spec.samples_per_clock, _common_period(design)
    core, design = design, design.outputs[0]
    reach = -(-design.newest_sample(256 * design.stream.samples) // step) * step
    lags = [0, design.tuner.clocks] if design.tuner else [0]
    kept, expected, ends = list[range](), list[Complexes](), [0]

    def modelled() -> Iterator[Integers]:
        for codes in stretches:
            known = len(model.states)
            model.feed(codes)
            ends.append(ends[-1] + len(codes))
            moves = [state.start + lag for state in model.states[known : known + 1] for lag in lags]
            for middle in [*(word * size for word in moves if word * size < ends[-1]), ends[-1]]:
                start = max(middle - reach, ends[-2]) // step * step
                samples = model.trimmed(start, min(start + 2 * reach, ends[-1]))
                changes = skew_changes(design, model.states, start // size)
                expected.append(exact_from_samples(design, samples, start // design.spec.stride, changes))
                first = first_output(design, start // design.spec.stride) // design.stream.samples
                kept.append(range(first, first + len(expected[-1]) // design.stream.samples))
                expected[-1] = expected[-1][: len(kept[-1]) * design.stream.samples]
            yield codes

    run = run_compiled(verilog, core, latency, modelled(), kept=kept)
    followed, wanted = (
        Followed(model.states, ends[-1] // size, len(run.clocks) * design.stream.samples),
        np.hstack(expected),
    )
    if len(run.output) != len(wanted):
        return replace(followed, failure=f"{followed.outputs} outputs came, which is too few")
    if len(wrong := np.flatnonzero(run.output != wanted)):
        word = np.concatenate(kept)[wrong[0] // design.stream.samples]
        return replace(followed, failure=f"output word {word} is {run.output[wrong[0]]}, expected {wanted[wrong[0]]}")
    words_in = run.clocks // design.spec.core.word_clocks
    for state, stop in zip(model.states, [*followed.starts[1:], followed.words], strict=True):
        during = slice(*np.searchsorted(words_in, [state.start + _SETTLING_WORDS, stop]))
        if np.any(run.locked[during] != state.locked):
            return replace(followed, failure=f"locked is not {state.locked:d} throughout words {state.start} to {stop}")
    return followed


def check_drift(verilog: Path, design: Design, latency: int) -> Check:
    """Through lanes that are off for two epochs, and then a silence."""
    plan = design.tracker
    assert plan
    scene, adc = make_scene("flat", design.spec), drifted(design.spec, *START_SHARES)
    quiet = plan.patience * plan.slot if isinstance(plan, CorrelatorPlan) else plan.epoch

    def stretches() -> Iterator[Integers]:
        yield from in_stretches(design, scene, adc, 2 * plan.epoch + 1000)
        yield from in_stretches(design, Scene(), replace(adc, noise=0), quiet + quiet // 4)

    followed = follow_verilog(verilog, design, latency, stretches())
    return Check("drifting lanes", followed.outputs, followed.failure)


@dataclass(frozen=True)
class SceneRun:
    """Each entry holds from that input word of ``starts`` on. ``image_db`` is what the trims really leave of the scene,
    and ``estimate_db`` what the tracker reckons, if it does."""

    name: str
    words: int
    starts: Integers
    image_db: Floats
    estimate_db: Floats
    locked: NDArray[np.bool_]
    holds: tuple[frozenset[str], ...]

    @classmethod
    def of(cls, name: str, design: Design, followed: Followed, scene: Scene, adc: AdcModel) -> "SceneRun":
        states = followed.states
        images = scene_images_db(whole_band(design), adc, [state.trims for state in states], scene)
        estimates = np.array([state.image * IMAGE_UNIT_DB or np.nan for state in states])
        locked = np.array([state.locked for state in states])
        return cls(name, followed.words, followed.starts, images, estimates, locked, tuple(one.holds for one in states))

    def share(self, is_counted: Callable[[int], object]) -> float:
        lengths = np.diff(self.starts, append=self.words)
        return float(sum(length for at, length in enumerate(lengths) if is_counted(at)) / self.words)

    def summary(self) -> dict[str, object]:
        holds = {hold: self.share(lambda at, hold=hold: hold in self.holds[at]) for hold in HOLDS}  # type: ignore[misc]
        return {
            "name": self.name,
            "clocks": self.words,
            "first_image_db": round(float(self.image_db[0]), 1),
            "last_image_db": round(float(self.image_db[-1]), 1),
            "last_bound_db": None if np.isnan(self.estimate_db[-1]) else round(float(self.estimate_db[-1]), 1),
            "locked_from": int(self.starts[self.locked][0]) if self.locked.any() else None,
            "locked_share": round(self.share(self.locked.__getitem__), 3),
            "holds": {hold: round(share, 3) for hold, share in holds.items() if share},
        }


def _image_target_db(design: Design) -> float:
    """A core with a set order may not reach the spec's."""
    return max(design.spec.target_db, design.peak_error_db)


def scene_conditions(design: Design) -> dict[str, float]:
    """What ``check_scene`` runs under."""
    spec, (skew_share, gain_share) = design.spec, START_SHARES
    assert spec.tracking
    return {
        "target_db": round(_image_target_db(design), 1),
        "skew_error_ps": float(f"{skew_share * spec.skew_range / spec.adc.sample_rate * 1e12:.3g}"),
        "gain_error": float(f"{gain_share * spec.tracking.gain_range:.3g}"),
    }


def check_scene(verilog: Path, design: Design, latency: int, name: str, words: int) -> tuple[SceneRun, list[Check]]:
    scene, adc = make_scene(name, design.spec), drifted(design.spec, *START_SHARES)
    followed = follow_verilog(verilog, design, latency, in_stretches(design, scene, adc, words))
    run, failure = SceneRun.of(name, design, followed, scene, adc), None
    allowed_db = _image_target_db(design) + LOCKED_MARGIN_DB
    if (worst_db := run.image_db[run.locked].max(initial=-np.inf)) > allowed_db:
        failure = (
            f"the port is high with the image at {worst_db:.1f} dB, but should be high only with the image under "
            f"{allowed_db:.1f} dB"
        )
    return run, [
        Check(f"scene {name}", followed.outputs, followed.failure),
        Check("locked", 0, failure, verdict="never wrongly high"),
    ]
