"""Refusing an accuracy, with a lesser one that the user can ask for as it is printed."""

import math
from dataclasses import dataclass, replace

from ..spec.advice import either
from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..spec.spec_file import with_keys


@dataclass(frozen=True)
class Shortfall:
    """``easier_db`` is a peak error that can be met. ``mends`` keep the one that was asked for."""

    problem: str
    easier_db: int | None
    mends: tuple[str, ...]

    def refusal(self, spec: Spec) -> "ShortfallError":
        mends = either([_asking_for(spec, self.easier_db), *self.mends]) or "Narrow the band, and ask for less accuracy"
        error = ShortfallError(f"{self.problem} {mends}.")
        error.shortfall = self
        return error


class ShortfallError(SpecError):
    shortfall: Shortfall


def with_margin(error: SpecError, spec: Spec, margin_db: float, part_name: str) -> SpecError:
    """``error`` came from a part that has to beat ``spec`` by up to ``margin_db``. This is the same for the whole."""
    if not isinstance(error, ShortfallError):
        return error
    part = error.shortfall
    problem = (
        f"{part.problem} These figures are for {part_name}, which has to be up to {margin_db:g} dB better than the "
        "whole core."
    )
    easier_db = None if part.easier_db is None else math.ceil(part.easier_db + margin_db)
    return replace(part, problem=problem, easier_db=easier_db).refusal(spec)


def eased(spec: Spec, target_db: float) -> Spec:
    """``spec`` as a user has it who asks for ``target_db`` in the way that a refusal says."""
    ranges = [one.model_dump() | {"level_db": one.level_db and max(one.level_db, target_db)} for one in spec.reject]
    return with_keys(spec, {"filter.peak_error_db": target_db, "reject": ranges})


def _asking_for(spec: Spec, target_db: int | None) -> str | None:
    if target_db is None or target_db >= 0:
        return None
    deeper = any(one.level_db and one.level_db < target_db for one in spec.reject)
    levels = " and no reject.level_db below that" if deeper else ""
    return f"ask for less with filter.peak_error_db = {target_db}{levels}"
