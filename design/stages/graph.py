"""A core as a graph of named stages, and what follows from its edges alone."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from ..filters.tap_grid import Complexes, TapGrid
from ..spec.checked import Spec
from ..spec.stream_words import WordFormat
from .channel_tuner import ChannelTunerPlan
from .cordic import CordicPlan
from .correlator import CorrelatorPlan
from .fir import RateFilter
from .matrix import MatrixPlan
from .mixer import NO_MIXER, NoMixer
from .output import OutputPlan
from .phasors import PhasorPlan
from .stage import Drift, Stage
from .stream import Stream
from .tracker import TrackerPlan
from .trim import TrimPlan
from .tuner import TunerPlan

ADC = "adc"


@dataclass(frozen=True)
class Node:
    """``source`` names the node whose stream it takes, or ``ADC``. Several may take one."""

    name: str
    plan: Stage
    source: str


def in_series(*plans: Stage, source: str = ADC, suffix: str = "") -> tuple[Node, ...]:
    names = [plan.stage + suffix for plan in plans]
    return tuple(map(Node, names, plans, [source, *names]))


@dataclass(frozen=True)
class Graph:
    """Each of ``nodes`` comes after its source. There is one named ``matrix``, and one named ``output``.

    With channels, each has its own stages behind the matrix instead, whose names end in its number. What concerns one
    output is then asked of one of ``channels``.
    """

    spec: Spec
    nodes: tuple[Node, ...]

    def with_plan(self, plan: Stage, name: str | None = None) -> Self:
        """``plan`` in place of the one that has that name, which is by default its type's."""
        name = name or plan.stage
        assert name in self.plans
        return replace(self, nodes=tuple(replace(one, plan=plan) if one.name == name else one for one in self.nodes))

    def with_matrix(self, **changes: Any) -> Self:
        return self.with_plan(replace(self.matrix, **changes))

    def with_stage(self, plan: Stage, *, before: str, name: str | None = None) -> Self:
        """``plan`` on the edge into the node ``before``."""
        place = list(self.plans).index(before)
        new = Node(name or plan.stage, plan, self.nodes[place].source)
        fed = replace(self.nodes[place], source=new.name)
        return replace(self, nodes=(*self.nodes[:place], new, fed, *self.nodes[place + 1 :]))

    def with_branch(self, plan: Stage, *, source: str, name: str | None = None) -> Self:
        return replace(self, nodes=(*self.nodes, Node(name or plan.stage, plan, source)))

    @cached_property
    def plans(self) -> dict[str, Stage]:
        return {node.name: node.plan for node in self.nodes}

    @cached_property
    def streams(self) -> dict[str, Stream]:
        """What each node gives."""
        streams = {ADC: Stream.from_adc(self.spec)}
        for node in self.nodes:
            streams[node.name] = node.plan.stream_after(self.spec, streams[node.source])
        return streams

    def stream_into(self, name: str) -> Stream:
        return self.streams[self.path_to(name)[-1].source]

    def path_to(self, name: str) -> tuple[Node, ...]:
        """In the order that samples pass through them."""
        node = next((node for node in self.nodes if node.name == name), None)
        return (*self.path_to(node.source), node) if node else ()

    @cached_property
    def path(self) -> tuple[Node, ...]:
        if self.spec.channel:
            raise ValueError("this core has channels, and no single output: use one of design.channels")
        return self.path_to("output")

    @cached_property
    def channels(self) -> tuple[Self, ...]:
        """One design for each ``[[channel]]`` of the spec, in order; empty if the spec has none.

        Each is that channel as a core with a single output, including the stages that the channels share. Use it for
        the channel's ``gain`` and ``first_output_time``, and with ``exact_output`` and ``ideal_output``.
        """
        tails = [
            self.path_to(f"output{number}")[len(self.path_to("matrix")) :] for number in range(len(self.spec.channel))
        ]
        shared = tuple(node for node in self.nodes if not any(node in tail for tail in tails))
        return tuple(
            replace(
                self,
                spec=self.spec.for_channel(number),
                nodes=shared + in_series(*(node.plan for node in tail), source="matrix"),
            )
            for number, tail in enumerate(tails)
        )

    @property
    def outputs(self) -> tuple[Self, ...]:
        """Its channels, or else itself."""
        return self.channels or (self,)

    @property
    def unlike_outputs(self) -> dict[int, Self]:
        """By their numbers: the first of each width and rate."""
        return {first: self.outputs[first] for first, *_ in self.spec.alike_outputs}

    def output_of(self, name: str) -> Self:
        """The one of ``outputs`` that a node belongs to, if only one."""
        number = name[len(self.plans[name].stage) :]
        return self.channels[int(number)] if self.spec.channel and number.isdigit() else self

    @property
    def ahead_of_matrix(self) -> tuple[Node, ...]:
        return self.path_to("matrix")[:-1]

    @property
    def from_matrix(self) -> tuple[Node, ...]:
        return self.path[len(self.ahead_of_matrix) :]

    @cached_property
    def firs(self) -> tuple[tuple[RateFilter, Stream], ...]:
        """The filters between the matrix and the output, each with its input."""
        return tuple((fir, self.streams[node.source]) for node in self.path if (fir := node.plan.fir))

    @property
    def matrix(self) -> MatrixPlan:
        return cast(MatrixPlan, self.plans["matrix"])

    @property
    def mixer(self) -> CordicPlan | PhasorPlan | NoMixer:
        return cast(CordicPlan | PhasorPlan | NoMixer, self.plans.get("mixer", NO_MIXER))

    @property
    def output(self) -> OutputPlan:
        return cast(OutputPlan, self.path[-1].plan)

    @property
    def trim(self) -> TrimPlan | None:
        return cast(TrimPlan | None, self.plans.get("trim"))

    @property
    def tracker(self) -> CorrelatorPlan | TrackerPlan | None:
        return cast(CorrelatorPlan | TrackerPlan | None, self.plans.get("tracker"))

    @property
    def tuner(self) -> TunerPlan | None:
        return cast(TunerPlan | None, self.plans.get("tuner"))

    @property
    def channel_tuner(self) -> ChannelTunerPlan | None:
        return cast(ChannelTunerPlan | None, self.plans.get("channel_tuner"))

    @property
    def hops(self) -> bool:
        """Whether a host moves a center by writing it."""
        return bool(self.tuner or self.channel_tuner)

    @cached_property
    def drift(self) -> Drift | None:
        """What the stages ahead of the matrix can correct."""
        return next(filter(None, (node.plan.drift(self.spec) for node in self.ahead_of_matrix)), None)

    @cached_property
    def grid(self) -> TapGrid:
        return self.matrix.grid(self.spec, self.stream_into("matrix"))

    @property
    def order(self) -> int:
        """The order of the reconstruction filters, which undo the aliasing. Each has ``order + 1`` taps."""
        return self.matrix.order

    @property
    def quantized_filters(self) -> Complexes:
        """The taps that the hardware uses, as a complex array with the layout and scale of ``ideal_filters``.

        They are the core's integer taps times the weight of their lowest bit.
        """
        return self.matrix.quantized_filters

    @property
    def ideal_filters(self) -> Complexes:
        """The reconstruction filters before quantization, as a complex array indexed [filter, tap].

        Tap 0 multiplies the newest ADC sample. The F filters take turns: output m, counted ahead of any decimator, uses
        filter m mod F. Each has a gain of about 1 in the band, so for complex output twice its sum is the analytic
        signal, which still has the carrier on it.
        """
        return self.matrix.ideal_filters

    @property
    def stream(self) -> Stream:
        """The core's output."""
        return self.streams[self.path[-1].name]

    @property
    def output_word(self) -> WordFormat:
        return WordFormat(self.stream.samples, self.output.bits, self.stream.parts)

    @property
    def flag_ports(self) -> list[str]:
        own = ["overrun"] if self.spec.core.can_overrun else []
        return [port for node in self.nodes for port in node.plan.flag_ports] + own

    @property
    def gain(self) -> float:
        """The output's scale: how many output codes stand for one ADC code of signal amplitude.

        Divide the core's output by it to get ADC codes. For a core with channels this raises ``ValueError``: read it
        from one of ``channels``.
        """
        return self.stream.gain

    @property
    def first_output_time(self) -> float:
        """The instant that output sample 0 stands for, in the ADC's sample periods.

        ADC sample n, counted from 0 after the reset, is taken at the time n plus its lane's skew. For a core with
        channels this raises ``ValueError``: read it from one of ``channels``.
        """
        return self.stream.first_time

    @property
    def period(self) -> float:
        """ADC samples for each output: an ``int`` if they are whole. ``stream.period`` is exact."""
        period = self.stream.period
        return int(period) if period.denominator == 1 else float(period)

    def newest_sample(self, output: int) -> int:
        """The input sample that completes an output."""
        for fir, _ in reversed(self.firs):
            output = fir.newest(output)
        return self.grid.first_newest + self.spec.stride * output

    @property
    def spur(self) -> float:
        """The most that the later filters' response at any one output differs from their mean one."""
        total, gain = 0.0, 1.0
        for fir, _ in self.firs:
            total, gain = total + gain * fir.spur, gain * abs(float(np.sum(fir.taps)))
        return total

    @property
    def noise_share(self) -> float:
        """What the later filters leave of white noise at the matrix's output."""
        return math.prod(fir.noise_gain for fir, _ in self.firs)

    @property
    def peak_gain(self) -> float:
        """The most that they can make of errors of size 1 there."""
        return math.prod(fir.peak_gain for fir, _ in self.firs)

    @property
    def rounding_bound(self) -> float:
        """The most that rounding from the matrix up to the output stage can move an output, in codes of x_c."""
        bound = 0.0
        for node in self.from_matrix:
            fir = node.plan.fir
            bound = bound * (fir.peak_gain if fir else 1) + node.plan.most_rounding(self.streams[node.source])
        return bound
