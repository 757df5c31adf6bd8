"""From a spec to an immutable fixed-point design."""

from .designer import make_design
from .errors import BandweaveError, InputError
from .fixed import Design
from .spec import Spec
from .spec_file import load_spec, parse_spec

__all__ = ["BandweaveError", "Design", "InputError", "Spec", "load_spec", "make_design", "parse_spec"]
