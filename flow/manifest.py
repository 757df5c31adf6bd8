"""The manifest: a generated core's interface, and its whole design."""

import json
import re
from dataclasses import dataclass
from importlib import metadata
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from bandweave.design import Design, InputError
from bandweave.design.circuit.cost import estimate_cost
from bandweave.design.circuit.hop_timing import hop_clocks
from bandweave.design.spec.excerpts import shown
from bandweave.design.spec.rates import MAX_OUTPUT_PERIOD
from bandweave.design.spec.stream_words import WordFormat, input_format
from bandweave.design.spec.tables import MAX_ORDER
from bandweave.design.spec.text_encoding import read_text
from bandweave.design.stages.budget import tone_budget

from .manifest_checks import damaged_field
from .manifest_formats import FORMAT, migrated
from .saved_design import loaded_design, saved_design

MAX_MANIFEST_BYTES = 64 << 20

_CLAIMS = ("peak_error_db", "snr_loss_db", "snr_db")


@dataclass(frozen=True)
class SavedCore:
    """``is_current``: this version generated it, so its Verilog has the circuits that its design gives today."""

    design: Design
    latency: int
    manifest: Path
    claims: dict[str, float]
    is_current: bool = False

    @property
    def verilog(self) -> Path:
        return self.manifest.with_name(f"{self.design.spec.name}.v")


def _words(format_: WordFormat) -> dict[str, int]:
    return {"samples": format_.samples, "bits": format_.bits, "slot_bits": format_.slot_bits}


def _stream(output: Design) -> dict[str, Any]:
    return {
        "gain": output.gain,
        "first_output_time": output.first_output_time,
        "output_period": output.period,
        "output": _words(output.output_word),
    }


def _channel(channel: Design, error_db: float) -> dict[str, Any]:
    spec = channel.spec
    asked = {"center": spec.band.center, "width": spec.band.width, "rate": spec.output_rate}
    figures = {"peak_error_db": round(error_db, 4), "snr_db": round(tone_budget(channel).snr_db, 2)}
    return asked | _stream(channel) | figures


