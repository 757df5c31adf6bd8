"""``--blind`` on seeded random captures, judged by the true lanes.

A capture has 2, 3, 4 or 8 lanes in one of ``PATTERNS``, 2^15 to 2^18 samples, 50 to 70 dB SNR, and a random spectrum
with 20 dB of ripple, gaps and tones. Three in four add a carrier at a multiple of the lane rate (-60 to 0 dB), up to
three tones beside the band (-70 to 0 dB), or both. A miss is an image, or an offset error against the signal's rms,
above ``LIMIT_DB`` with no warning of its kind. From a "near" start an image must also exceed the stated one.

python bench/blind.py [RUNS [FIRST_SEED]]
"""

import sys
from dataclasses import dataclass

import numpy as np

from bandweave.design import InputError, Spec, parse_spec
from bandweave.lab.blind import calibrate_blind

LIMIT_DB = -80
MOST_CLEAN_WARNINGS = 0.05
KINDS = ("clean", "carrier", "beside", "both")
STARTS = ("true", "wrong", "near")
# Skews, center and width, in units of the sample rate.
PATTERNS = (
    ([0, -0.15], 2.575, 0.4),
    ([0, -0.15], 2.575, 0.3),
    ([0, 0], 0.22, 0.3),
    ([0, 0.11, -0.12], 1.54, 0.2),
    ([0, -0.15, 0.01, -0.14], 2.575, 0.4),
    ([0, 0, 0, 0], 0.2, 0.32),
    ([0, -0.15, 0.01, -0.14, 0, -0.16, -0.01, -0.15], 2.575, 0.25),
)


@dataclass(frozen=True)
class Lanes:
    skews: np.ndarray
    gains: np.ndarray
    offsets: np.ndarray

    def mixing(self, frequencies: np.ndarray) -> np.ndarray:
        instants = np.arange(len(self.skews)) + self.skews
        return self.gains[:, None] * np.exp(2j * np.pi * np.outer(instants, frequencies))


@dataclass(frozen=True)
class Outcome:
    """A refusal counts as a warning, and leaves the starting values."""

    image_warned: bool
    offsets_warned: bool
    refused: bool
    image_db: float
    offset_db: float
    stated_db: float

    @property
    def warned(self) -> bool:
        return self.image_warned or self.offsets_warned


def random_signal(rng: np.random.Generator, spec: Spec, lanes: Lanes, count: int) -> np.ndarray:
    """[sample, lane], of rms 1: noise with 20 dB of ripple, up to two gaps, and up to three tones."""
    size, (low, high) = len(lanes.skews), spec.band_edges
    # Twice the capture's length, so that the capture is not one whole period.
    period = 2 * count
    lines = np.arange(int(low * size * period) + 1, int(high * size * period))
    places = np.linspace(0, 1, len(lines))
    shape = 10 ** np.interp(places, np.linspace(0, 1, 8), rng.uniform(-1, 0, 8))
    for gap in rng.uniform(0, 1, rng.integers(3)):
        shape[np.abs(places - gap) < 0.05] = 0
    amplitudes = shape * (rng.standard_normal((len(lines), 2)) @ [1, 1j])
    amplitudes[rng.integers(len(lines), size=rng.integers(4))] += 0.3 * np.linalg.norm(amplitudes)
    folded = np.zeros((size, period), dtype=complex)
    for row, seen in zip(folded, lanes.mixing(lines / (size * period)) * amplitudes, strict=True):
        np.add.at(row, lines % period, seen)
    samples = np.fft.ifft(folded).real[:, :count].T
    return samples / samples.std()


def tone(rng: np.random.Generator, lanes: Lanes, count: int, frequency: float, level_db: float) -> np.ndarray:
    turns = frequency * len(lanes.skews) * np.arange(count)[:, None] + rng.uniform()
    return (
        np.sqrt(2) * 10 ** (level_db / 20) * (np.exp(2j * np.pi * turns) * lanes.mixing(np.array([frequency])).T).real
    )


def aliases(spec: Spec, frequency: float) -> np.ndarray:
    (low, high), size = spec.band_edges, spec.adc.lanes
    every = frequency + np.arange(-8 * size, 8 * size) / size
    return every[(np.abs(every) >= low) & (np.abs(every) <= high)]


def worst_image(spec: Spec, true: Lanes, used: Lanes) -> float:
    """Each tone through the true lanes, unmixed as if through the used ones: what lands on other frequencies of the
    band, or on none of them."""
    worst = 0.0
    for frequency in np.linspace(*spec.band_edges, 43)[1:-1] + 1e-7:
        together = aliases(spec, frequency)
        seen, model = true.mixing(np.array([frequency]))[:, 0], used.mixing(together)
        parts = np.linalg.lstsq(model, seen)[0]
        rest = np.linalg.norm(seen - model @ parts) / np.linalg.norm(seen)
        worst = max(worst, rest, *np.abs(parts[together != frequency]))
    return worst


def offset_spur(spec: Spec, true: Lanes, used: Lanes) -> float:
    """In codes rms: as it enters, or as unmixing magnifies it."""
    error = true.offsets - used.offsets
    parts = np.linalg.lstsq(used.mixing(aliases(spec, 0.0)), error)[0]
    return max(np.sqrt(np.mean(error**2)), np.sqrt(2) * np.max(np.abs(parts), initial=0))


