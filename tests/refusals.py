"""A spec for every refusal that ``generate`` can give, as changes to a small one."""

from dataclasses import dataclass, field, replace

SMALL = {
    "adc": {"sample_rate": "983.04 MHz", "skews": [0, -0.153], "bits": 11},
    "band": {"center": "2.5313 GHz", "width": "93.7 MHz"},
    "filter": {"peak_error_db": -41.3, "taps": "rounded"},
}


@dataclass(frozen=True)
class Refusal:
    """``cause`` is in the message, and in the source that words it.

    Most mends name their keys and values, and are made as they are printed. ``choices`` has what a user would pick
    for each of the others, by a few of its words.
    """

    cause: str
    keys: dict
    choices: dict = field(default_factory=dict)
    board: str | None = None
    long: bool = False


def band(center, width):
    return {"band.center": f"{center} MHz", "band.width": f"{width} MHz"}


def rejecting(low, high, **more):
    return {"reject": [{"low": f"{low} MHz", "high": f"{high} MHz", **more}]}


def slip(cause, key, wrong, words, right, besides=None):
    """One key written wrongly."""
    return Refusal(cause, (besides or {}) | {key: wrong}, {words: {key: right}})


def order_alone(order):
    return {"filter.order": order, "filter.peak_error_db": None}


MEASURED = {"ranges": [[2.4e9, 2.6e9]]}
REAL = {"output.kind": "real", "adc.skews": [0, 0]} | band(211.7, 93.7)
FROM_DC = REAL | band(151.3, 302.6)
EIGHT_LANES = {"adc.skews": [0, 0.003, -0.002, 0.004, 0, 0.001, -0.003, 0.002]} | band(211.7, 53.7)
MANY_LANES = {"adc.skews": [0, 0.003, -0.002] * 6} | band(211.7, 53.7)
NARROW = band(2531.3, 21.7)
NEIGHBOUR = NARROW | rejecting(2591.1, 2603.9)
TRACKED = {"tracking.skew_range": "0.7 ps"}
RELOADABLE = {"core.reloadable": True}
DELAYS = {"adc.skews": None, "adc.cable_delays": [0, "1.173 ns"]}
RESPONSE = {"frequencies": ["2.4 GHz", "2.6 GHz"], "gains": [[1, 1], [1, 1.002]], "phases": [[0, 0], [0, 0.1]]}
LANE_PINS = [[f"{row}{bit + 1}" for bit in range(11)] for row in "BC"]
PINS = {"pins.clock": "A1", "pins.lanes": LANE_PINS}
OUTPUT_PINS = {
    "pins.output": [f"D{bit + 1}" for bit in range(32)],
    "pins.output_valid": "E1",
    "pins.output_clock": "E2",
}


def response(**changes):
    return RESPONSE | changes