def summary(design: Design, latency: int) -> dict[str, Any]:
    """The manifest's head: what a user of the core needs to know. With channels, its one output is the first's."""
    cost, first = estimate_cost(design), design.outputs[0]
    channels = [
        _channel(one, error_db) | {"tunable": asked.tunable}
        for one, asked, error_db in zip(design.channels, design.spec.channel, design.channel_errors_db, strict=True)
    ]
    return {
        "format": FORMAT,
        "module": design.spec.name,
        "version": metadata.version("bandweave"),
        "order": design.order,
        **_stream(first),
        "latency": latency,
        "input": _words(input_format(design.spec)),
        **({"channels": channels} if channels else {}),
        "peak_error_db": round(design.peak_error_db, 4),
        "snr_loss_db": round(design.snr_loss_db, 4),
        "snr_db": round(min(tone_budget(one).snr_db for one in design.outputs), 2),
        "clocks_per_word": design.spec.core.word_clocks,
        "lane_ports": design.spec.core.lane_ports,
        "packet": design.spec.core.packet,
        "kind": design.spec.output.kind,
        "decimation": first.period,
        "rejection_db": [round(level, 2) for level in design.rejection_db],
        "gaps": [list(gap) for gap in design.coverage.gaps] if design.coverage else [],
        **({"hop_clocks": hop_clocks(design)} if design.hops else {}),
        **(
            {"fill_words": design.newest_sample(0) // design.spec.samples_per_clock}
            if design.tuner and not design.firs
            else {}
        ),
        "adders": cost.adders,
        "dsp_blocks": cost.dsps,
        "warnings": list(design.warnings),
    }


def manifest_text(design: Design, latency: int, files: list[str]) -> str:
    manifest = summary(design, latency) | {"files": files, **saved_design(design)}
    # Lists of numbers on one line each.
    text = json.dumps(manifest, indent=1)
    return re.sub(r"\[[-+\d\s,.e]+\]", lambda match: json.dumps(json.loads(match[0])), text) + "\n"


def listed_files(manifest: Path, *, only_format: int | None = None) -> list[str]:
    """The files that were generated with ``manifest``, if it is there and readable. They all carry its name."""
    try:
        saved = json.loads(read_text(manifest, max_bytes=MAX_MANIFEST_BYTES))
        names = saved["files"] if saved["module"] and only_format in (None, saved["format"]) else []
        return [name for name in names if re.fullmatch(rf"(build_)?{re.escape(manifest.stem)}[\w.]+", name)]
    except (InputError, ValueError, KeyError, TypeError):
        return []


def load_core(path: str | PathLike[str]) -> SavedCore:
    """The core in a folder that ``generate`` wrote, or the one that a manifest describes."""
    path = Path(path)
    file = _only_manifest(path) if path.is_dir() else path.with_suffix(".json") if path.suffix == ".v" else path
    mend = "Run bandweave generate again."
    try:
        manifest = json.loads(read_text(file, max_bytes=MAX_MANIFEST_BYTES))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{file}: not a manifest ({error}). Give the folder that generate wrote.") from None
    if not isinstance(manifest, dict) or not isinstance(manifest.get("format"), int):
        raise InputError(f"{file}: format: missing, so this is not a manifest. {mend}")
    if not 1 <= manifest["format"] <= FORMAT:
        raise InputError(f"{file}: format: {shown(manifest['format'])} is unknown to this release. Upgrade bandweave.")
    try:
        design = loaded_design(migrated(manifest))
        latency = TypeAdapter(int).validate_python(manifest["latency"])
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{file}: {error}: missing or damaged. {mend}") from None
    except ValidationError as error:
        key = ".".join(map(str, error.errors()[0]["loc"])) or "latency"
        raise InputError(f"{file}: {key}: missing or damaged. {mend}") from None
    except (ValueError, OverflowError):
        # A migration works on values that nothing has checked yet.
        raise InputError(f"{file}: design: missing or damaged. {mend}") from None
    if wrong := damaged_field(design) or _disagreeing_key(manifest, design, latency):
        raise InputError(f"{file}: {wrong}: does not agree with the rest of the manifest. {mend}")
    claims = {key: manifest[key] for key in _CLAIMS if key in manifest}
    return SavedCore(design, latency, file, claims, manifest.get("version") == metadata.version("bandweave"))


def _only_manifest(folder: Path) -> Path:
    files = sorted(folder.glob("*.json"))
    found = [file for file in files if file.with_suffix(".v").exists()] or files
    if not found:
        raise InputError(f"{folder}: no manifest (.json) here. Run bandweave generate SPEC -o {folder} first.")
    if len(found) > 1:
        raise InputError(f"{folder}: holds several cores. Name one: {', '.join(map(str, found))}")
    return found[0]


def _disagreeing_key(manifest: dict[str, Any], design: Design, latency: int) -> str | None:
    """Outside benches read the head, so a passing simulation has to vouch for it too."""
    if not 0 < latency < 3 * MAX_ORDER + MAX_OUTPUT_PERIOD:
        return "latency"
    head = summary(design, latency)
    for key in _CLAIMS:
        # Format 1 had no snr_db.
        value = manifest.get(key, 0 if key == "snr_db" else None)
        if not isinstance(value, int | float) or not abs(value) < 1000:
            return key
    # Releases before resampling wrote no output_period.
    if wrong := _disagreeing_stream({"output_period": head["output_period"]} | manifest, head):
        return wrong
    saved, channels = manifest.get("channels", []), head.get("channels", [])
    if not isinstance(saved, list) or len(saved) != len(channels):
        return "channels"
    if wrong := next(filter(None, map(_disagreeing_stream, saved, channels)), None):
        return f"channels.{wrong}"
    keys, manifest = ("module", "order", "input", "clocks_per_word"), {"clocks_per_word": 1} | manifest
    return next((key for key in keys if manifest.get(key) != head[key]), None)


def _disagreeing_stream(saved: Any, stream: dict[str, Any]) -> str | None:
    for key in ("gain", "first_output_time", "output_period"):
        value = saved.get(key) if isinstance(saved, dict) else None
        if not isinstance(value, int | float) or abs(value) > 1e300 or not np.isclose(value, stream[key], 1e-12, 1e-9):
            return key
    return None if saved.get("output") == stream["output"] else "output"
