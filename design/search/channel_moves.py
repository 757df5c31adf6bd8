"""New centers for an existing core's tunable channels, and perhaps a calibration for its trims."""

from dataclasses import replace

from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..stages.design import Design
from ..stages.tuning import with_channel_at
from .retrimming import retrimmed
from .retuning import check_shape

_ALSO_TRIMS = (
    "These writes also set the trims from this spec's [adc], replacing any that the tracker has found, which changes "
    "every channel. To move channels and nothing else, keep the [adc] that the core was generated with, or use the "
    "driver's tune_channel."
)


def moved(core: Design, wanted: Spec) -> Design:
    """What does not fit raises ``InputError`` with the mend."""
    built = core.spec
    findings: tuple[str, ...] = ()
    if len(wanted.channel) != len(built.channel):
        raise SpecError(
            f"channel: the core has {len(built.channel)}, and this spec has {len(wanted.channel)}. List all of the "
            "core's channels, in the core's order."
        )
    for number, (asked, has) in enumerate(zip(wanted.channel, built.channel, strict=True)):
        for key in ("rate", "width", *(() if has.tunable else ("center",))):
            if getattr(asked, key) != getattr(has, key):
                raise SpecError(
                    f"channel.{key}: channel {number}'s {key} is built into the core. Keep the old value, or "
                    "regenerate from this spec."
                )
    if "skew" in core.settings:
        retrim = retrimmed(core, wanted)
        findings = (_ALSO_TRIMS,) if core.channel_tuner and retrim.settings != core.settings else ()
        core = retrim
    else:
        check_shape(core, wanted)
        if wanted.band != built.band or not wanted.adc.has_lanes_of(built.adc):
            table = "band" if wanted.band != built.band else "adc"
            raise SpecError(
                f"{table}: this table is built into the core, and retune can move only its tunable channels. Keep the "
                f"old [{table}], or regenerate from this spec."
            )
    for number in core.channel_tuner.numbers if core.channel_tuner else ():
        core = with_channel_at(core, number, wanted.channel[number].center)
    return replace(core, findings=findings)
