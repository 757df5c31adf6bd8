"""Signals, the ADC model, the reference models and metrics."""

from .adc import AdcModel
from .metrics import evm, image_rejection_db, sfdr_db, snr_db
from .reference import exact_output, ideal_output
from .signals import Tones, band_limited_noise, recording

__all__ = [
    "AdcModel",
    "Tones",
    "band_limited_noise",
    "evm",
    "exact_output",
    "ideal_output",
    "image_rejection_db",
    "recording",
    "sfdr_db",
    "snr_db",
]
