"""What can stand in front of a netlist's register. Registers are named by their place in the netlist."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal


@dataclass(frozen=True)
class Operand:
    """A register less its ``drop`` low bits (rounded half up if ``rounds``, else floored), times 2^shift_left."""

    register: int
    drop: int = 0
    shift_left: int = 0
    rounds: bool = False


@dataclass(frozen=True)
class Bit:
    register: int
    index: int = 0
    inverted: bool = False

    def __invert__(self) -> "Bit":
        return replace(self, inverted=not self.inverted)


@dataclass(frozen=True)
class Port:
    """A wire from outside the stage. One that is ``modular`` counts turns: it, and sums of it, wrap on purpose."""

    modular: bool = False


@dataclass(frozen=True)
class Constant:
    value: int


@dataclass(frozen=True)
class Copy:
    source: Operand


@dataclass(frozen=True)
class Join:
    """Bits side by side, lowest first."""

    bits: tuple[Bit, ...]


@dataclass(frozen=True)
class Gate:
    kind: Literal["all", "any", "xor"]
    bits: tuple[Bit, ...]


@dataclass(frozen=True)
class Lookup:
    """A small table in logic."""

    address: int
    words: tuple[int, ...]


@dataclass(frozen=True)
class Rom:
    """A table of any size, with its own registers."""

    address: int
    words: tuple[int, ...]


@dataclass(frozen=True)
class Cycle:
    """The register plus one, or zero after its highest value."""


@dataclass(frozen=True)
class Select:
    """``first`` if ``condition``, else ``second``; with all its bits inverted if ``invert``."""

    condition: Bit
    first: int
    second: int
    invert: Bit | None = None


@dataclass(frozen=True)
class Inverted:
    """``source``, with all its bits inverted if ``condition``."""

    source: Operand
    condition: Bit


@dataclass(frozen=True)
class Sum:
    """``(left ± (right + carry)) >> drop``. Only ``right`` may round, and that takes the carry input."""

    left: Operand | int
    right: Operand
    subtract: bool = False
    drop: int = 0
    carry: Bit | None = None


@dataclass(frozen=True)
class TripleSum:
    """``left`` ± each of ``others``, in one carry chain; minus where ``subtract``. Each of the two may round."""

    left: Operand
    others: tuple[Operand, Operand]
    subtract: tuple[bool, bool]

    @property
    def shift_left(self) -> int:
        """So many of ``left``'s low bits pass the adder by."""
        return min(one.shift_left for one in self.others)


@dataclass(frozen=True)
class Multiple:
    """``source``·``factors[digit]`` >> ``drop``. A factor is 0, ±1 or ±2, and a negative one inverts the bits."""

    source: int
    digit: int
    factors: tuple[int, ...]
    drop: int

    def operand(self, factor: int) -> Operand:
        drop = self.drop - (abs(factor) - 1)
        return Operand(self.source, drop=max(drop, 0), shift_left=max(-drop, 0))


@dataclass(frozen=True)
class Count:
    """The register's own low ``bits``, plus ``carry`` and a step: the second of ``steps`` if ``turn``."""

    bits: int
    steps: tuple[int, ...]
    turn: Bit | None = None
    carry: Bit | None = None


@dataclass(frozen=True)
class Remainder:
    """The register less ``step``, and plus ``modulus`` if it is negative."""

    step: int
    modulus: int


@dataclass(frozen=True)
class SteeredSum:
    """``left - right`` if ``subtract``, else ``left + right``."""

    left: int
    right: Operand
    subtract: Bit


@dataclass(frozen=True)
class Choice:
    """``first`` if ``condition``, else ``second``. Each may have all its bits inverted."""

    condition: Bit
    first: Operand
    second: Operand
    invert_first: bool
    invert_second: bool


@dataclass(frozen=True)
class ChosenSum:
    """``left + ((right + carry) << shift_left)``. ``right`` may not invert its second choice."""

    left: int
    right: Choice
    carry: Bit
    shift_left: int


@dataclass(frozen=True)
class Product:
    """A multiplier, with registers on its inputs, inside it, and on its output."""

    clocks: ClassVar[int] = 3

    sample: int
    coefficient: int


@dataclass(frozen=True)
class MultiplyAdd:
    """``addend ± (sample ± partner)·coefficient`` in one DSP block; ``flip`` and ``subtract`` are the two signs.

    The addend is due two clocks before the result; or one, if it is ``cascaded`` from the block before.
    """

    clocks: ClassVar[int] = 4

    sample: int
    coefficient: int
    partner: int | None = None
    flip: bool = False
    subtract: bool = False
    addend: Operand | None = None
    cascaded: bool = False


@dataclass(frozen=True)
class Evened:
    """``source >> drop``, made even if the dropped bits are all zero. With half added before, that is half to even."""

    source: int
    drop: int


@dataclass(frozen=True)
class Overflows:
    """Whether ``source`` needs more than ``bits``."""

    source: Operand
    bits: int


@dataclass(frozen=True)
class Saturated:
    """``negative`` above the bits of ``source``; or if ``overflow``, the end of the range on that side.

    Any ``carry`` is added to that, and has to be low at the top of the range.
    """

    source: int
    negative: Bit
    overflow: Bit
    carry: Bit | None = None


Operation = (
    Port
    | Constant
    | Copy
    | Join
    | Gate
    | Lookup
    | Rom
    | Cycle
    | Select
    | Inverted
    | Sum
    | TripleSum
    | Multiple
    | Count
    | Remainder
    | SteeredSum
    | Choice
    | ChosenSum
    | Product
    | MultiplyAdd
    | Evened
    | Overflows
    | Saturated
)
