"""``locked`` on random specs, scenes and lanes, in the tracker's model: python -m soak.locking [--count 100]"""

import sys
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from bandweave.design import Design, InputError, make_design, parse_spec
from bandweave.sim import SCENES, AdcModel, make_scene
from bandweave.sim.drift import LOCKED_MARGIN_DB, SceneRun, follow_model, in_stretches, without_idle_words

from .seeds import Outcome, run_seeds

_SKEWS = {2: [0, -0.15], 3: [0, 0.11, -0.12], 4: [0, -0.15, 0.01, -0.14], 5: [0, 0.18, -0.36, -0.26, -0.14]}
_EPOCHS = 48


def random_design(rng: np.random.Generator) -> Design:
    """The first draw that is not refused."""
    while True:
        lanes, is_uniform = int(rng.choice([2, 2, 2, 3, 4, 4, 5, 8])), rng.random() < 0.4
        is_uniform, width = is_uniform or lanes not in _SKEWS, rng.uniform(0.05, 0.4 if lanes % 2 == 0 else 0.25)
        center = int(rng.integers(4)) / 2 + 0.25 + rng.uniform(-0.8, 0.8) * (0.25 - width / 2)
        center = center if is_uniform else rng.uniform(0.4, 3)
        kind = rng.choice(["real", "real", "baseband"] if is_uniform else ["baseband", "baseband", "analytic"])
        tables = {
            "adc": {
                "sample_rate": 1e9,
                "skews": [0] * lanes if is_uniform else _SKEWS[lanes],
                "bits": int(rng.integers(8, 15)),
            },
            "band": {"center": center * 1e9, "width": width * 1e9},
            "output": {"kind": str(kind)},
            "filter": {"peak_error_db": rng.uniform(-72, -48), "taps": "rounded"},
            "tracking": {
                "skew_range": rng.uniform(0.005, 0.02) / (2 * np.pi * (center + width / 2)),
                "gain_range": 0.015,
            },
        }
        try:
            if (design := make_design(parse_spec(tables))).order < 60:
                return design
        except InputError:
            continue


def random_lanes(design: Design, rng: np.random.Generator) -> AdcModel:
    """Half have bandwidths that differ, by anything from too little to matter to far too much."""
    spec, adc = design.spec, AdcModel.from_spec(design.spec)
    assert design.drift

    def off(reach: float) -> np.ndarray:
        return np.append(0, rng.uniform(-reach, reach, spec.adc.lanes - 1))

    adc = replace(adc, skews=adc.skews + off(0.5 * design.drift.skew), gains=1 + off(0.5 * design.drift.gain))
    poles = spec.band_edges[1] * rng.uniform(1, 2) * (1 + off(10 ** rng.uniform(-3, -1.5)))
    harmonics = (10 ** rng.uniform(-4.5, -3, 2)).tolist() if rng.random() < 0.3 else ()
    return replace(adc, bandwidths=poles if rng.random() < 0.5 else None, harmonics=harmonics)


def trial(seed: int) -> tuple[str, SceneRun, float]:
    """What was drawn, the run, and the image that ``locked`` promises."""
    rng = np.random.default_rng(seed)
    design = without_idle_words(random_design(rng))
    adc, name = random_lanes(design, rng), str(rng.choice([name for name in SCENES if name != "undecidable"]))
    spec, scene = design.spec, make_scene(name, design.spec, seed=seed)
    assert design.tracker
    words = _EPOCHS * design.tracker.epoch // (1 if spec.adc.lanes <= 4 else 4)
    followed = follow_model(design, in_stretches(design, scene, adc, words * (8 if scene.bursts else 1)))
    drawn = f"{spec.adc.lanes} lanes, {spec.output.kind}, {name}{', poles' if adc.bandwidths is not None else ''}"
    return drawn, SceneRun.of(name, design, followed, scene, adc), spec.target_db + LOCKED_MARGIN_DB


def check(seed: int) -> Outcome:
    with threadpool_limits(1):
        drawn, run, allowed_db = trial(seed)
    worst_db = run.image_db[run.locked].max(initial=-np.inf)
    figures = f"{run.image_db[0]:.0f} to {run.image_db[-1]:.0f} dB, at worst {worst_db:.1f} locked, of {allowed_db:.1f}"
    broken = ["it locked falsely"] if worst_db > allowed_db else []
    return "locked" if run.locked.any() else "open", f"{drawn}: {figures}; {run.summary()['holds']}", broken


if __name__ == "__main__":
    sys.exit(run_seeds(check, __doc__, 100))
