import signal

import pytest
from hypothesis import settings

import nbpr.graph.links

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

# A run started in the background inherits an ignored SIGINT, and the tests of Ctrl-C need it.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(params=["numpy", "compiled"])
def path(request, monkeypatch):
    """Run a test twice: the second time, even the smallest graph uses the compiled kernels."""
    if request.param == "compiled":
        monkeypatch.setattr(nbpr.graph.links, "SMALL", -1)
    return request.param
