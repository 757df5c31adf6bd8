"""A design's stages as circuits, each fed by the one before."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

from ..spec.families import silicon_of
from ..stages.design import Design
from ..stages.graph import ADC
from ..stages.resampler import ResamplerPlan
from ..stages.stream import PARTS
from .decimator.layout import lay_out_decimator
from .matrix.layout import lay_out_matrix
from .mixer.layout import lay_out_mixer
from .netlists.delay_runs import break_short_runs
from .netlists.netlist import Netlist, signed_range
from .netlists.operations import Port
from .output import lay_out_output
from .resampler import Member, banks_of
from .sizes.size import Size
from .stage import Circuit, Feed
from .trim.layout import lay_out_trim

#: Each takes the design, the stage's plan and its feed.
LAYOUTS: dict[str, Callable[[Design, Any, Feed], Circuit]] = {
    "trim": lay_out_trim,
    "matrix": lay_out_matrix,
    "mixer": lay_out_mixer,
    "decimator": lay_out_decimator,
    "output": lay_out_output,
}
_FROM_TUNER = re.compile(r"(tap|offset|frequency|phase)\d+")


@lru_cache(maxsize=4)
def lay_out(design: Design) -> dict[str, Circuit]:
    samples = design.spec.samples_per_clock
    feeds = {ADC: Feed({f"code{slot}": signed_range(design.spec.adc.bits) for slot in range(samples)}, samples)}
    circuits, timed = {}, {node.name for node in design.nodes if "matrix" in _stages_up_to(design, node.name)}
    # Resamplers share their multipliers, so all that feeds any of them comes first.
    nodes = sorted(design.nodes, key=lambda node: "resampler" in _stages_up_to(design, node.name))
    resamplers = cache(lambda: _resamplers(design, feeds))
    for node in (node for node in nodes if not node.plan.only_observes):
        # The matrix raises its early flag a clock after it takes a word.
        feed = replace(feeds[node.source], lead=-1) if node.name == "matrix" else feeds[node.source]
        if isinstance(node.plan, ResamplerPlan):
            circuit = resamplers()[node.name]
        else:
            circuit = LAYOUTS[node.plan.stage](design.output_of(node.name), node.plan, feed)
        lead, parts = feed.lead + circuit.latency if node.name in timed else 0, design.streams[node.name].parts
        feeds[node.name] = replace(circuit.feed, lead=lead, parts=PARTS[:parts])
        delays = {} if circuit.control else _setting_delays(design, circuit, feed)
        circuits[node.name] = replace(circuit, feed=feeds[node.name], setting_delays=delays)
        if silicon_of(design.spec).cascade:
            break_short_runs(circuit.netlist)
    return circuits


def _resamplers(design: Design, feeds: dict[str, Feed]) -> dict[str, Circuit]:
    members = []
    for node in design.nodes:
        if isinstance(node.plan, ResamplerPlan):
            feed = feeds[node.source]
            # A carry that is still to be added can take a sample one past its range.
            bits = feed.sample_bits + any(name.endswith("_carry") for name in feed.ranges)
            timing = design.streams[node.source].first_newest, design.streams[node.source].period, feed.lead
            before = design.streams[node.source]
            members.append(Member(node.name, node.plan, before, bits, timing, design.spec.core.word_clocks))
    circuits: dict[str, Circuit] = {}
    for bank in banks_of(members, silicon_of(design.spec)):
        result, (netlist, sums) = Feed({f"{part}0": signed_range(bank.result_bits) for part in PARTS}, 1), bank.products
        job = "A resampler's taps, and one turn's products.\nIn: signed samples, knots and rises. Out: signed sums."
        first = Circuit(
            netlist, {**sums}, result, bank.least_latency + bank.waiting, job, bank.size, bank.limits, bank=bank
        )
        others = replace(first, netlist=Netlist(), outputs={}, control=Size())
        circuits |= {one.name: others if at else first for at, one in enumerate(bank.members)}
    return circuits


def path_latency(design: Design, suffix: str = "") -> int:
    """To the output with that suffix, at most."""
    return sum(lay_out(design)[node.name].latency for node in design.path_to(f"output{suffix}"))


def words_in_flight(design: Design, suffix: str = "") -> tuple[int, int]:
    """An output's words that can be on their way, and how many of them no flag has told of yet."""
    latency, spec, output = path_latency(design, suffix), design.spec, design.output_of(f"output{suffix}")
    if not output.firs:
        unseen = latency - 1 - lay_out(design)[f"output{suffix}"].feed.lead
        return math.ceil(latency / spec.core.word_clocks), math.ceil(unseen / spec.core.word_clocks)
    # Behind a filter, words are counted only as they come out. As many as can be on their way may come after a stop,
    # and as many again cover the wait after a start.
    words = latency // (max(int(output.period) // spec.frame * spec.frame_words, 1) * spec.core.word_clocks) + 1
    # A resampler's outputs are unevenly spaced.
    words += 1 if "resampler" in output.plans else 0
    return words, words


def _stages_up_to(design: Design, name: str) -> list[str]:
    return [node.plan.stage for node in design.path_to(name)]


def _setting_delays(design: Design, circuit: Circuit, feed: Feed) -> dict[str, int]:
    wires = {wire for block in design.registers.settings for wire in block.wires} if design.registers else set()
    ports = (one for one in circuit.netlist.registers if isinstance(one.operation, Port))
    return {one.name: feed.lead + one.time for one in ports if one.name in wires or _FROM_TUNER.fullmatch(one.name)}
