"""From a spec to a design."""

from threadpoolctl import threadpool_limits

from .aliasing import check_separable
from .fixed import Design
from .least_squares import least_squares
from .mixer import plan_mixer
from .quantize import ROUNDING_SHARE, assemble, mixer_tolerance, quantizer_noise, round_taps
from .spec import Spec
from .taps import TapGrid, join_parts

DEFAULT_COEFFICIENT_BITS = 18


def make_design(spec: Spec) -> Design:
    """Design and quantize the filters and the mixer for ``spec``. Raises ``InputError`` if it cannot be met."""
    check_separable(spec)
    # The order of a threaded sum varies with the core count, and the taps must not.
    with threadpool_limits(1):
        grid = TapGrid.centred(spec, spec.filter.order)
        ideal = least_squares(grid)
        taps, fraction_bits = round_taps(ideal, spec.core.coefficient_bits or DEFAULT_COEFFICIENT_BITS)
        peak_error_db = grid.peak_error_db(join_parts(taps, fraction_bits))
        return assemble(
            grid,
            method="least_squares",
            ideal=ideal,
            taps=taps,
            fraction_bits=fraction_bits,
            mixer=plan_mixer(grid, mixer_tolerance(spec, peak_error_db)),
            rounding_noise=ROUNDING_SHARE * quantizer_noise(grid, ideal),
        )
