"""The immutable fixed-point design: a graph of stages, with every integer that decides the core's output bits."""

from dataclasses import dataclass
from functools import cached_property

from . import response
from .cautions import cautions, channel_cautions, idle_clocks_caution
from .coverage import Coverage
from .graph import Graph
from .registers import RegisterMap

_WORD = 0xFFFFFFFF


@dataclass(frozen=True)
class Design(Graph):
    """A quantized reconstructor. ``registers`` is its host's view of it, if it has a host.

    ``findings`` are warnings that only the search which made it could know of.
    """

    registers: RegisterMap | None = None
    coverage: Coverage | None = None
    findings: tuple[str, ...] = ()

    @cached_property
    def peak_error_db(self) -> float:
        return max(self.channel_errors_db) if self.channels else response.peak_db(self, self.spec.band_edges, 1)

    @cached_property
    def channel_errors_db(self) -> tuple[float, ...]:
        """Each channel's peak error, with what it lets through of the rest of the band."""
        return tuple(response.channel_peak_db(self, number) for number in range(len(self.channels)))

    @cached_property
    def rejection_db(self) -> tuple[float, ...]:
        """The most that a tone in each rejected range leaves anywhere in the output."""
        return tuple(max(response.peak_db(one, ends, 0) for one in self._wherever_tuned) for ends in self.spec.rejected)

    @cached_property
    def snr_loss_db(self) -> float:
        """With channels, the matrix's own."""
        return response.snr_loss_db(response.matrix_alone(self) if self.channels else self)

    @property
    def _wherever_tuned(self) -> list[Graph]:
        return [response.matrix_alone(self)] if self.channel_tuner else [*self.outputs]

    @property
    def warnings(self) -> tuple[str, ...]:
        found = channel_cautions if self.channels else cautions
        return (*found(self, self.peak_error_db), *idle_clocks_caution(self.spec), *self.findings)

    @property
    def settings(self) -> dict[str, tuple[int, ...]]:
        """The values of all that a host can load."""
        wanted = (one for node in self.nodes for one in node.plan.registers(self.spec))
        return {one.name: one.values for one in wanted if one.role == "setting"}

    @property
    def marks_commits(self) -> bool:
        """Whether new settings start with a certain output word, which then has a flag."""
        return bool(self.registers and "pending" in self.registers.flags)

    @property
    def marked_outputs(self) -> list[bool]:
        """The same for each of ``outputs``."""
        return [one.tunable for one in self.spec.channel] or [self.marks_commits]

    def write_list(self, *, over: "Design | None" = None, when: int | None = None) -> list[tuple[int, int]]:
        """(address, value) pairs that load the design. The last one commits.

        A tunable core's list leaves out the lanes, if they are those of the core that it is loaded ``over``. It takes
        effect at the input word ``when``, or else as soon as it can.
        """
        registers, values = self.registers, self.settings
        assert registers
        if self.hops:
            centers = {name: words for name, words in values.items() if name.endswith("center")}
            lanes = {name: words for name, words in values.items() if name not in (*centers, "when")}
            values = centers | ({} if over and lanes.items() <= over.settings.items() else lanes)
            values |= {} if when is None else {"when": (when, when >> 32)}
        settings = [
            (address, value & _WORD)
            for block in registers.settings
            if block.name in values
            for address, value in zip(block.addresses, values[block.name], strict=True)
        ]
        begin, commit = ((registers.blocks[name].address, registers.identity) for name in ("begin", "commit"))
        return [begin, *settings, commit]
