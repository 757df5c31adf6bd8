"""Products that take turns on a multiplier."""

from dataclasses import dataclass

from ...spec.families import Silicon
from ..netlists.netlist import Netlist
from .turns import Turns
from .wide_product import whole_product


@dataclass(frozen=True)
class Multipliers:
    """For the words that the netlist's ``valid`` marks, which come at least ``clocks`` apart."""

    netlist: Netlist
    silicon: Silicon
    clocks: int = 1

    def products(self, name: str, pairs: list[tuple[int, int]]) -> list[int]:
        netlist, products = self.netlist, list[int]()
        for first in range(0, len(pairs), self.clocks):
            label, group = f"{name}_{first}", pairs[first : first + self.clocks]
            time = max(netlist[one].time for pair in group for one in pair)
            if group[1:]:
                sides = (
                    self._turns(label).pick_steady(f"{label}_{side}", [pair[at] for pair in group], time + 2)
                    for at, side in enumerate(("sample", "factor"))
                )
            else:
                sides = (self.waited(one, time) for one in group[0])
            product = whole_product(netlist, label, next(sides), next(sides), self.silicon)
            products += [netlist.later_turn(product, turn) for turn in range(len(group))]
        return products

    def waited(self, source: int, time: int) -> int:
        return self._turns("").waited(source, time)

    def _turns(self, name: str) -> Turns:
        return Turns(self.netlist, name, self.netlist.valid, self.clocks)
