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
    """An immutable fixed-point design of a core: every tap and word length that decides its output bits.

    ``make_design`` makes one, and ``spec`` is the ``Spec`` that it was made for. ``bandweave.hdl`` turns it into
    hardware, and ``bandweave.sim`` computes its output in software.

    Output sample m is ``gain`` times the signal, in ADC codes, at the time ``first_output_time`` + D·m. Times are in
    the ADC's sample periods, and D is the ADC's sample rate over the output's: 2 unless the spec's ``[output]`` says
    otherwise. For baseband output the signal is the band's complex envelope x_c, where the ADC's input is
    Re{x_c(t)·exp(jω_c·t)} and ω_c is the band's center.

    The other fields are internal. ``registers`` is the register map, if there is one; ``coverage`` has the figures over
    ``core.carriers``; and ``findings`` are the warnings that came up during the design search.
    """

    registers: RegisterMap | None = None
    coverage: Coverage | None = None
    findings: tuple[str, ...] = ()

    @cached_property
    def peak_error_db(self) -> float:
        """The worst error or image that a tone anywhere in the band leaves in the output, in dB relative to the tone.

        It is for the quantized taps, through any decimator, and over the whole range of any trims. It is for the band
        at ``band.center``, not for the rest of ``core.carriers``. With channels it is the worst channel's.
        """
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
        """The SNR at the ADC minus the SNR at the output, in dB, for white ADC noise.

        It leaves out the core's own rounding, and can be negative when a decimator removes noise. With channels it is
        the loss of the reconstruction filter that they share, ahead of their own filters.
        """
        return response.snr_loss_db(response.matrix_alone(self) if self.channels else self)

    @property
    def _wherever_tuned(self) -> list[Graph]:
        return [response.matrix_alone(self)] if self.channel_tuner else [*self.outputs]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Messages about weak points of the design, such as a high SNR loss or a clock that is too fast for the FPGA.

        They are the ones that ``generate`` prints, except for those about a particular board.
        """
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
