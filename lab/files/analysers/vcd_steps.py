"""The syntax of a value change dump: its signals, and their values at each time.

pyvcd and pywellen refuse LiteScope's scope line. pyvcd also refuses what several simulators write, and on damage
pywellen panics, or prints a line and skips samples.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

from bandweave.design import InputError

from ..text.text_rows import Text

Words = Iterator[tuple[int, str]]
#: The line of a time, the time, and each code's value once its changes are made.
Step = tuple[int, float, dict[str, str]]


@dataclass(frozen=True)
class Signal:
    """``name`` leaves out the top scope. Signals that are one net may share a ``code``."""

    code: str
    name: str
    full_name: str
    width: int
    has_bits: bool


def declared_signals(text: Text) -> list[Signal]:
    return _declarations(text, _words(text))


def steps(text: Text) -> Iterator[Step]:
    words = _words(text)
    now = {signal.code: "x" for signal in _declarations(text, words)}
    time: float = 0
    time_line, started = 0, False
    for line, word in words:
        if word[0] == "#":
            # Migen's times may have fractions.
            later = int(word[1:]) if re.fullmatch(r"#[0-9]{1,30}", word) else -1.0
            later = float(word[1:]) if re.fullmatch(r"#[0-9]{1,30}\.[0-9]*", word) else later
            if later < time:
                raise InputError(
                    f"{text.path}: line {line}: {word[:40]!r} is not a valid time, or is earlier than the one before. "
                    "Dump it again."
                )
            if started and later > time:
                yield time_line, time, dict(now)
            time, time_line, started = later, line, True
        elif word == "$comment":
            _until_end(words)
        elif word[0] != "$":
            value, code = (word[1:], next(words, (0, ""))[1]) if word[0] in "bBrRsS" else (word[0], word[1:])
            if code not in now:
                raise InputError(f"{text.path}: line {line}: {word[:40]!r} changes no declared signal. Dump it again.")
            now[code] = value
    yield time_line, time, now


def _words(text: Text) -> Words:
    return ((number, word) for number, line in enumerate(text.lines(), 1) for word in line.split())


def _until_end(words: Words) -> list[str]:
    return list(itertools.islice(itertools.takewhile("$end".__ne__, (word for _, word in words)), 1 << 16))


def _declarations(text: Text, words: Words) -> list[Signal]:
    signals: list[Signal] = []
    scopes: list[str] = []
    for line, keyword in words:
        body = _until_end(words)
        if keyword == "$enddefinitions":
            return signals
        if keyword == "$scope":
            scopes.append("".join(body[-1:]))
        elif keyword == "$upscope":
            del scopes[-1:]
        elif keyword == "$var":
            if len(body) < 4 or not re.fullmatch(r"[0-9]{1,9}", body[1]):
                raise InputError(f"{text.path}: line {line}: cannot read this $var. Dump it again.")
            name, full_name = (".".join([*path, "".join(body[3:])]) for path in (scopes[1:], scopes))
            signals.append(Signal(body[2], name, full_name, int(body[1]), body[0] not in ("real", "string")))
    raise InputError(f"{text.path}: the VCD ends before $enddefinitions. Dump it again.")
