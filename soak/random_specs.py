"""A random spec for each seed, over every key.

Most draws are small, so that many can be tried. Now and then a key is at an end of its range, or past it.
"""

import math
import random
from typing import Any

Tables = dict[str, Any]

# The share of draws that take an end, and that ignore what the other keys allow.
_ENDS, _CARELESS = 0.06, 0.03
_FAMILIES = ["ecp5", "ice40", "series7", "ultrascale", "cyclone5"]


class _Dice(random.Random):
    def chance(self, share: float) -> bool:
        return self.random() < share

    def pick(self, usual: Any, *ends: Any) -> Any:
        """``usual`` may be a list to choose from."""
        if ends and self.chance(_ENDS):
            return self.choice(ends)
        return self.choice(usual) if isinstance(usual, list) else usual

    def may(self, share: float, allowed: object = True) -> bool:
        return self.chance(share if allowed else share * _CARELESS)

    def between(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))


def random_tables(seed: int) -> Tables:
    dice = _Dice(seed)
    lanes, rate = (
        dice.pick([1, 2, 2, 2, 2, 2, 2, 3, 3, 4, 4], 5, 5, 6, 6, 8, 16, 64),
        dice.pick([1e9, 5e8, 122.88e6], 1.0, 1e12),
    )
    kind = dice.choice(["baseband"] * 5 + ["analytic", "real"])
    output: Tables = {"kind": kind} if kind != "baseband" or dice.chance(0.2) else {}
    if dice.may(0.35, kind != "analytic"):
        usual = dice.randint(1, 24) * (1 if kind == "real" else 2)
        output["decimation"] = dice.pick(usual, 1, 2, 3, 202, 1024, 8192, 8194)
    band = _band(dice, kind, output.get("decimation", 2), lanes)
    if kind == "real" and (factor := output.get("decimation")):
        # A band inside one of the output's Nyquist zones.
        center, width = _band(dice, kind, 2, 2)
        band = center / factor, width / factor
    tables: Tables = {
        "name": dice.pick("core", "a", "_1", "x" * 60, "signal", "valid"),
        "adc": _adc(dice, lanes, rate, kind, band),
        "band": {"center": band[0] * rate, "width": band[1] * rate},
        "output": output,
    }
    if dice.may(0.25, band[1] < 0.15):
        tables["reject"] = [_reject(dice, band, rate) for _ in range(dice.pick([1, 1, 2], 0, 4))]
    tables["filter"] = _filter(dice, lanes, plain=kind != "real" and "reject" not in tables)
    tables["core"] = _core(dice, lanes, rate, band)
    if dice.may(0.2, 2 <= lanes <= 6 and not tables["core"].get("reloadable")):
        tables["tracking"] = _tracking(dice, band)
    # Its own dice, so that the other keys of each seed stay as they were.
    if (tuning := _Dice(-seed)).may(0.15, lanes == 2 and kind != "real" and "reject" not in tables):
        _make_tunable(tuning, tables, rate)
    if (rates := _Dice(seed + (1 << 40))).may(0.3, kind == "baseband" and lanes <= 6):
        _add_rates(rates, tables, rate)
    if (pace := _Dice(seed + (2 << 40))).chance(0.25):
        _slow_down(pace, tables["core"])
    if max(lanes, tables["core"].get("samples_per_clock", 0)) > 12 and tables["filter"].get("order") != 4096:
        # The widest words are only quick with the shortest filters.
        tables["filter"] = {"order": dice.randint(1, 3)}
        tables["core"] |= {"coefficient_bits": 4, "output_bits": 4}
    if band[1] > 0.45:
        # Any accuracy would take a thousand taps there.
        tables["filter"].setdefault("order", 12)
    if dice.chance(0.1):
        tables["pins"] = _pins(dice, lanes, tables["adc"]["bits"])
    return tables


def _make_tunable(dice: _Dice, tables: Tables, rate: float) -> None:
    center, core = tables["band"]["center"], tables["core"]
    below, above = (dice.pick(dice.uniform(0, 0.7), 0, 3) * rate for _ in range(2))
    core |= {"tunable": True, "carriers": [max(center - below, 0.02 * rate), center + above]}
    for table, key in (("core", "reloadable"), ("core", "multipliers"), ("filter", "method"), ("filter", "taps")):
        if not dice.chance(_CARELESS):
            tables[table].pop(key, None)


def _slow_down(dice: _Dice, core: Tables) -> None:
    core["clocks_per_word"] = clocks = dice.pick([2, 2, 3, 4, dice.randint(5, 13), dice.randint(14, 50)], 1, 256, 257)
    if "clock" in core:
        core["clock"] *= clocks


