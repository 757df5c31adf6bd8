"""What a reloadable core gives across ``core.carriers``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Coverage:
    """Retuned to each of ``centers`` (Hz), the core has these figures. ``gaps`` are the ranges of centers that it
    cannot serve; their ends can still be served, unless they are the ends of the range.

    With a target, each center's filters are designed ``rounding_margin_db`` better than is asked of the matrix.
    """

    rounding_margin_db: float
    centers: tuple[float, ...]
    peak_errors_db: tuple[float, ...] = ()
    snr_losses_db: tuple[float, ...] = ()
    gaps: tuple[tuple[float, float], ...] = ()

    @property
    def noisiest(self) -> float:
        return max(zip(self.snr_losses_db, self.centers, strict=True))[1]

    def gap_at(self, center: float) -> tuple[float, float] | None:
        inside = (gap for gap in self.gaps if gap[0] <= center <= gap[1] and center not in self.centers)
        return next(inside, None)
