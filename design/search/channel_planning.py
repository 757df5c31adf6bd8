"""Putting channels behind one matrix: each gets a mixer, filters and an output stage."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..circuit.cost import estimate_cost
from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..spec.rates import channel_centers
from ..spec.spec_file import with_keys
from ..spec.units import amplitude_db
from ..stages.centers import center_at, driver_rate, time_bits_for
from ..stages.channel_tuner import ChannelTunerPlan
from ..stages.design import Design
from ..stages.graph import ADC, Node, in_series
from ..stages.output import OutputPlan
from ..stages.response import matrix_alone
from ..stages.stage import Stage
from ..stages.tuning import with_channel_at
from .boxcars import RateNeeds
from .decimator_planning import plan_decimation, with_rate_stages
from .hardware_choice import mixer_fits
from .kinds import Rotation
from .margins import is_targeted, tightened
from .mixer_planning import mixer_tolerance, plan_mixer
from .quantize import least_output_shift, row_constants
from .register_planning import plan_registers
from .resampler_planning import plan_resampling
from .shortfall import with_margin
from .targets import DECIMATOR_MARGINS_DB

# With this many clocks for each output, a channel shares a resampler even if a decimator could give its rate.
_LEAST_SHARING_CLOCKS = 64
# From the matrix's warning of a word to that word, for a tunable channel's phase to be ready.
_TUNING_LATENCY = 13


def channel_design(spec: Spec, design_front: Callable[[Spec], Design], progress: Callable[[str], None]) -> Design:
    """``design_front`` designs a core with one output."""
    whole, margin_db = (
        with_keys(spec, {"channel": None, "output.kind": "analytic", "pins": None}),
        DECIMATOR_MARGINS_DB[0],
    )
    try:
        front = design_front(tightened(whole, margin_db, levels_db=1))
    except SpecError as error:
        raise with_margin(error, spec, margin_db, "the filter ahead of the channels") from None
    progress("Designing the channels")
    planner, count = _Channels(spec, front), len(spec.channel)
    # As many mixers as the DSP blocks on offer allow are built on them.
    for on_blocks in range(count if spec.core.takes_dsp_blocks else 0, -1, -1):
        design = planner.built(on_blocks)
        if spec.core.dsp_blocks is None or estimate_cost(design.with_matrix(dsp_blocks=0)).dsps <= spec.core.dsp_blocks:
            break
    if is_targeted(spec) and design.peak_error_db > spec.target_db:
        raise SpecError(
            f"filter.peak_error_db: all the core's filters together reach only {design.peak_error_db:.1f} dB. Ask for "
            "less accuracy."
        )
    return design


class _Channels:
    def __init__(self, spec: Spec, front: Design) -> None:
        self._spec, self._used = spec, 10 ** (front.peak_error_db / 20)
        self._allowed = 10 ** (spec.target_db / 20)
        self._allowed = self._allowed if is_targeted(spec) else self._used + max(0.5 * self._used, self._allowed)
        self._tunable = tuple(number for number, one in enumerate(spec.channel) if one.tunable)
        self._front = front.with_matrix(least_latency=_TUNING_LATENCY if self._tunable else 0)
        self._rate_stages: dict[RateNeeds, tuple[Stage, ...]] = {}

    def built(self, on_blocks: int) -> Design:
        """With the first so many mixers on DSP blocks, where those can take them."""
        spec, numbers = self._spec, range(len(self._spec.channel))
        mixed = [
            self._mixed(self._front, number, "multipliers" if number < on_blocks else "cordic") for number in numbers
        ]
        if (front := self._with_room_for(mixed)) != self._front:
            mixed = [self._mixed(front, number, one.mixer.rotation) for number, one in enumerate(mixed)]
        nodes = [node for node in front.nodes if node.name != "output"]
        for number, channel in enumerate(mixed):
            alike = [mixed[at] for group in spec.alike_outputs if number in group for at in group]
            plans = (node.plan for node in self._filtered(channel, number, alike).from_matrix[1:])
            nodes += in_series(*plans, source="matrix", suffix=str(number))
        if self._tunable:
            highest = max(channel_centers(spec, number)[1] for number in self._tunable)
            rate = driver_rate(spec, highest)
            centers = tuple(center_at(rate, spec.channel[number].center) for number in self._tunable)
            nodes.append(
                Node("channel_tuner", ChannelTunerPlan(self._tunable, centers, rate, time_bits_for(spec, highest)), ADC)
            )
        design = Design(spec, tuple(nodes), findings=front.findings)
        for number in self._tunable:
            design = with_channel_at(design, number, spec.channel[number].center)
        return replace(design, registers=plan_registers(design))

    def _mixed(self, front: Design, number: int, rotation: Rotation) -> Design:
        """A channel up to its mixer."""
        # The matrix stops the rejected ranges by itself, so they ask nothing of the channel's filters.
        spec = self._spec.for_channel(number).model_copy(update={"reject": ()})
        alone = replace(front, spec=spec, registers=None).with_plan(OutputPlan(0, spec.output_bits))
        # A mixer's spurs could bring any part of the band into the channel.
        tolerance = mixer_tolerance(spec, amplitude_db(min(self._allowed, 2.5 * (self._allowed - self._used))))
        if mixer := plan_mixer(alone.grid, tolerance, rotation, "coherent" if number in self._tunable else None):
            mixed = alone.with_stage(mixer, before="output")
            if mixer_fits(mixed):
                return mixed
        return self._mixed(front, number, "cordic")

    def _with_room_for(self, mixed: list[Design]) -> Design:
        """The matrix's unit was chosen for its own roundings, and the mixers add theirs."""
        matrix = self._front.matrix
        own = 1 + float(matrix.roundings.sum(axis=1).mean())
        extra_bits = round(math.log2(1 + 2 * max(len(one.mixer.rounded_shifts) for one in mixed) / own) / 2 - 0.1)
        if self._spec.core.internal_bits is not None or extra_bits <= 0:
            return self._front
        finer = self._front.with_matrix(guard_bits=matrix.guard_bits + extra_bits)
        return finer.with_matrix(constants=row_constants(finer))

    def _needs(self, alike: list[Design]) -> RateNeeds:
        """Channels that differ only in their centers and mixers get the same filters, and so share a table."""
        ripple = 0.9 * (self._allowed - self._used - max(one.mixer.mean_error for one in alike))
        ripple, leak = min(max(ripple, 0.05 * self._allowed), 0.05), 0.95 * min(self._allowed, 0.01)
        each = [RateNeeds.of(one, ripple=ripple, leak=leak) for one in alike]
        input_bits, extra_bits = max(one.input_bits for one in each), max(one.extra_bits for one in each)
        return replace(each[0], input_bits=input_bits, extra_bits=extra_bits)

    def _filtered(self, channel: Design, number: int, alike: list[Design]) -> Design:
        spec, own = channel.spec, self._spec.channel[number]
        if spec.passband:
            if (needs := self._needs(alike)) not in self._rate_stages:
                shares = (
                    spec.is_resampled
                    or spec.output_period * spec.core.word_clocks >= _LEAST_SHARING_CLOCKS * spec.frame
                )
                self._rate_stages[needs] = (
                    plan_resampling(needs, len(alike)) if shares else plan_decimation(channel, needs)
                )
            channel = with_rate_stages(channel, self._rate_stages[needs])
        # A tunable channel may be moved to where the lanes are weakest.
        ends = channel_centers(self._spec, number) if own.tunable else (own.center,)
        gains = self._spec.adc.lane_responses(np.array([own.center, *ends]) / spec.adc.sample_rate)
        headroom = float(np.abs(gains[0]).min() / np.abs(gains).min()) * (1 + 2 * self._allowed)
        return channel.with_plan(OutputPlan(least_output_shift(channel, headroom), spec.output_bits))


def whole_band(core: Design) -> Design:
    """What a core's channels share, as a core that gives the band's analytic signal. One with none is itself."""
    if not core.channels:
        return core
    alone = matrix_alone(core)
    observers = tuple(node for node in core.nodes if node.name == "tracker")
    front = Design(alone.spec, alone.nodes + observers)
    return front.with_plan(OutputPlan(least_output_shift(front, 1.0), front.spec.output_bits))
