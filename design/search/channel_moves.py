"""New centers for an existing core's tunable channels, and perhaps a calibration for its trims."""

from dataclasses import replace

from ..spec.checked import Spec
from ..spec.errors import SpecError
from ..stages.design import Design
from ..stages.tuning import with_channel_at
from .retrimming import retrimmed
from .retuning import check_shape

_ALSO_TRIMS = (
    "These writes also set the trims to this spec's lanes, in place of any that the tracker has found, and that "
    "changes every channel. To move channels and nothing else, give the core's own [adc], or use the driver's "
    "tune_channel."
)


def moved(core: Design, wanted: Spec) -> Design:
    """What does not fit raises ``InputError`` with the mend."""
    built = core.spec
    findings: tuple[str, ...] = ()
    if len(wanted.channel) != len(built.channel):
        raise SpecError(
            f"channel: the core has {len(built.channel)}, and this spec {len(wanted.channel)}. "
            "List them all, in the core's order."
        )
    for number, (asked, has) in enumerate(zip(wanted.channel, built.channel, strict=True)):
        for key in ("rate", "width", *(() if has.tunable else ("center",))):
            if getattr(asked, key) != getattr(has, key):
                raise SpecError(
                    f"channel.{key}: channel {number}'s is built into the core. Keep it, or regenerate from this spec."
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
                f"{table}: it is built into the core, where only channels move. Keep it, or regenerate from this spec."
            )
    for number in core.channel_tuner.numbers if core.channel_tuner else ():
        core = with_channel_at(core, number, wanted.channel[number].center)
    return replace(core, findings=findings)
