"""The phase accumulator of a mixer whose frequency changes."""

from ...stages.mixer import ACCUMULATOR_BITS, MixerPlan
from ..netlists.adder_graph import signed_digits
from ..netlists.netlist import Netlist, signed_range
from ..netlists.operations import Join, Port
from ..stage import Feed
from .halved_adders import HalvedAdders, Halves

_TURN = signed_range(ACCUMULATOR_BITS)


def lay_out_oscillator(netlist: Netlist, plan: MixerPlan, feed: Feed) -> list[int]:
    """Each sample's phase at time 0: the setting ``phase``, plus the ``frequency`` of every sample before it."""
    return (_running if plan.kind == "tunable" else _coherent)(netlist, plan, feed)


def _running(netlist: Netlist, plan: MixerPlan, feed: Feed) -> list[int]:
    """The running phase is never loaded, so it is continuous through any change of frequency."""
    adders, time = HalvedAdders(netlist, plan), -2 - (feed.samples > 1)
    start = min(time - _depth(feed.samples), _multiples_start(feed))
    assert start >= -feed.lead, "the matrix's warning of a word comes too late"
    step, offset = _setting(netlist, "frequency", start), _setting(netlist, "phase", time)
    advance = netlist.delayed(netlist.flag_port("early_valid", -feed.lead), time)
    running = adders.accumulate("running_phase", adders.multiple(step, feed.samples), advance, plan.phase_bias)
    if feed.samples == 1:
        return [adders.top_of_sum("sample0_phase", running, adders.halves(offset))]
    word = adders.add("word_phase", running, adders.halves(offset))
    return [_top_bits(netlist, "sample0_phase", word.high.register, plan), *_later_phases(adders, word, step, feed)]


def _coherent(netlist: Netlist, plan: MixerPlan, feed: Feed) -> list[int]:
    """There is no running phase, since a tuner gives each word its own ``phase``."""
    adders, start = HalvedAdders(netlist, plan), _multiples_start(feed)
    step, offset = _setting(netlist, "frequency", start), _setting(netlist, "phase", start)
    first = _top_bits(netlist, "sample0_phase", netlist.delayed(offset, -1), plan)
    return [first, *(_later_phases(adders, adders.halves(offset), step, feed) if feed.samples > 1 else ())]


def _later_phases(adders: HalvedAdders, first: Halves, step: int, feed: Feed) -> list[int]:
    return [adders.top_of_sum(f"sample{at}_phase", first, adders.multiple(step, at)) for at in range(1, feed.samples)]


def _multiples_start(feed: Feed) -> int:
    return -2 - max(map(_depth, range(1, feed.samples + 1)))


def _depth(count: int) -> int:
    """The adders that make ``count`` times the frequency. A product would be given DSP blocks."""
    return len(signed_digits(count)) - 1


def _setting(netlist: Netlist, name: str, time: int) -> int:
    words = [netlist.new(f"{name}{at}", Port(modular=True), signed_range(32), time, clocked=False) for at in (0, 1)]
    return netlist.new(name, Join(netlist.bits(words[0]) + netlist.bits(words[1])), _TURN, time, clocked=False)


def _top_bits(netlist: Netlist, name: str, phase: int, plan: MixerPlan) -> int:
    bits = netlist.bits(phase)[-plan.phase_bits :]
    return netlist.new(name, Join(bits), (0, (1 << plan.phase_bits) - 1), 0, signed=False)
