"""Where amaranth-boards differs from a second source, and the bank voltages that it does not give.

Compared for each board: the clock, the UART, the LEDs that the tops use, the connectors, and their I/O standards.
No schematic was read: a bank's voltage is that of the standards that the source uses in it.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

from amaranth.build import Attrs, Clock, Connector, DiffPairs, Pins, Platform, Resource, Subsignal

_LITEX = "litex-hub/litex-boards, litex_boards/platforms/"


@dataclass(frozen=True)
class Correction:
    """``resources`` and ``connectors`` replace those of the same name and number.

    ``bank_volts`` maps package pins and whole connectors to a supply that the board fixes. Other pins default to
    ``io_standard``. ``adc_straps`` are held high for the board's own ADC. ``constraints`` go into the XDC.
    """

    source: str
    unconfirmed: str = ""
    resources: tuple[Resource, ...] = ()
    connectors: tuple[Connector, ...] = ()
    bank_volts: Mapping[str, float] = field(default_factory=dict)
    io_standard: str | None = None
    adc_straps: tuple[Resource, ...] = ()
    constraints: tuple[str, ...] = ()


def _pair_clock(name: str, positive: str, negative: str, hertz: float, standard: str) -> Resource:
    return Resource(name, 0, DiffPairs(positive, negative, dir="i"), Clock(hertz), Attrs(IOSTANDARD=standard))


def _at(volts: float, *names: str) -> dict[str, float]:
    return dict.fromkeys(" ".join(names).split(), volts)


CORRECTIONS = {
    "ulx3s": Correction(_LITEX + "radiona_ulx3s.py", unconfirmed="gpio_0 past its first four pairs"),
    "orangecrab_r0_1": Correction(_LITEX + "gsd_orangecrab.py", unconfirmed="the LED's polarity"),
    "orangecrab_r0_2": Correction(_LITEX + "gsd_orangecrab.py", unconfirmed="the LED's polarity"),
    "ecpix5": Correction(_LITEX + "lambdaconcept_ecpix5.py", unconfirmed="the LED's polarity"),
    "versa_ecp5": Correction(_LITEX + "lattice_versa_ecp5.py", unconfirmed="the LEDs' polarity, and expcon_2"),
    "versa_ecp5_5g": Correction(_LITEX + "lattice_versa_ecp5.py", unconfirmed="the LEDs' polarity, and expcon_2"),
    "icebreaker": Correction(_LITEX + "icebreaker.py"),
    "arty_a7": Correction(_LITEX + "digilent_arty.py", bank_volts=_at(3.3, "pmod_0 pmod_1 pmod_2 pmod_3")),
    "redpitaya_125_14": Correction(
        "RedPitaya/RedPitaya-FPGA, sdc/red_pitaya.xdc and prj/v0.94/rtl/red_pitaya_top.sv",
        resources=(_pair_clock("clk125", "U18", "U19", 125e6, "DIFF_HSTL_I_18"),),
        bank_volts=_at(
            1.8,
            "V17 U17 Y17 W16 Y16 W15 W14 Y14 W13 V12 V13 T14 T15 V15 T16 V16",
            "T17 R16 R18 P16 P18 N17 R19 T20 T19 U20 V20 W20 W19 Y19 W18 Y18",
            "U18 U19 N20 P20 V18 T10 T11 P15 U13",
        )
        | _at(3.3, "E1_0"),
        # The ADC's duty-cycle stabiliser.
        adc_straps=(Resource("adc_stabiliser", 0, Pins("V18", dir="o"), Attrs(IOSTANDARD="LVCMOS18")),),
    ),
    "kc705": Correction(
        _LITEX + "xilinx_kc705.py",
        unconfirmed="the FMC banks, whose supply is adjustable",
        resources=(
            _pair_clock("clk156", "K28", "K29", 156.25e6, "LVDS_25"),
            Resource(
                "uart",
                0,
                Subsignal("rx", Pins("M19", dir="i")),
                Subsignal("tx", Pins("K24", dir="o")),
                Attrs(IOSTANDARD="LVCMOS25"),
            ),
        ),
        io_standard="LVCMOS25",
        constraints=("set_property CFGBVS VCCO [current_design]", "set_property CONFIG_VOLTAGE 2.5 [current_design]"),
    ),
    "rfsoc4x2": Correction(
        "Xilinx/RFSoC-PYNQ, boards/RFSoC4x2/base/vivado/constraints/base.xdc",
        unconfirmed="the LEDs, and pmod_extra_0",
        resources=(_pair_clock("clk", "G13", "G12", 200e6, "DIFF_SSTL12"),),
        # amaranth-boards lacks the space between the third and the fourth.
        connectors=(Connector("pmod_extra", 0, "AW16 AW15 AW14 AR16 AV16 AT16"),),
        bank_volts=_at(1.8, "pmod_0 pmod_1"),
    ),
    "de10_nano": Correction(_LITEX + "terasic_de10nano.py"),
}


def corrected(platform: type[Platform], correction: Correction, *mixins: type) -> type[Platform]:
    tables = {}
    for kind in ("resources", "connectors"):
        entries = (*getattr(platform, kind), *getattr(correction, kind))
        tables[kind] = list({(entry.name, entry.number): entry for entry in entries}.values())
    return type(platform.__name__, (*mixins, platform), tables)
