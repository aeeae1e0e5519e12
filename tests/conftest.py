import gc

import pytest
from hypothesis import settings

# The same examples on every run, and no deadline for a busy machine to miss.
settings.register_profile("srlf", derandomize=True, deadline=None, database=None)
settings.load_profile("srlf")


@pytest.fixture(autouse=True)
def no_long_collections_in_real_time(request):
    """Collecting all that the tests import halts an emulator's thread for long enough to trip its watchdog."""
    if not request.node.get_closest_marker("realtime"):
        yield
        return
    gc.freeze()
    yield
    gc.unfreeze()
