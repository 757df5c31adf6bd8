import os

# The tests run side by side, and idle BLAS threads would spin on the other's core. This must come before NumPy.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tempfile

import pytest
from hypothesis import settings

from bandweave.flow import generate
from support import make_spec

# The record of what bandweave wrote must not carry over from the developer's own runs.
_STATE = tempfile.TemporaryDirectory()
os.environ["XDG_STATE_HOME"] = _STATE.name

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def small_core(tmp_path_factory):
    """A generated core that is quick to simulate. Copy its folder before changing anything in it."""
    spec = make_spec(name="compact", band__width=2e8, filter__order=14, core__coefficient_bits=12)
    return generate(spec, tmp_path_factory.mktemp("compact"))