SLIPS = [
    slip("is not a number", "band.center", [2.4], "Write it like", "2.4 GHz"),
    slip("the number is far too large", "band.center", 10**400, "Write it like", 2.4e9),
    slip("cannot read the", "band.center", "2.4·10⁹", "Write it like", 2.4e9),
    slip("could mark decimals or thousands", "band.center", "2,4 GHz", "Write it like", "2.4 GHz"),
    slip('cannot read "', "band.center", "about 2.4 GHz", "Write it like", "2.4 GHz"),
    Refusal(
        "means millihertz",
        {"band.width": "93.7 mHz"},
        {"Write MHz": {"band.width": "93.7 MHz"}, "a number in Hz": {"band.width": 93.7e6}},
    ),
    slip("is not a unit of frequency", "band.width", "93.7 Mc", "Use Hz", "93.7 MHz"),
    Refusal(
        "is not a unit of time",
        {"adc.skews": [0, "-153 deg"]},
        {"Use fs": {"adc.skews": [0, "-153 ps"]}, "in periods": {"adc.skews": [0, -0.153]}},
    ),
    slip("tracking.skew_range: ", "tracking.skew_range", "0.7 pss", "", "0.7 ps"),
    slip("is not a time", "adc.cable_delays", [0, 1.173], "Write it in", [0, "1.5 ns"], DELAYS),
    slip("far too long a time", "adc.cable_delays", [0, "1e20 s"], "Check its unit", [0, "1.173 ns"], DELAYS),
    slip("a delay is beyond the limit", "adc.cable_delays", [0, "1.173 s"], "Check its unit", [0, "1.173 ns"], DELAYS),
    slip("one delay a lane", "adc.cable_delays", "1.5 ns", "such as", [0, "1.5 ns"], DELAYS),
    slip("delays, one a lane", "adc.cable_delays", [], "Give 1 to", [0, "1.173 ns"], DELAYS),
    slip("a skew is beyond the limit", "adc.skews", [0, "-153 ms"], "Check its unit", [0, "-153 ps"]),
    slip("one skew a lane", "adc.skews", -0.15, "such as", [0, -0.15]),
    slip("skews, one a lane", "adc.skews", [], "Give 1 to", [0, -0.153]),
    slip("says the same in another way", "adc.cable_delays", [0, "1.173 ns"], "Keep one", None),
    Refusal(
        "for channels on one clock",
        {"adc.skews": None},
        {"Add this key": {"adc.skews": [0, -0.153]}, "adc.cable_delays": DELAYS},
    ),
    slip("Hz. Check its unit", "band.center", "2531.3e9 GHz", "Check its unit", "2.5313 GHz"),
    slip("not true or false", "adc.bits", True, "expected a number", 11),
    slip("Give one for each of", "adc.gains", [1], "Give one for each", [1, 1.013]),
    slip("not dB or percent", "adc.gains", [100, 101.3], "Keep its size", [0.1, 0.1013]),
    Refusal(
        "codes of mid-scale",
        {"adc.offsets": [1024, 1027.5]},
        {"take 1024 off": {"adc.coding": "offset_binary", "adc.offsets": [0, 3.5]}},
    ),
    slip("a list for each of the", "adc.response", response(gains=[[1, 1]]), "give gains", RESPONSE),
    slip("write each as [low, high]", "adc.calibration", {"ranges": [[2.6e9, 2.4e9]]}, "write each", MEASURED),
    slip("give one for each of the", "adc.calibration", MEASURED | {"frequencies": [2.5e9]}, "give one", MEASURED),
    slip("from the lowest up", "adc.response", response(frequencies=[2.6e9, 2.4e9]), "list them", RESPONSE),
    slip("give each lane a list of", "adc.response", response(phases=[[0], [0]]), "give each lane", RESPONSE),
    slip("near 1, not dB. Keep", "adc.response", response(gains=[[0, 0], [0, 0.02]]), "Keep it in", RESPONSE),
    slip("cannot name a Verilog module", "name", "2nd-try", 'Try "core_2nd_try"', "core_2nd_try"),
    slip("a core has one", "band", [SMALL["band"]], "", SMALL["band"]),
    slip("Join neighbouring ones", "reject", NEIGHBOUR["reject"] * 65, "Join", NEIGHBOUR["reject"], NARROW),
    Refusal("is empty", NARROW | rejecting(2603.9, 2591.1), {"Put high above low": NEIGHBOUR}),
    Refusal("times adc.sample_rate. Check the unit", NARROW | rejecting(2591.1, 2603.9e3), {"Check": NEIGHBOUR}),
    slip("Check both units", "adc.sample_rate", "983.04 kHz", "Check both", "983.04 MHz"),
    slip("is too narrow", "band.width", 9.37e-8, "Check its unit", "93.7 MHz"),
    slip("is not a pin", "pins.clock", "A 1", "", "B11/C11", PINS),
    slip("is not an I/O standard", "pins.io_standard", "3.3V; CMOS", "Write one", "LVCMOS33"),
    slip("the earliest and the latest", "pins.input_delay", ["1 ns"] * 3, "", ["1.2 ns", "3.4 ns"], PINS),
    slip("later than the second", "pins.input_delay", ["3.4 ns", "1.2 ns"], "Swap", ["1.2 ns", "3.4 ns"], PINS),
    slip(" together", "pins.clock", None, "Give clock, lanes", "A1", PINS),
    Refusal("no lanes to delay", {"pins.input_delay": "1.2 ns"}, {"Add pins.clock and pins.lanes": PINS}),
    slip("pins, lowest bit first", "pins.lanes", LANE_PINS[:1], "give 2 lists of 11", LANE_PINS, PINS),
    Refusal("pins.output: give", OUTPUT_PINS | {"pins.output": ["D1"]}, {"give 32 pins": OUTPUT_PINS}),
    Refusal("unknown key", {"band.centre": 1e9}, {"Did you mean center": {"band.centre": None}}),
    slip("missing. Add", "adc.bits", None, "Add this key", 11),
    slip("is past the limit. It must be", "adc.bits", 25, "at most 24", 24),
    slip("will not do", "adc.coding", "gray", "It should be", "offset_binary"),
]

