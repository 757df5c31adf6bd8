"""Measurements from real hardware: capture files, and calibration."""

from .capture import read_capture
from .options import ReadOptions

__all__ = ["ReadOptions", "read_capture"]
