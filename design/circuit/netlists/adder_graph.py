"""Multiplying one input by many constants with shared shifts and adds.

A greedy search in the manner of RAG-n and Hcub: build every constant that is one adder away; when none is, add
the helper value that brings the most constants within one adder.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...filters.tap_grid import Integers

# Only this many of the first values serve as second operands, which keeps the search linear in the constants.
_PARTNERS = 64
# A limit on work: the smallest constants that are asked which helper would serve them.
_VOTERS = 24
# Deeper graphs save few adders and cost many registers.
SEARCH_DEPTH = 4


@dataclass(frozen=True)
class Adder:
    """``value = ((left << left_shift) ± (right << right_shift)) >> drop``, all odd. The search gives positive ones."""

    value: int
    left: int
    left_shift: int
    right: int
    right_shift: int
    subtract: bool
    drop: int
    depth: int


def odd_part(value: int) -> tuple[int, int]:
    """``(odd, shift)`` with ``abs(value) == odd << shift``."""
    shift = (value & -value).bit_length() - 1
    return abs(value) >> shift, shift


def signed_digits(value: int) -> list[int]:
    """The fewest signed powers of two that sum to ``value``, smallest first."""
    digits = []
    while value:
        lowest = value & -value
        digits.append(-lowest if value & (lowest << 1) else lowest)
        value -= digits[-1]
    return digits


def one_adder_away(value: int, partners: Integers, bits: int) -> Integers:
    """Every odd number that one adder makes of ``value`` and a partner: [partner, way]. Zero marks no result."""
    scales = 1 << np.arange(1, bits + 1, dtype=np.int64)
    column = partners[:, None]
    level = np.abs(np.concatenate([column + value, column - value], axis=1))
    raised, lifted = column * scales, value * scales
    ways = [
        level // np.maximum(level & -level, 1),
        raised + value,
        raised - value,
        lifted + column,
        lifted - column,
    ]
    results = np.abs(np.concatenate(ways, axis=1))
    return np.where(results < 1 << bits, results, 0)


def adder_graph(constants: Iterable[int]) -> list[Adder]:
    """Adders, each after its operands, that make the odd part of every constant from 1."""
    targets = {odd_part(constant)[0] for constant in constants if constant} - {1}
    if not targets:
        return []
    return _pruned(_Search(targets).run(), targets)


class _Search:
    def __init__(self, targets: set[int]) -> None:
        self.left = set(targets)
        self.bits = min(max(targets).bit_length() + 1, 31)
        heaviest = max(len(signed_digits(target)) for target in targets)
        self.max_depth = max((heaviest - 1).bit_length() + 1, SEARCH_DEPTH)
        self.depths: dict[int, int] = {}
        self.adders: list[Adder] = []
        self.partners = np.zeros(0, dtype=np.int64)
        self.reachable: dict[int, tuple[int, int, int]] = {}
        self._admit(1, 0)

    def run(self) -> list[Adder]:
        while self.left:
            if near := [target for target in self.left if target in self.reachable]:
                shallowest = min(self.reachable[target][0] for target in near)
                for target in sorted(near):
                    if self.reachable[target][0] <= shallowest:
                        self._build(target)
            else:
                self._build(self._best_helper() or min(self.left))
        return self.adders

    def _admit(self, value: int, depth: int) -> None:
        self.depths[value] = depth
        self.left.discard(value)
        if depth >= self.max_depth:
            return
        if len(self.partners) < _PARTNERS:
            self.partners = np.append(self.partners, value)
        reachable = self.reachable
        for partner, results in zip(
            self.partners.tolist(), one_adder_away(value, self.partners, self.bits), strict=True
        ):
            recipe = (max(depth, self.depths[partner]) + 1, value, partner)
            for result in results[results > 0].tolist():
                if result not in reachable or recipe[0] < reachable[result][0]:
                    reachable[result] = recipe

    def _best_helper(self) -> int | None:
        votes: Counter[int] = Counter()
        for target in sorted(self.left)[:_VOTERS]:
            helpers = set(one_adder_away(target, self.partners, self.bits).ravel().tolist())
            factors = ((1 << shift) + sign for shift in range(1, self.bits) for sign in (1, -1))
            helpers.update(target // factor for factor in factors if target % factor == 0)
            votes.update(helpers & self.reachable.keys())
        usable = [
            (-count, self.reachable[helper][0], helper)
            for helper, count in votes.items()
            if helper not in self.depths and self.reachable[helper][0] < self.max_depth
        ]
        return min(usable)[2] if usable else None

    def _build(self, value: int) -> None:
        if value in self.depths:
            return
        if value in self.reachable:
            _, first, second = self.reachable[value]
        else:
            digits = signed_digits(value)
            halves = digits[: len(digits) // 2], digits[len(digits) // 2 :]
            first, second = (odd_part(sum(half))[0] for half in halves)
            self._build(first)
            self._build(second)
            if value in self.depths:
                return
        depth = max(self.depths[first], self.depths[second]) + 1
        self.adders.append(_wire(value, first, second, depth))
        self._admit(value, depth)


def _wire(value: int, first: int, second: int, depth: int) -> Adder:
    for one, other in ((first, second), (second, first)):
        for shift in range(max(value, other).bit_length() + 2):
            for total in (other + (one << shift), other - (one << shift)):
                if total and odd_part(total)[0] == value:
                    drop = odd_part(total)[1]
                    if total < 0:
                        return Adder(value, one, shift, other, 0, True, drop, depth)
                    return Adder(value, other, 0, one, shift, total < other, drop, depth)
    raise AssertionError(f"{value} is not one adder away from {first} and {second}")


def _pruned(adders: list[Adder], targets: set[int]) -> list[Adder]:
    needed, kept = set(targets), []
    for adder in reversed(adders):
        if adder.value in needed:
            needed.update((adder.left, adder.right))
            kept.append(adder)
    return kept[::-1]