CONFLICTS = [
    Refusal("Keep it under half of", band(2531.3, 493), long=True),
    Refusal("Keep it under half of", REAL | band(731.3, 511)),
    Refusal("Keep it under half of", {"adc.skews": [0, 0.11, -0.12]} | band(1531.3, 511)),
    Refusal(" DC. ", band(41.3, 93.7)),
    Refusal(" DC. ", {"adc.skews": [0, 0.013]} | band(46.85, 93.7)),
    Refusal(" DC. ", RELOADABLE | band(46.85, 93.7)),
    Refusal(" DC. ", REAL | band(41.3, 93.7)),
    Refusal("real samples cannot hold a band", REAL | band(481.3, 93.7) | {"output.decimation": 1}),
    Refusal("real samples cannot hold a band", REAL | band(481.3, 93.7) | {"adc.skews": [0]}),
    Refusal("even with the widest word", {"core.clock": "1.3 MHz", "core.coefficient_bits": 4} | order_alone(1)),
    Refusal(
        "is not a multiple of the",
        NARROW | {"core.samples_per_clock": 9, "output.decimation": 4},
        {"Try 12": {"core.samples_per_clock": 12}},
    ),
    Refusal("or remove filter.method", NEIGHBOUR | {"filter.method": "window"}),
    Refusal("or remove filter.method", REAL | {"filter.method": "wiener"}),
    Refusal("would need complex taps", NARROW | {"output.kind": "analytic", "output.decimation": 6}),
    Refusal("real samples fold at each multiple", FROM_DC | {"output.decimation": 2}),
    Refusal("real samples fold at each multiple", REAL | band(211.7, 23.7) | {"output.decimation": 7}),
    Refusal(
        "has no mixer to bring",
        REAL | RELOADABLE | band(211.7, 23.7) | {"output.decimation": 3, "core.carriers": ["200 MHz", "220 MHz"]},
    ),
    Refusal("would need complex taps", {"output.kind": "analytic", "output.decimation": 22}),
    Refusal(" is odd", NARROW | {"output.decimation": 5, "core.samples_per_clock": 8}),
    Refusal(" is odd", band(2531.3, 211.3) | {"output.decimation": 5}),
    Refusal("too little for band.width", band(2531.3, 121.3) | {"output.decimation": 16, "core.samples_per_clock": 8}),
    Refusal("The factor has to divide", NARROW | {"output.decimation": 6, "core.samples_per_clock": 8}),
    Refusal("touches the band", NARROW | rejecting(2541.1, 2603.9), {"Leave a gap": NEIGHBOUR}),
    Refusal("is retuned instead", TRACKED | RELOADABLE | {"core.headroom_bits": 1}),
    Refusal("is retuned instead", TRACKED | RELOADABLE | EIGHT_LANES),
    Refusal("this ADC has only one", TRACKED | REAL | {"adc.skews": [0]}),
    Refusal(" lanes, not ", TRACKED | REAL | MANY_LANES, long=True),
    Refusal(" lanes, not ", TRACKED | MANY_LANES | {"core.multipliers": "shift_add"}, long=True),
    Refusal("nothing could set the trims", TRACKED | {"tracking.automatic": False, "tracking.offsets": True}),
    Refusal(
        "only the automatic tracker can follow offsets",
        TRACKED | {"tracking.automatic": False, "tracking.host": True, "tracking.offsets": True},
    ),
    Refusal(
        "cannot be reloaded",
        RELOADABLE | {"core.multipliers": "shift_add"},
        {"Remove the key": {"core.multipliers": None}, '"dsp"': {"core.multipliers": "dsp"}},
    ),
    slip("it chooses core.samples_per_clock", "core.clock", "251 MHz", "Keep one", None, {"core.samples_per_clock": 4}),
    Refusal("which use no DSP blocks", {"core.dsp_blocks": 7}),
    Refusal("is past the limit. The key is only the least spacing", {"core.clocks_per_word": 257}),
    Refusal(
        "which takes too long to simulate",
        band(2531.3, 0.1) | {"output.decimation": 1024, "core.clocks_per_word": 40},
    ),
    slip("DSP blocks in each column", "core.dsp_columns", 40, "such as", [40, 40]),
    Refusal("only a reloadable or a tunable core has this", {"core.carriers": ["2.5 GHz", "2.6 GHz"]}),
    Refusal("only a reloadable or a tunable core has this", REAL | {"core.headroom_bits": 2}),
    Refusal('". Remove the key.', {"core.family": "ice40"}, {"Remove the key": {"core.family": None}}, "ulx3s_85f"),
]

