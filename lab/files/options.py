"""What a user can say about a capture file that the file does not."""

from collections.abc import Sequence
from dataclasses import dataclass

from bandweave.design import InputError

BASES: dict[str | None, int] = {"decimal": 10, "hex": 16, "binary": 2}
_CHOICES: dict[str, tuple] = {
    "coding": ("signed", "offset_binary", "twos_complement"),
    "radix": tuple(BASES),
    "decimal": ("point", "comma"),
}


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """How to read a capture file, where the file itself does not say. Each field is the command-line flag of that name.

    ``columns`` names the column that holds the interleaved samples, or one column for each lane: by name, by part of a
    name, or by a number counted from 1. ``valid`` names the columns that must be high for a row to count, or is
    ``["none"]``. By default these are the valid and ready signals that are named like the samples' bus. ``clock`` names
    the signal of a VCD file whose rising edges take the samples, and ``recording`` picks one recording of a SigMF
    archive.

    ``dtype`` is the sample type of a raw binary file, or of text that lists bytes, such as ``"int16"`` or ``">i2"``.
    ``header_bytes`` is the number of bytes before its first sample. For text, ``radix`` is ``"decimal"``, ``"hex"`` or
    ``"binary"``, and ``decimal`` is the decimal mark, ``"point"`` or ``"comma"``.

    ``coding`` is ``"signed"``, ``"offset_binary"`` or ``"twos_complement"``. ``slot_bits`` is the width of each sample
    in a word that packs several. ``shift`` is the number of low bits to drop from each value. ``volts_per_code`` is the
    size of one code, for a file in volts.

    ``skip`` is the number of stored samples to leave out at the start, and ``count`` the most to read after them, both
    for all lanes together. ``lane_order`` is for samples that are stored out of order: it gives the position in the
    file of each sample of a group, oldest first, such as ``[0, 2, 1, 3]``. ``invert`` lists the lanes to negate,
    counted from 0.
    """

    columns: Sequence[str | int] = ()
    lane_order: Sequence[int] = ()
    invert: Sequence[int] = ()
    dtype: str | None = None
    header_bytes: int = 0
    coding: str | None = None
    radix: str | None = None
    decimal: str | None = None
    slot_bits: int | None = None
    shift: int | None = None
    volts_per_code: float | None = None
    skip: int = 0
    count: int | None = None
    valid: Sequence[str | int] = ()
    recording: str | None = None
    clock: str | None = None

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) not in (None, *choices):
                raise InputError(f"--{name}: {getattr(self, name)!r} is unknown. Choose from {', '.join(choices)}.")
        limits = {
            "header_bytes": (0, 2**62),
            "skip": (0, 2**62),
            "count": (1, 2**62),
            "shift": (0, 32),
            "slot_bits": (2, 48),
        }
        for name, (least, most) in (limits | {"volts_per_code": (1e-30, 1e30)}).items():
            if (value := getattr(self, name)) is not None and not least <= value <= most:
                raise InputError(f"--{name.replace('_', '-')}: {value} is out of range. Give {least:g} to {most:g}.")
        order = self.lane_order
        if order and (
            len({place % len(order) for place in order}) < len(order) or not 0 <= min(order) <= max(order) < 4096
        ):
            raise InputError("--lane-order: it must take each stored sample once. Give, say, 1,0 or 0,2,1,3.")
