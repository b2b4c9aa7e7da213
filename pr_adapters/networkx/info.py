"""What NetworkX learns about nbpr on every ``import networkx``. Standard library only."""

from typing import Any

_DIFFERENCES = """\
``tol`` is the certified L1 error of the result, whatever the size of the graph.
If it is not reached where NetworkX would have returned, a warning gives the bound.
A negative, NaN or infinite weight is a ValueError, or with no ``backend=`` a warning
as NetworkX takes over. ``G`` may be a snapshot from
``pr_adapters.networkx.prepare``. Defaults are in ``nx.config.backends.nbpr``."""

_BIRANK_DIFFERENCES = """\
If ``alpha * beta`` is between 0 and 1, the error is certified: in L2, ``tol`` times
the size of the personalization. Otherwise the iteration and its stop are NetworkX's."""

_PARAMETERS = {
    "stop : str, optional": (
        'The default is "certified"; "networkx" repeats NetworkX\'s iteration and its numbers.'
    ),
    "rtol : float, optional": "Also prove that every score is within this part of its true value.",
    "variant : str, optional": 'A name from ``nbpr.VARIANTS``; the default is "auto".',
    "threads : int, optional": "The most threads to use; the default suits the machine and graph.",
    "iterations : int, optional": "Take exactly this many synchronous steps.",
    "schedule : str, optional": 'How a variant shares out the work: "static" or "dynamic".',
    "reduce : sequence of str, optional": 'Any of "identical", "chains" and "components".',
    "perforate : float, optional": "Approximate: freeze a node below this relative change.",
    "faults : sequence, optional": "``nbpr.faults.Stall`` and ``Crash`` events to inject.",
    "progress : callable, optional": "Called with the sweep and the estimated error.",
}


def get_info() -> dict[str, Any]:
    """Describe the backend, its extra keywords and its configuration."""
    return {
        "backend_name": "nbpr",
        "project": "nbpr",
        "package": "nbpr",
        "short_summary": "Fast PageRank on a CPU, with a proven error bound.",
        "default_config": {
            "cache": False,
            "stop": "certified",
            "rtol": None,
            "variant": "auto",
            "threads": None,
            "iterations": None,
            "schedule": None,
            "reduce": (),
            "perforate": None,
            "faults": (),
            "progress": None,
        },
        "functions": {
            "pagerank": {"additional_docs": _DIFFERENCES, "additional_parameters": _PARAMETERS},
            "birank": {"additional_docs": _BIRANK_DIFFERENCES},
        },
    }