ALIASES = [
    Refusal("one lane cannot", {"adc.skews": [0]} | band(1501.3, 93.7), long=True),
    Refusal("centered near a multiple", {"adc.skews": [0, 0.11, -0.12]} | band(1477.1, 347.3), long=True),
    Refusal("can separate so many", NARROW | rejecting(2791.1, 3203.9), long=True),
    Refusal("can separate so many", {"adc.skews": [0]} | band(211.7, 23.7) | rejecting(701.3, 791.9), long=True),
    Refusal("this pattern cannot separate", {"adc.skews": [0, 0]} | band(2461.3, 93.7)),
    Refusal("this pattern cannot separate", REAL | {"adc.skews": [0, -1]} | band(241.3, 93.7)),
]

DEEP = {"filter.peak_error_db": -67.3}
RANGED = {"core.reloadable": True, "core.carriers": ["2.5 GHz", "2.6 GHz"]}
ACCURACY = [
    Refusal("cannot be met. ", DEEP | NARROW | {"filter.order": 4, "output.decimation": 8}),
    Refusal("cannot be met. ", DEEP | {"filter.order": 5}),
    Refusal("cannot be met. ", DEEP | RANGED | {"filter.order": 5}),
    Refusal("cannot be met. ", DEEP | RANGED | {"core.coefficient_bits": 7}),
    Refusal("can span at most", RANGED | {"core.carriers": ["1 GHz", "99 GHz"]}, {"Narrow it": RANGED}),
    Refusal("cannot be met. ", DEEP | {"core.coefficient_bits": 7}),
    Refusal("cannot be met. ", DEEP | {"filter.order": 5, "core.coefficient_bits": 7}),
    Refusal("cannot be met. ", DEEP | {"filter.order": 9, "filter.method": "window"}, long=True),
    Refusal("cannot be met. ", {"filter.peak_error_db": -141}),
    Refusal("cannot be met. ", NARROW | rejecting(2591.1, 2603.9, level_db=-71) | {"filter.order": 11}),
    Refusal("cannot be met. ", DEEP | TRACKED | {"filter.order": 7}),
    Refusal("cannot be met. ", band(2531.3, 489.1) | {"filter.order": 21}, long=True),
    Refusal("it needs an order of about", DEEP | band(2531.3, 489.1), long=True),
    Refusal(
        "is past the limit of",
        order_alone(513) | {"filter.method": "minimax"},
        {"Lower it": {"filter.order": 51}},
        long=True,
    ),
    Refusal("is rejected by only", NARROW | rejecting(2591.1, 2603.9, level_db=-71) | order_alone(7)),
    Refusal(
        "would have a transition band of only",
        NARROW | rejecting(2542.3, 2543.9) | {"output.decimation": 32, "filter.peak_error_db": -67.3},
    ),
    Refusal(
        "too large for the offset registers",
        RELOADABLE | order_alone(3) | {"adc.bits": 24, "adc.offsets": [8.1e6, -7.3e6], "core.internal_bits": 40},
    ),
    Refusal("taps in hardware", order_alone(261) | {"core.samples_per_clock": 128}, long=True),
]

TRIMS = [
    Refusal("nothing to measure", TRACKED | REAL | band(245.76, 293.7) | {"tracking.offsets": True}),
    Refusal("nothing to measure", TRACKED | band(2457.6, 93.7)),
    Refusal("is too wide. ", {"tracking.skew_range": "41 ps"}),
    Refusal("is too wide. ", FROM_DC | {"tracking.skew_range": "97 ps", "filter.peak_error_db": -83.3}),
    Refusal("is too wide. ", {"tracking.skew_range": "12.3 ps", "filter.peak_error_db": -79.3}, long=True),
]