def _add_rates(dice: _Dice, tables: Tables, sample_rate: float) -> None:
    """An output rate, or channels."""
    band, core = tables["band"], tables["core"]
    if not dice.chance(_CARELESS):
        tables["output"].pop("decimation", None)

    def rate_for(width: float) -> float:
        rate = max(width / dice.pick(dice.uniform(0.1, 0.8), 0.95, 0.01), sample_rate / dice.pick(300, 16384, 20000))
        rate = min(rate, sample_rate / dice.pick(dice.uniform(4, 9), 2.0001, 2, 1.9))
        return dice.choice([rate, float(f"{rate:.3g}"), sample_rate / max(int(sample_rate / rate), 1)])

    if dice.chance(0.4):
        band["width"] *= dice.between(0.05, 0.6)
        tables["output"]["rate"] = rate_for(band["width"])
        return
    if not dice.chance(_CARELESS):
        for key in ("reloadable", "tunable", "carriers", "headroom_bits"):
            core.pop(key, None)
        if core.get("multipliers") not in ("dsp", "auto"):
            core.pop("dsp_blocks", None)
    channels: list[Tables] = []
    for _ in range(dice.pick([1, 2, 2, 3, 4], 9, 33)):
        width = dice.pick(min(band["width"] * dice.between(0.01, 0.7), sample_rate / 12), band["width"])
        alike = channels[-1] if channels and dice.chance(0.5) else {"width": width, "rate": rate_for(width)}
        center = band["center"] + (band["width"] - alike["width"]) / 2 * dice.pick(dice.uniform(-1, 1), -1, 1, 1.01)
        channels.append(alike | {"center": center, "tunable": dice.chance(0.4)})
    tables["channel"] = channels


def _band(dice: _Dice, kind: str, decimation: int, lanes: int) -> tuple[float, float]:
    """Its center and width, in cycles a sample."""
    most = 0.3 if lanes % 2 == 0 else 0.2
    width = dice.pick(dice.uniform(0.15, 0.75), 0.95, 1e-3) / decimation if decimation > 2 else dice.between(0.02, most)
    width = dice.pick(width, 1e-7, 0.499) if decimation <= 2 else width
    zone = dice.pick(dice.randint(0, 7), 1998)
    if kind == "real" or lanes == 1:
        return dice.pick(zone / 2 + 0.25 + dice.uniform(-0.6, 0.6) * (0.25 - width / 2), width / 2), width
    center = max(zone / 2 + dice.uniform(0, 0.5), width / 2 + 0.06)
    return dice.pick([center, center, round(center * 40) / 40], 1000, width / 2), width


def _adc(dice: _Dice, lanes: int, rate: float, kind: str, band: tuple[float, float]) -> Tables:
    reach = 0.02 if kind == "real" else 0.2
    start = dice.pick([0, 0, 0, dice.uniform(-2, 2)], 1e6 - 1, -1e6 + 1)
    skews = [start + (lane > 0) * dice.pick(dice.uniform(-reach, reach), 0, -1, 3.3) for lane in range(lanes)]
    bits = dice.pick(dice.randint(6, 16), 2, 3, 24)
    adc: Tables = {"sample_rate": rate, "bits": bits}
    if dice.chance(0.12):
        adc["cable_delays"] = [
            f"{(lanes + 4 - lane - skew + start) / rate * 1e9:.12f} ns" for lane, skew in enumerate(skews)
        ]
    else:
        adc["skews"] = skews
    scale = 1 << (bits - 1)
    optional = {
        "gains": [dice.pick(dice.uniform(0.95, 1.05), 0.1, 10, -1) for _ in skews],
        "offsets": [dice.pick(dice.uniform(-0.02, 0.02) * scale, scale - 0.5, 0.5 - scale) for _ in skews],
        "coding": dice.choice(["twos_complement", "offset_binary"]),
        "justify": dice.choice(["lsb", "msb"]),
        "snr_db": dice.pick(6 * bits - dice.uniform(0, 10), 0.1, 200),
    }
    adc |= {key: value for key, value in optional.items() if dice.chance(0.3)}
    if dice.chance(0.08):
        adc["response"] = {
            "frequencies": [max(band[0] + side * band[1], 1e-3) * rate for side in (-0.5, 0, 0.5)],
            "gains": [[1 + (lane > 0) * dice.uniform(-0.003, 0.003) for _ in range(3)] for lane in range(lanes)],
            "phases": [[(lane > 0) * dice.uniform(-0.003, 0.003) for _ in range(3)] for lane in range(lanes)],
        }
    if dice.chance(0.05):
        ends = [max(band[0] + side * band[1], 1e-3) * rate for side in (-0.5, dice.pick(0.5, 0))]
        adc["calibration"] = {"ranges": [ends], "frequencies": ends, "uncertainties": [dice.between(1e-6, 1e-2)] * 2}
    return adc


