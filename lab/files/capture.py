"""A capture file as signed codes in time order, a block at a time."""

import math
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bandweave.design import InputError, Spec
from bandweave.design.spec.units import format_frequency

from .decoding.codes import choose_decoding, slots_of, unpack
from .decoding.doubts import doubts
from .decoding.samples import Samples, samples_of
from .formats import open_table
from .options import ReadOptions

_RATE_TOLERANCE = 1e-3
_DOUBTED_SAMPLES = 1 << 14


class Capture:
    """An opened capture file, from ``read_capture`` or ``read_lane_files``, which gives signed ADC codes in time order.

    With M lanes, sample n belongs to lane n mod M. ``path`` is the file, or the first of several. ``sample_rate`` is
    the rate that the file states, in Hz for all lanes together, or ``None`` if it states none. ``warnings`` is a list
    of doubts about the file. It grows as the file is read, so look at it after ``read`` or ``blocks``.
    """

    def __init__(self, path: Path, spec: Spec, options: ReadOptions, samples: Samples | None = None) -> None:
        self.path, self._spec, self._options = path, spec, options
        if stray := [lane for lane in options.invert if not 0 <= lane < spec.adc.lanes]:
            raise InputError(f"--invert: there is no lane {stray[0]}. They run from 0 to {spec.adc.lanes - 1}.")
        self._samples = samples = samples or samples_of(path, open_table(path, options), spec.adc.lanes, options, spec)
        self.warnings, self._unordered = samples.warnings, 0
        self._slots = [slots_of(path, column, spec, options) for column in samples.columns]
        if not len(head := self._head()):
            raise InputError(f"{path}: holds no samples. Check the file, --skip, and its valid column if it has one.")
        column = max(samples.columns, key=lambda column: column.width or 0)
        _check_alike(path, samples, options)
        self._decoding, notes = choose_decoding(path, head, column, max(bits for _, bits in self._slots), spec, options)
        self.warnings += notes
        self._check_spare_bits(head)

        per_row = sum(count for count, _ in self._slots)
        #: What the file says of its rate, for all lanes together; ``None`` if it says nothing.
        self.sample_rate = samples.row_rate and samples.row_rate * per_row
        # A stated rate may be a row's or all the lanes'; either is right if it is the spec's.
        rates = (self.sample_rate, None if samples.one_lane_rate else samples.row_rate)
        if self.sample_rate and not any(
            math.isclose(rate or 0, spec.adc.sample_rate, rel_tol=_RATE_TOLERANCE) for rate in rates
        ):
            self.warnings.append(
                f"{path}: its sample rate is {format_frequency(float(f'{self.sample_rate:.7g}'))}, but "
                f"adc.sample_rate is {format_frequency(spec.adc.sample_rate)}. The spec's rate is used."
            )

    @property
    def reading(self) -> str:
        """A line of text that says how the file was read: its kind, the columns used, any rows left out, and the
        coding.

        Its counts cover only what has been read so far, so look at it after ``read`` or ``blocks``.
        """
        options = self._options
        parts = [self._samples.describe(), str(self._decoding)]
        if (packed := max(count for count, _ in self._slots)) > 1:
            parts.append(f"{packed} samples a word")
        parts += [f"first {options.skip} samples skipped"] if options.skip else []
        parts += [f"at most {options.count} samples"] if options.count else []
        parts += [f"last {self._unordered} samples left over by --lane-order"] if self._unordered else []
        return "; ".join(parts)

    def blocks(self) -> Iterator[NDArray]:
        """Yield the signed codes from the start, as consecutive arrays, so that a long file need not fit in memory.

        The arrays may differ in length, and need not start with lane 0. The codes are whole numbers unless the file's
        values were not, as with volts or averaged codes. A damaged row, or a value that does not fit ``adc.bits``,
        raises ``InputError`` when it is reached.
        """
        options, lanes, done = self._options, self._spec.adc.lanes, 0
        signs = np.where(np.isin(np.arange(lanes), options.invert), -1, 1)
        for block in self._reordered(_window(self._stored(), options.skip, options.count)):
            self._check_spare_bits(block)
            codes = self._decoding.apply(block)
            self._check_range(codes, done)
            if not done and len(codes):
                found = doubts(codes[:_DOUBTED_SAMPLES], lanes, self._spec.adc.full_scale)
                self.warnings += [one for doubt in found if (one := f"{self.path}: {doubt}") not in self.warnings]
            if options.invert:
                codes = np.minimum(codes * np.resize(np.roll(signs, -done), len(codes)), self._spec.adc.full_scale - 1)
            done += len(codes)
            yield codes
        self._check_heading(done)

    def read(self, limit: int | None = None) -> NDArray:
        """All the signed codes, as one floating-point array with the lanes interleaved.

        ``limit`` is the most samples to return, for all lanes together. If the file has more, ``warnings`` says so.
        """
        blocks = list(_window(self.blocks(), 0, limit and limit + 1))
        codes = np.concatenate(blocks) if blocks else np.zeros(0)
        if limit and len(codes) > limit:
            self.warnings.append(f"{self.path}: only its first {limit} samples are used.")
        return codes[:limit].astype(float)

    def whole_codes(self, codes: NDArray) -> NDArray[np.int64]:
        """``codes`` as the core would get them."""
        scale = self._spec.adc.full_scale
        if codes.dtype.kind == "f" and not (
            np.all(codes == np.rint(codes)) and np.all((-scale <= codes) & (codes < scale))
        ):
            if (warning := f"{self.path}: its values were rounded and clipped to whole codes.") not in self.warnings:
                self.warnings.append(warning)
            codes = np.clip(np.rint(codes), -scale, scale - 1)
        return codes.astype(np.int64)

    def _head(self) -> NDArray:
        """Enough of the samples in use to tell their coding."""
        parts = [np.zeros(0, np.uint8)]
        for block in _window(self._stored(), self._options.skip, self._options.count):
            parts.append(block)
            if sum(map(len, parts)) >= 16:
                break
        return parts[1] if len(parts) == 2 else np.concatenate(parts)

    def _stored(self) -> Iterator[NDArray]:
        """The samples in the order that the file holds them."""
        for block in self._samples.blocks():
            slots = [unpack(values, *packing) for values, packing in zip(block, self._slots, strict=True)]
            # Where each lane has its own packed column, its next sample comes after the other lanes'.
            rows = (
                np.stack(slots, axis=2)
                if len({part.shape for part in slots}) == 1 and len(slots) > 1
                else np.hstack(slots)
            )
            yield rows.ravel()

    def _reordered(self, blocks: Iterable[NDArray]) -> Iterator[NDArray]:
        """In each group of ``len(order)`` samples, the i-th in time is the ``order[i]``-th from the group's start."""
        if not (order := self._options.lane_order):
            yield from blocks
            return
        held = None
        for block in blocks:
            held = block if held is None else np.concatenate([held, block])
            if groups := max(len(held) - max(order) + len(order) - 1, 0) // len(order):
                yield held[(len(order) * np.arange(groups)[:, None] + order).ravel()]
                held = held[groups * len(order) :]
        self._unordered = 0 if held is None else len(held)

    def _check_heading(self, count: int) -> None:
        """pandas heads an unnamed column with 0, which would move every sample to the next lane."""
        whole = not (self._options.skip or self._options.count) and self.path.suffix.lower() in (".csv", ".txt", ".tsv")
        if whole and self._samples.bare and count % self._spec.adc.lanes == 1 and self._head()[0] == 0:
            warning = (
                f"{self.path}: it starts with a 0, and has one sample too many. If that is a heading, give --skip 1."
            )
            self.warnings += [warning] if warning not in self.warnings else []

    def _check_spare_bits(self, values: NDArray) -> None:
        if self._decoding.overflows(values):
            raise InputError(
                f"{self.path}: its {self._slots[0][1]}-bit values do not fit adc.bits. Check adc.bits, adc.justify "
                "and --shift."
            )

    def _check_range(self, codes: NDArray, done: int) -> None:
        scale = self._spec.adc.full_scale
        # Volts may sit on a bias, and values from a model may overshoot a little.
        limit = 4 * scale if self._decoding.volts else scale
        if codes.min() < -limit - 1 or codes.max() > limit:
            at = int(np.argmax(np.abs(codes.astype(float)) > limit))
            raise InputError(
                f"{self.path}: sample {done + at} is {codes[at]:g}, which does not fit adc.bits. Check adc.bits, or "
                "give --shift, --coding or --volts-per-code."
            )


def read_capture(path: str | PathLike[str], spec: Spec, options: ReadOptions | None = None) -> Capture:
    """Open the file of raw ADC samples at ``path``, and return it as a ``Capture``.

    The file's format is found from its contents. ``spec`` gives the ADC's lanes, bits and coding, and ``options`` is a
    ``ReadOptions`` for whatever the file does not say. If the file could be read in several ways, this raises
    ``InputError`` with the choices.
    """
    return Capture(Path(path), spec, options or ReadOptions())


def _check_alike(path: Path, samples: Samples, options: ReadOptions) -> None:
    """One decoding serves all the lanes."""
    units = {column.volts for column in samples.columns}
    if 0 in units and units - {0, 1}:
        raise InputError(f"{path}: only some of the lanes' headings name a unit. Give each one, such as (mV).")
    if len({bool(column.width) for column in samples.columns}) > 1 and not options.radix:
        raise InputError(f"{path}: only some of the lanes look like hex. Give --radix, or check --columns.")


def _window(blocks: Iterable[NDArray], skip: int, count: int | None) -> Iterator[NDArray]:
    for block in blocks:
        block, skip = block[skip:][:count], max(skip - len(block), 0)
        if len(block):
            yield block
        if count is not None and not (count := count - len(block)):
            return
