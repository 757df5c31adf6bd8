"""The ways to reach a decimation in steps, and a first guess at what each costs.

A step whose words hold a whole number of outputs is built of adders, a slower boxcar of running sums (CIC), and any
other of shared multipliers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from ..spec.checked import Spec
from ..stages.decimator import StepKind

# Usual widths, for a first guess. The best few chains are then laid out and priced.
_SAMPLE_BITS, _TAP_BITS = 20, 17


@dataclass(frozen=True)
class Place:
    """A step of ``factor`` whose input words hold ``samples`` and come ``spacing`` clocks apart or more. The steps
    before it have divided the matrix's rate by ``slower``."""

    kind: StepKind
    factor: int
    samples: int
    spacing: int
    slower: int

    def sharing(self, length: int) -> tuple[int, int]:
        """Engines and turns for every output that a word adds to, and for one more that stays zero."""
        outputs = max((length + self.samples - 2) // self.factor + 1, 2) + 1
        engines = math.ceil(outputs / self.spacing)
        return engines, math.ceil(outputs / engines)

    def guessed_luts(self, length: int, block_luts: int) -> float:
        if self.kind == "parallel":
            return 2.8 * _SAMPLE_BITS * length * self.samples / self.factor
        if self.kind == "recursive":
            power = (length - 1) / (self.factor - 1)
            return 4 * power * (_SAMPLE_BITS + power * math.log2(self.factor))
        engines, turns = self.sharing(length)
        tables = min(1.5 * length * self.samples * _TAP_BITS / 16, 1000 + length / 10)
        return 2 * (engines - (turns == 1)) * self.samples * (block_luts + _SAMPLE_BITS + _TAP_BITS) + tables


def rate_chains(spec: Spec) -> Iterator[tuple[Place, ...]]:
    samples, factor = spec.frame_outputs, spec.decimation // spec.stride
    if factor < samples and spec.frame_words > 1:
        # A word may hold two outputs, so it is taken in halves.
        yield (Place("shared", factor, (samples + 1) // 2, 1, 1),)
    else:
        yield from _chains(spec, samples, factor, 1)


def _chains(spec: Spec, samples: int, factor: int, slower: int) -> Iterator[tuple[Place, ...]]:
    words = slower // spec.frame_outputs

    def place(kind: StepKind, own: int) -> Place:
        return Place(kind, own, samples, max(words, 1) * spec.frame_clocks, slower)

    yield (place("shared" if samples % factor else "parallel", factor),)
    if factor == samples and spec.core.word_clocks > 1:
        yield (place("shared", factor),)
    divisors = [own for own in range(2, factor) if factor % own == 0]
    if common := [own for own in divisors if samples % own == 0]:
        for rest in _chains(spec, samples // common[0], factor // common[0], slower * common[0]):
            yield place("parallel", common[0]), *rest
    elif samples > 1:
        for own in [own for own in divisors if own > samples][:3]:
            for rest in _chains(spec, 1, factor // own, slower * own):
                yield place("shared", own), *rest
    else:
        for own in divisors:
            yield place("recursive", own), next(_chains(spec, 1, factor // own, slower * own))[0]
