import signal
from functools import partial

import pytest
from hypothesis import settings

import nbpr.graph.links
from nbpr.propagation import solver
from nbpr.variants import tuned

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


@pytest.fixture(autouse=True)
def no_fallback(request, monkeypatch):
    """The power method would rescue a broken default solver, so a test must say if it needs it."""
    fallbacks, expected = [], request.node.get_closest_marker("falls_back")

    def guarded(choose, asked, *more):
        if asked.is_fallback:
            fallbacks.append(asked.done)
            if not expected:
                pytest.fail(f"the default solver stalled after {asked.done} sweeps")
        return choose(asked, *more)

    for module, name in (tuned, "choose_method"), (solver, "method_for_signal"):
        monkeypatch.setattr(module, name, partial(guarded, getattr(module, name)))
    yield
    assert fallbacks or not expected, "the default solver was expected to stall"
