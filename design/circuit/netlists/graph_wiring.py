"""Wiring an adder graph's constants with the fewest bits of adders.

Most constants can be made in several ways from the others. The low bits of b in b ± (a << s) need no adder, so the
longest shift is the cheapest. (a << s) - b has no such bits, unless its negative is made instead.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from .adder_graph import Adder, adder_graph, odd_part

# A limit on work: the constants that are tried as the unshifted operand.
_PARTNERS = 64


class _Recipe(NamedTuple):
    """A size is (``plain`` + (``shifted`` << ``shift``)) >> ``drop``. The two carry their signs."""

    plain: int
    shifted: int
    shift: int
    drop: int = 0


def wired_graph(constants: Iterable[int], *, negatives: bool = False) -> tuple[Adder, ...]:
    """Adders, each after its operands, that make the odd part of every constant; or with ``negatives``, whichever of
    that and its negative is cheaper."""
    return _wired(frozenset(odd_part(constant)[0] for constant in constants if constant), negatives)


def graph_bits(adders: Iterable[Adder], input_bits: int) -> int:
    return sum(input_bits + abs(one.value).bit_length() + one.drop - one.right_shift for one in adders)


@lru_cache(maxsize=256)
def _wired(targets: frozenset[int], negatives: bool) -> tuple[Adder, ...]:
    adders = adder_graph(targets)
    recipes = {adder.value: _recipe_of(adder) for adder in adders}
    choices, deepest = defaultdict(list), max((adder.depth for adder in adders), default=0)
    for size, recipe in _all_recipes([1, *recipes]):
        choices[size].append(recipe)

    def spared_bits(recipe: _Recipe) -> int:
        return (recipe.shift if negatives or recipe.plain > 0 else 0) - recipe.drop

    # A constant may be made from any that is due before it. What that frees can wait, and so has more to choose from.
    for _ in range(3):
        due = _latest_depths(recipes, targets, deepest)
        recipes = {
            size: max(
                [recipes[size], *(one for one in choices[size] if _operands_due(one, due) < due[size])], key=spared_bits
            )
            for size in sorted(due.keys() - {1}, key=lambda size: (due[size], size))
        }
    needed = _latest_depths(recipes, targets, deepest)
    return tuple(_as_adders({size: recipe for size, recipe in recipes.items() if size in needed}, negatives))


def _recipe_of(adder: Adder) -> _Recipe:
    right = -adder.right if adder.subtract else adder.right
    if adder.left_shift:
        return _Recipe(right, adder.left, adder.left_shift)
    return _Recipe(adder.left, right, adder.right_shift, adder.drop)


def _all_recipes(sizes: list[int]) -> Iterator[tuple[int, _Recipe]]:
    known = set(sizes)
    for size, partner, sign in itertools.product(sizes, sizes[:_PARTNERS], (1, -1)):
        if rest := size - sign * partner:
            odd, shift = odd_part(rest)
            if odd in known:
                yield size, _Recipe(sign * partner, odd if rest > 0 else -odd, shift)


def _operands_due(recipe: _Recipe, due: dict[int, int]) -> float:
    return max(due.get(abs(operand), float("inf")) for operand in recipe[:2])


def _latest_depths(recipes: dict[int, _Recipe], targets: frozenset[int], deepest: int) -> dict[int, int]:
    """For the constants that are needed. ``recipes`` has each after its operands."""
    due = dict.fromkeys(targets, deepest)
    for size, recipe in reversed(recipes.items()):
        for operand in map(abs, recipe[:2]) if size in due else ():
            due[operand] = min(due.get(operand, deepest), due[size] - 1)
    return due | {1: 0}


def _as_adders(recipes: dict[int, _Recipe], negatives: bool) -> Iterator[Adder]:
    made, depths = {1: 1}, {1: 0}
    for size, (plain, shifted, shift, drop) in recipes.items():
        left, right = made[abs(plain)], made[abs(shifted)]
        depths[size] = depth = 1 + max(depths[abs(plain)], depths[abs(shifted)])
        if negatives or plain > 0:
            sign = left // plain
            adder = Adder(sign * size, left, 0, right, shift, right != sign * shifted, drop, depth)
        else:
            adder = Adder(size, right, shift, left, 0, True, drop, depth)
        made[size] = adder.value
        yield adder