def starting_lanes(rng: np.random.Generator, true: Lanes, center: float, start: str) -> Lanes:
    """``wrong`` is off by 0.3 to 10 % in gain and in phase; ``near`` by 0.001 to 0.3 %, with the true offsets."""
    if start == "true":
        return true
    size = len(true.skews)
    scale = 10 ** (rng.uniform(-2.5, -1) if start == "wrong" else rng.uniform(-5, -2.5))
    gains, phases = scale * rng.uniform(0.5, 1, (2, size)) * rng.choice([-1, 1], (2, size)) * (np.arange(size) > 0)
    offsets = true.offsets + rng.uniform(-10, 10, size) * (start == "wrong")
    return Lanes(true.skews + phases / (2 * np.pi * center), true.gains * (1 + gains), offsets)


def spec_of(lanes: Lanes, center: float, width: float) -> Spec:
    adc = {key: values.tolist() for key, values in vars(lanes).items()} | {"sample_rate": 1e9, "bits": 14}
    return parse_spec({"adc": adc, "band": {"center": center * 1e9, "width": width * 1e9}})


def run(seed: int, kind: str, start: str) -> Outcome:
    rng = np.random.default_rng([seed, STARTS.index(start)])
    skews, center, width = PATTERNS[seed % len(PATTERNS)]
    size, rms = len(skews), rng.uniform(400, 1000)
    others = rng.uniform(-1, 1, (2, size)) * (np.arange(size) > 0)
    true = Lanes(skews + 0.003 * others[0], 1 + 0.02 * others[1], rng.uniform(-30, 30, size))
    used = starting_lanes(rng, true, center, start)
    spec, count = spec_of(used, center, width), int(2 ** rng.integers(15, 19)) // size

    analog = random_signal(rng, spec, true, count)
    if kind in ("carrier", "both"):
        analog += tone(rng, true, count, round(center * size) / size, rng.uniform(-60, 0))
    for _ in range(rng.integers(1, 4) if kind in ("beside", "both") else 0):
        beside = center + rng.choice([-1, 1]) * (width / 2 + 10 ** rng.uniform(-3.5, -1.3))
        analog += tone(rng, true, count, beside, rng.uniform(-70, 0))
    analog += 10 ** (-rng.uniform(50, 70) / 20) * rng.standard_normal(analog.shape)
    codes = np.clip(np.rint(rms * analog + true.offsets), -8192, 8191).ravel()

    try:
        found = calibrate_blind(spec, [("trial", codes)])
    except InputError:
        warned, refused, stated = (True, True), True, 0.0
    else:
        of_offsets = ["offsets" in warning for warning in found.warnings]
        warned, refused, stated = (not all(of_offsets), any(of_offsets)), False, found.image_db
        used = Lanes(*(np.array(estimate.values) for estimate in (found.skews, found.gains, found.offsets)))
    image, spur = 20 * np.log10(np.add([worst_image(spec, true, used), offset_spur(spec, true, used) / rms], 1e-15))
    return Outcome(*warned, refused, image, spur, stated)


def missed(outcome: Outcome, start: str) -> bool:
    """An error too small for the capture to show cannot be warned of, but the stated image must allow for it."""
    limit = max(LIMIT_DB, outcome.stated_db) if start == "near" else LIMIT_DB
    return (outcome.image_db > limit and not outcome.image_warned) or (
        outcome.offset_db > LIMIT_DB and not outcome.offsets_warned
    )


def main(runs: int = 200, first_seed: int = 0) -> int:
    passed = True
    print("                     warned of     refused missed  image above    image, dB")
    print("start kind     runs  image offsets                 limit stated  median  worst unwarned")
    for start in STARTS:
        for index, kind in enumerate(KINDS):
            seeds = range(first_seed + index, first_seed + (runs if start == "true" else runs // 2), len(KINDS))
            outcomes = [run(seed, kind, start) for seed in seeds]
            misses = [seed for seed, one in zip(seeds, outcomes, strict=True) if missed(one, start)]
            images = np.array([one.image_db for one in outcomes])
            understated = np.sum(images > [one.stated_db for one in outcomes])
            unwarned = max((one.image_db for one in outcomes if not one.image_warned), default=np.nan)
            print(
                f"{start:5} {kind:8} {len(seeds):4} {sum(one.image_warned for one in outcomes):6}",
                f"{sum(one.offsets_warned for one in outcomes):7} {sum(one.refused for one in outcomes):7}",
                f"{len(misses):6} {np.sum(images > LIMIT_DB):6} {understated:6}",
                f"{np.median(images):7.1f} {unwarned:7.1f}",
                *(f"MISSED seed {seed}" for seed in misses),
                flush=True,
            )
            warned = sum(one.warned for one in outcomes)
            nagged = (start, kind) == ("true", "clean") and warned >= MOST_CLEAN_WARNINGS * len(seeds)
            passed &= not misses and not nagged
    print("PASSED" if passed else "FAILED")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
