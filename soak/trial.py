"""One spec through the whole flow. It is refused with its cause, or every promise holds."""

import json
import re
import tempfile
import traceback
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import tomlkit
from amaranth.hdl import UnusedElaboratable

from bandweave.design import Design, InputError
from bandweave.design.search.margins import is_targeted
from bandweave.flow import generate, simulate
from bandweave.flow.manifest import SavedCore, load_core
from bandweave.hdl.overflow import wrapping_register
from bandweave.sim import AdcModel, Tones, exact_output, ideal_output
from bandweave.sim.claims import check_analytic, check_claims
from bandweave.sim.reference import analytic_output
from bandweave.sim.stimuli import measure_tone, samples_for, scaled_count, tone_stimulus
from bandweave.sim.verilator import run_verilator

from .exported_bench import bench_failure, icarus_failure
from .netlists import synthesized_sources
from .power_up import scrambled
from .random_specs import Tables

_NAMES_A_KEY = re.compile(r"spec\.toml: (name|adc|band|filter|core|output|channel|reject|tracking|pins)\b[\w.]*: \S")


@dataclass(frozen=True)
class Verdict:
    """``outcome`` is "passed", "refused" or "failed". ``kind`` names the refused key, or the check that failed."""

    outcome: str
    kind: str = ""
    detail: str = ""


class _Failed(Exception):
    """Its arguments are a kind and a detail."""


def try_spec(tables: Tables, *, thorough: bool = False, synthesized: bool = False) -> Verdict:
    """The exported bench always runs; ``thorough`` adds all that ``simulate`` does."""
    with tempfile.TemporaryDirectory(prefix="bandweave-") as name, warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UnusedElaboratable)
        folder = Path(name)
        (folder / "spec.toml").write_text(tomlkit.dumps(tables))
        try:
            try:
                made = generate(folder / "spec.toml", folder / "core")
            except InputError as error:
                if match := _NAMES_A_KEY.search(str(error)):
                    return Verdict("refused", match[0].split(": ")[1])
                raise _Failed("a refusal that names no key", str(error)) from None
            core = load_core(made.manifest)
            _require("the saved design", None if core.design == made.design else "it differs from the one made")
            _check(core, thorough, synthesized)
        except _Failed as failed:
            return Verdict("failed", *failed.args)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            return Verdict("failed", f"{type(error).__name__} in {place.name}", traceback.format_exc(-6))
    return Verdict("passed")


def _require(kind: str, failure: str | None) -> None:
    if failure:
        raise _Failed(kind, failure)


def _check(core: SavedCore, thorough: bool, synthesized: bool) -> None:
    design, folder = core.design, core.manifest.parent
    _require("a register can wrap", wrapping_register(design))
    _require("the manifest's claims", next(_broken_claims(core), None))
    _require("the bench", bench_failure(folder, design.spec.name, core.verilog.name))
    (folder / "scrambled.v").write_text(scrambled(core.verilog.read_text()))
    _require("a random state before the reset", bench_failure(folder, design.spec.name, "scrambled.v"))
    _require("lint", _lint_warnings(core))
    if thorough:
        checks = simulate(core.manifest, simulator="icarus").checks
        _require("simulate", next((f"{one.name}: {one.failure}" for one in checks if one.failure), None))
    if synthesized:
        sources = synthesized_sources(core.verilog, design.spec.name, design.spec.core.family or "ecp5")
        _require("the netlist", icarus_failure(folder, design.spec.name, sources))


def _lint_warnings(core: SavedCore) -> str | None:
    printed = run_verilator(["--lint-only", "-Wall", "-Wno-fatal", core.verilog.name], core.verilog.parent)
    return "\n".join(re.findall(r"%Warning.*", printed)[:3]) or None


def _broken_claims(core: SavedCore) -> Iterator[str]:
    """The bench holds the Verilog to the model; this holds the model to analytic tones."""
    design, spec = core.design, core.design.spec
    checks = [check_claims(design, core.claims)]
    for one in design.outputs:
        output = exact_output(one, tone_stimulus(one, scaled_count(one, 4096, 96)).codes)
        checks.append(check_analytic(one, core.claims, measure_tone(one, output)[0], len(output)))
    yield from (check.failure for check in checks if check.failure)
    manifest = json.loads(core.manifest.read_text())
    if is_targeted(spec) and spec.filter.method != "wiener" and manifest["peak_error_db"] > spec.target_db + 0.01:
        yield f"the peak error is {manifest['peak_error_db']}, and the target {spec.target_db}"
    for one in design.outputs:
        yield from wrong_tones(one, manifest["peak_error_db"], manifest["rejection_db"])
    for one in design.channels:
        reach = 1 / one.period - one.spec.bandwidth / 2
        tried = [*np.linspace(*spec.band_edges, 5), one.spec.carrier - reach, one.spec.carrier + reach]
        stopped = (at for at in tried if abs(at - one.spec.carrier) >= reach - 1e-15)
        inside = [
            ((at, at), 0, manifest["peak_error_db"]) for at in stopped if abs(at - spec.carrier) <= spec.bandwidth / 2
        ]
        yield from _wrong_in(one, inside)


def wrong_tones(design: Design, peak_error_db: float, rejection_db: Sequence[float]) -> Iterator[str]:
    """Analytic tones that come out worse than these claims."""
    spec = design.spec
    ranges = [(spec.band_edges, 1, peak_error_db)]
    ranges += [(ends, 0, level) for ends, level in zip(spec.rejected, rejection_db, strict=True)]
    return _wrong_in(design, ranges)


def _wrong_in(design: Design, ranges: Sequence[tuple[tuple[float, float], int, float]]) -> Iterator[str]:
    """Each range has its ends, the response wanted there, and how far off that may be in dB."""
    spec = design.spec
    for ends, wanted, level_db in ranges:
        # A tone's two sides may each be that far off.
        allowed = 2.005 * 10 ** (level_db / 20) + 1e-14 * spec.carrier * (abs(design.first_output_time) + 1e3) + 1e-9
        for frequency in np.unique(np.linspace(*ends, 4)):
            if (error := _largest_error(design, frequency, wanted)) > allowed:
                yield f"a tone at {frequency:.6g} is {20 * np.log10(error):.1f} dB off, and the claim is {level_db}"


def _largest_error(design: Design, frequency: float, wanted: int) -> float:
    """Of the quantized taps, with no rounding and no noise."""
    tone, adc = Tones([frequency - design.spec.carrier], [1]), replace(AdcModel.from_spec(design.spec), noise=0)
    taps = design.matrix.integer_taps * 2.0**-design.matrix.fraction_bits
    samples = adc.analog(tone, samples_for(design, scaled_count(design, 128, 8)))
    output = ideal_output(design.with_matrix(ideal_taps=taps), samples)
    return float(np.max(np.abs(output - wanted * analytic_output(design, tone, len(output)))))