# Finding and trying the mends for an accuracy takes seconds a case.
TUNABLE = {"core.tunable": True, "core.carriers": ["2.5 GHz", "2.6 GHz"]}
ONE_ZONE = {"band.center": "2.7 GHz", "core.carriers": ["2.68 GHz", "2.72 GHz"]}
UNEVEN = RESPONSE | {"gains": [[1, 1.001], [1, 1.002]]}
TUNING = [
    Refusal("so a host cannot also load them", TUNABLE | RELOADABLE),
    Refusal("its own taps only for two lanes", TUNABLE | TRACKED | {"adc.skews": [0, 0.11, -0.12]}, long=True),
    Refusal("needs its lowest and its highest", {"core.tunable": True}),
    Refusal("takes only the centers in core.carriers", TUNABLE | {"band.center": "2.4 GHz"}),
    slip("range can span at most", "core.carriers", [2e9, 3e10], "Narrow", [2.4e9, 2.6e9], TUNABLE),
    slip(
        "it is past the limit of 1000",
        "core.carriers",
        [983e9, 984e9],
        "units",
        [982.9e9, 983e9],
        TUNABLE | band(983e3, 93.7) | {"adc.skews": [0, -0.15317]},
    ),
    Refusal("gives only complex output", TUNABLE | ONE_ZONE | {"output.kind": "real"}, long=True),
    Refusal("and cannot reject other ranges", TUNABLE | ONE_ZONE | rejecting(2840, 2850), long=True),
    Refusal("always uses the window method", TUNABLE | {"filter.method": "minimax"}),
    Refusal("a tunable core's order can be from 3", TUNABLE | {"filter.order": 300}),
    Refusal("a tunable core works out taps of at most", TUNABLE | {"core.coefficient_bits": 30}),
    Refusal(
        "takes lane 0's samples as they are",
        TUNABLE | {"adc.response": UNEVEN},
        {"relative to lane 0": {"adc.response": RESPONSE}},
        long=True,
    ),
    Refusal(
        "only within a factor of two",
        TUNABLE | {"adc.response": RESPONSE | {"gains": [[1, 1], [3, 3.006]]}},
        {"larger part": {"adc.response": RESPONSE, "adc.gains": [1, 3]}},
    ),
    Refusal("a tunable core would lose", TUNABLE | {"adc.skews": [0, -0.2]}),
    slip(
        "too near DC for a tunable",
        "band.center",
        "46.86 MHz",
        "Raise",
        "99 MHz",
        TUNABLE | {"core.carriers": [46.86e6, 2e8]},
    ),
    Refusal(
        "that a tunable core works out reach only",
        TUNABLE | {"filter.order": 3, "filter.peak_error_db": -60},
        long=True,
    ),
    Refusal("radians at the highest frequency. Set", TUNABLE | {"tracking.skew_range": "20 ps"}, long=True),
]


def channel(**keys):
    return {"channel": [{"center": "2517.3 MHz", "width": "2.1 MHz", "rate": "7.7 MHz"} | keys]}


RATED = NARROW | {"output.rate": "57.3 MHz"}
RATES = [
    Refusal("says the same in another way", RATED | {"output.decimation": 8}),
    Refusal("Only baseband output can be resampled", RATED | {"output.kind": "analytic"}),
    Refusal("Only baseband output can be resampled", REAL | {"output.rate": "500 MHz"}),
    Refusal("which is all that complex samples need", {"output.rate": "500 MHz"}),
    Refusal("and lower it further after the core", channel(width="9 kHz", rate="48 kHz")),
    Refusal("transition band: the width can be", RATED | {"output.rate": "22 MHz"}),
    Refusal("transition band: the width can be", channel(width="7.5 MHz")),
    Refusal("does not divide the sample rate evenly", RATED | {"core.samples_per_clock": 8}),
    Refusal("the channels are the only outputs", channel() | {"output.decimation": 4}),
    Refusal("a core with channels has a fixed band", channel() | RELOADABLE),
    Refusal("these pins carry one stream", channel() | PINS | OUTPUT_PINS),
    Refusal("is wider than the band", channel(center="2531.3 MHz", width="99 MHz", rate="245.76 MHz")),
    Refusal("has to lie inside the band", channel(center="2485 MHz")),
    slip("Make two cores of them", "channel", channel()["channel"] * 33, "Make two", channel()["channel"]),
]

REFUSALS = [*RATES, *TUNING, *SLIPS, *CONFLICTS, *ALIASES, *(replace(case, long=True) for case in ACCURACY), *TRIMS]
