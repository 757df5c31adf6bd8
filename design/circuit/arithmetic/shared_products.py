"""Products that take turns on a multiplier."""

from dataclasses import dataclass

from ...spec.families import Silicon
from ..netlists.netlist import Netlist
from .wide_product import whole_product


@dataclass(frozen=True)
class Multipliers:
    netlist: Netlist
    silicon: Silicon

    def products(self, name: str, pairs: list[tuple[int, int]]) -> list[int]:
        return [whole_product(self.netlist, f"{name}_{at}", *pair, self.silicon) for at, pair in enumerate(pairs)]