def _reject(dice: _Dice, band: tuple[float, float], rate: float) -> Tables:
    center, width = band
    near = center + dice.choice([-1, 1]) * (width * dice.uniform(1.2, 2) + dice.choice([0, 0.04]))
    middle, reach = abs(dice.choice([near, dice.uniform(0.1, 3)])), width * dice.uniform(0.05, 0.4)
    table = {"low": dice.pick(max(middle - reach, 0) * rate, 0), "high": (middle + reach) * rate}
    return table | ({"level_db": dice.pick(dice.uniform(-65, -25), -130, -0.1)} if dice.chance(0.6) else {})


def _filter(dice: _Dice, lanes: int, *, plain: bool) -> Tables:
    table: Tables = {}
    if lanes > 6 or dice.chance(0.4):
        table["order"] = dice.pick(dice.randint(3, 14), 1, 2, 4096 if lanes > 8 else 100 if lanes < 3 else 20)
    if dice.chance(0.15 if table else 0.93):
        table["peak_error_db"] = dice.pick(dice.uniform(-52, -25), -0.1, -131, -300)
    if dice.chance(0.4):
        table["method"] = dice.choice(["minimax", "least_squares", *(["wiener", "window"] * dice.may(1, plain))])
    return table | ({"taps": "rounded"} if dice.chance(0.7) else {"taps": "searched"} if dice.chance(0.3) else {})


def _core(dice: _Dice, lanes: int, rate: float, band: tuple[float, float]) -> Tables:
    core: Tables = {}
    size = lanes * dice.pick([1, 1, 2], 3, 8) if lanes < 5 else lanes
    if dice.chance(0.35):
        core["samples_per_clock"] = dice.pick(size, 256, 257, size + 1)
    if dice.may(0.15, not core):
        core["clock"] = rate / size * dice.pick([1, 1.1], 1e6, 1e-3)
    if dice.chance(0.2):
        core["reloadable"] = True
    if dice.chance(0.45):
        core["multipliers"] = dice.choice(["dsp", "auto", *(["shift_add"] * dice.may(1, "reloadable" not in core))])
    if dice.may(0.4, "reloadable" in core or core.get("multipliers") in ("dsp", "auto")):
        core["dsp_blocks"] = dice.pick(dice.randint(1, 30), 0, 100_000)
    if dice.may(0.25, "reloadable" in core):
        core["headroom_bits"] = dice.pick(dice.randint(0, 3), 12)
    if dice.may(0.3, "reloadable" in core):
        core["carriers"] = [band[0] * rate, (band[0] + dice.pick(dice.uniform(0, 0.4), 0, 500)) * rate]
    optional = {
        "family": (0.6, dice.choice(_FAMILIES)),
        "coefficient_bits": (0.2, dice.pick(dice.randint(11, 20), 2, 32, 32)),
        "internal_bits": (0.2, dice.pick(dice.randint(10, 24), 4, 40, 40)),
        "output_bits": (0.3, dice.pick(dice.randint(8, 24), 4, 32)),
        "backpressure": (0.3, True),
        "lane_ports": (0.2, True),
        "packet": (0.2, dice.pick(dice.randint(2, 40), 1, 1 << 26, 0)),
        "snapshot": (0.12, dice.pick(dice.randint(17, 300), 16, 1 << 18)),
    }
    core |= {key: value for key, (share, value) in optional.items() if dice.chance(share)}
    if core.get("family") in ("series7", "ultrascale") and dice.chance(0.5):
        # Short columns, so that even a small core's cascades are cut.
        core["dsp_columns"] = [dice.pick(dice.randint(2, 12), 1, 1000)] * dice.pick(100, 1, 1000)
    return core


def _tracking(dice: _Dice, band: tuple[float, float]) -> Tables:
    table: Tables = {}
    if dice.chance(0.7):
        table["skew_range"] = dice.pick(dice.between(0.001, 0.05), 1e-9, 0.199) / (
            2 * math.pi * (band[0] + band[1] / 2)
        )
    if dice.chance(0.5):
        table["gain_range"] = dice.pick(dice.between(0.002, 0.05), 1e-5, 0.2)
    table["host"] = dice.chance(0.5)
    table["automatic"] = not dice.may(0.4, table["host"])
    table["offsets"] = dice.may(0.3, table["automatic"])
    return table


def _pins(dice: _Dice, lanes: int, bits: int) -> Tables:
    pins = {"clock": "A1", "lanes": [[f"B{lane * bits + bit + 1}" for bit in range(bits)] for lane in range(lanes)]}
    optional = {"uart": ["C1", "C2"], "io_standard": "LVCMOS25", "pair_io_standard": "LVDS", "input_delay": "1 ns"}
    if dice.chance(0.2):
        pins |= {"output": [f"D{bit + 1}" for bit in range(32)], "output_valid": "E1", "output_clock": "E2"}
    return pins | {key: value for key, value in optional.items() if dice.chance(0.3)}
