"""Quality figures for complex signals. Frequencies are in cycles for each sample of the measured signal."""

from collections.abc import Sequence

import numpy as np

from bandweave.design.filters.linear_algebra import lstsq
from bandweave.design.filters.tap_grid import Complexes, Floats
from bandweave.design.spec.units import amplitude_db, power_db

# Side lobes under -150 dB, so that the window hides no spur.
_KAISER_BETA = 20.0


def evm(measured: Complexes, expected: Complexes) -> float:
    """The error vector magnitude: the rms of ``measured - expected`` over the rms of ``expected``, as a plain ratio.

    The two arrays must have the same length and scale. Nothing is fitted, so an error of gain, time or phase counts.
    """
    return float(np.linalg.norm(measured - expected) / np.linalg.norm(expected))


def snr_db(measured: Complexes, expected: Complexes) -> float:
    """The power of ``expected`` over the power of ``measured - expected``, in dB.

    Everything that differs counts as noise: distortion and spurs, and any error of gain, time or phase. So divide a
    core's output by the design's ``gain`` first.
    """
    return -amplitude_db(evm(measured, expected))


def spectrum(samples: Complexes) -> tuple[Floats, Floats]:
    """Frequencies from -1/2 up, and the power of a tone at each."""
    window, size = np.kaiser(len(samples), _KAISER_BETA), 2 * len(samples)
    power = np.abs(np.fft.fft(samples * window, size) / window.sum()) ** 2
    return np.fft.fftshift(np.fft.fftfreq(size)), np.fft.fftshift(power)


def fit_tones(samples: Complexes, frequencies: Sequence[float]) -> tuple[Complexes, Complexes]:
    """The complex amplitude at each frequency, and what is left when those tones are taken out."""
    tones = np.exp(2j * np.pi * np.outer(np.arange(len(samples)), frequencies))
    amplitudes = lstsq(tones, samples).astype(complex)
    return amplitudes, samples - tones @ amplitudes


def sfdr_db(samples: Complexes, frequencies: Sequence[float]) -> float:
    """The spurious-free dynamic range of the complex ``samples``, in dB.

    The wanted tones, at ``frequencies``, are fitted and subtracted. The result is the strongest of them over the
    highest peak in the spectrum of what is left. Noise peaks count too, so a short record reads lower.

    ``frequencies`` are relative to the rate of ``samples``, not the ADC's, and may be negative. In a core's baseband
    output at 1/D of the ADC's rate, a tone that is f cycles an ADC sample from the carrier lies at D·f. By default D is
    2.
    """
    amplitudes, rest = fit_tones(samples, frequencies)
    return power_db(float(np.max(np.abs(amplitudes)) ** 2 / max(np.max(spectrum(rest)[1]), 1e-300)))


def image_rejection_db(samples: Complexes, frequency: float, images: Sequence[float]) -> float:
    """How far the tone at ``frequency`` lies above the strongest of the tones at ``images``, in dB.

    The amplitudes are fitted to the complex ``samples`` at exactly these frequencies. As for ``sfdr_db``, the
    frequencies are in cycles for each of ``samples``: relative to their rate, not the ADC's.
    """
    amplitudes = np.abs(fit_tones(samples, [frequency, *images])[0])
    return -amplitude_db(float(np.max(amplitudes[1:]) / amplitudes[0]))


def image_frequencies(offset: float, carrier: float, filters: int) -> list[float]:
    """Where a tone ``offset`` from the carrier leaves images in the output. Both are in cycles an ADC sample."""
    return [(-2 * (offset + 2 * carrier) + index / filters + 0.5) % 1 - 0.5 for index in range(filters)]


def aliased_db(output: Complexes, signal: Complexes, carrier_turns: Floats, filters: int) -> float:
    """The images in the ``output`` for a wide ``signal``, against it: what is wrong lanes' doing, with the noise fitted
    away. ``carrier_turns`` is the carrier's phase at each output."""
    turned = np.exp(2j * np.pi * carrier_turns)
    wanted, error = signal * turned, (output - signal) * turned
    # An image's strength varies across the band, so a short filter is fitted rather than one number.
    shifted = np.stack([np.roll(wanted, shift) for shift in range(-4, 5)], axis=1)[4:-4]
    basis, error = np.hstack([shifted, shifted.conj()]), error[4:-4]
    fits = np.array([lstsq(basis[at::filters], error[at::filters], rcond=1e-6) for at in range(filters)])
    # What all the filters do alike to the signal itself is no image.
    fits[:, :9] -= fits[:, :9].mean(axis=0)
    power = np.mean([np.mean(np.abs(basis[at::filters] @ fit) ** 2) for at, fit in enumerate(fits)])
    return power_db(float(power / np.mean(np.abs(signal) ** 2)))
