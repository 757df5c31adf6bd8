"""Reading a spec from TOML, with errors that name the key and the mend."""

import difflib
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from .adc_table import Adc
from .cable_delays import REPLACES, written_delays
from .calibration import Calibration
from .checked import Spec
from .core_table import Core
from .errors import InputError, SpecError
from .excerpts import excerpt, shown
from .fields import Table
from .module_names import legal_name
from .outputs import Channel, Output, Reject
from .pins import PinTable
from .response import Response
from .tables import Band, Filter
from .text_encoding import read_text
from .tracking import Tracking

MAX_SPEC_BYTES = 1 << 20

_TABLES: dict[str, type[Table]] = {
    "adc": Adc,
    "band": Band,
    "filter": Filter,
    "core": Core,
    "output": Output,
    "channel": Channel,
    "reject": Reject,
    "tracking": Tracking,
    "pins": PinTable,
    "adc.response": Response,
    "adc.calibration": Calibration,
}
_KEYS = ["name", *_TABLES, *(f"{name}.{key}" for name, table in _TABLES.items() for key in table.model_fields)]
_LIMITS = {
    "greater_than": ("gt", "above"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "below"),
    "less_than_equal": ("le", "at most"),
}


def load_spec(path: str | PathLike[str]) -> Spec:
    """Read the TOML file at ``path``, check it, and return it as a ``Spec``.

    If the file has no ``name`` key, the core is named after the file. Raises ``InputError``, with the names of the file
    and of the key at fault, if the file cannot be read or a key is wrong. Whether the accuracy can be met is known only
    from ``make_design``.
    """
    path = Path(path)
    with naming_file(path):
        return parse_spec(read_tables(path))


def read_tables(path: Path) -> dict[str, Any]:
    """A spec file's tables, unchecked, with the default name filled in."""
    try:
        return {"name": legal_name(path.stem), **tomllib.loads(read_text(path, max_bytes=MAX_SPEC_BYTES))}
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path}: not valid TOML: {_with_place(str(error))}. A line reads key = value; put text in straight "
            'quotes ("1 GHz") and use a point for decimals.'
        ) from None


def _with_place(problem: str) -> str:
    """The parser quotes a whole key, and then gives its line."""
    return problem if len(problem) < 200 else f"{problem[:120]}...{problem[-40:]}"


def parse_spec(tables: Mapping[str, Any]) -> Spec:
    """Check a spec that is given as nested dictionaries, and return it as a ``Spec``.

    ``tables`` is laid out like the TOML file, and takes the same values, as in
    ``{"adc": {"sample_rate": "1 GHz", ...}, "band": {...}}``. Raises ``InputError``, with the name of the key at fault.
    """
    try:
        return Spec.model_validate(tables)
    except ValidationError as invalid:
        errors = invalid.errors()
        # A misspelt key is also a missing one; the spelling is the useful half.
        unknown = [error for error in errors if error["type"] == "extra_forbidden"]
        raise SpecError("\n".join(map(_explain, (unknown or errors[:1])[:5]))) from None


def with_keys(spec: Spec, changes: Mapping[str, Any]) -> Spec:
    """``spec`` with dotted keys such as ``"filter.order"`` changed; ``None`` removes a key.

    ``"adc.skews"`` and ``"adc.cable_delays"`` replace each other.
    """
    tables = spec.model_dump(exclude_none=True)
    for key, value in changes.items():
        *table, field = key.split(".")
        target = tables.setdefault(table[0], {}) if table else tables
        target[field] = value
        if value is None:
            del target[field]
        elif key in REPLACES and f"adc.{REPLACES[key]}" not in changes:
            target.pop(REPLACES[key], None)
    return parse_spec(tables)


@contextmanager
def naming_file(path: Path | None) -> Iterator[None]:
    """Put the file's name in front of any ``SpecError`` raised inside."""
    try:
        yield
    except SpecError as error:
        if path is None:
            raise
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None


def _explain(error: ErrorDetails) -> str:
    key = ".".join(part for part in error["loc"] if isinstance(part, str))
    kind = error["type"]
    where = f" in channel {error['loc'][1]}" if key.startswith("channel.") else ""
    if kind == "extra_forbidden":
        return f"{excerpt(key)}: unknown key{where}. {_suggest(excerpt(key))}"
    if kind == "missing":
        return f"{key}: missing{where}. Add " + (f"the table [{key}]." if key in _TABLES else "this key.")
    if kind == "value_error":
        message = str(error["ctx"]["error"])
        return f"{message}." if message.split(":")[0] in _KEYS else f"{key}: {message}."
    given = shown(error["input"])
    if kind in _LIMITS:
        bound, words = _LIMITS[kind]
        return f"{key}: {given} is past the limit. It must be {words} {error['ctx'][bound]:.12g}."
    expected = {"model_type": f"It should be a table, [{key}]", "tuple_type": "It should be a list, [...]"}
    return f"{key}: {given} will not do. {expected.get(kind, error['msg'].replace('Input', 'It'))}."


def _suggest(key: str) -> str:
    table, _, field = key.rpartition(".")
    siblings = [known.rpartition(".")[2] for known in _KEYS if known.rpartition(".")[0] == table]
    # A key in a channel is meant for that channel, even if another table has one of its name.
    for known in _KEYS if table != "channel" else ():
        home, _, known_field = known.rpartition(".")
        if known_field == field and home != table:
            return f"Did you mean {known}? Move it " + (f"under [{home}]." if home else "to the top of the file.")
    near = difflib.get_close_matches(field.lower(), siblings, n=1, cutoff=0.55)
    return f"Did you mean {near[0]}?" if near else f"The keys here are {', '.join(siblings)}."


def timing_key(adc: Adc, skews: Sequence[float]) -> dict[str, Any]:
    """A new pattern as the key that ``adc`` was written with."""
    if adc.cable_delays is None:
        return {"adc.skews": [skew or 0 for skew in skews]}
    # No cable is shorter than none: the lane that samples last gets no delay, and the others follow from it.
    last = max(lane + skew for lane, skew in enumerate(skews))
    return {"adc.cable_delays": written_delays([skew - last for skew in skews], adc.sample_rate)}
