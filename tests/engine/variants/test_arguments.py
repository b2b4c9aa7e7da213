import math

import pytest

import nbpr
from nbpr.faults import Crash, Stall
from nbpr.variants import REGISTRY
from tests.engine.variants.cases import ASYNCHRONOUS, ON_CPU

GRAPH = nbpr.Graph.from_edges([0, 1, 2], [1, 2, 1])
GIVEN = {
    "iterations": 0,
    "schedule": "static",
    "reduce": ["chains"],
    "perforate": 0.0,
    "faults": [Stall(0, 1, 0)],
}


@pytest.mark.parametrize(
    ("variant", "option"),
    [(name, option) for name in ON_CPU for option in GIVEN if option not in REGISTRY[name].takes],
)
def test_an_option_that_is_not_taken_is_refused_by_name(variant, option):
    with pytest.raises(ValueError, match=f"'{variant}' does not take {option}"):
        nbpr.pagerank(GRAPH, variant=variant, **{option: GIVEN[option]})


@pytest.mark.parametrize("variant", ASYNCHRONOUS)
def test_alpha_one_needs_a_synchronous_variant(variant):
    with pytest.raises(ValueError, match="does not take alpha=1"):
        nbpr.pagerank(GRAPH, variant=variant, alpha=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"schedule": "guided"}, "schedule must be one of static, dynamic"),
        ({"reduce": ["twins"]}, "reduce takes any of .* not 'twins'"),
        ({"reduce": True}, "reduce takes any of .* not True"),
        ({"reduce": ["chains"], "iterations": 3}, "reduce cannot be combined with iterations"),
        ({"reduce": ["chains"], "alpha": 1}, "reduce cannot .* alpha=1"),
        ({"perforate": -1e-3}, "perforate must be"),
        ({"perforate": math.nan}, "perforate must be"),
        ({"faults": [(0, 1)]}, r"faults takes .* not \(0, 1\)"),
        ({"faults": [Crash(2, 1)], "threads": 2}, "names thread 2, .* threads=2"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(ValueError, match=message):
        nbpr.pagerank(GRAPH, variant="barrier", **options)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ((-1, 1, 1), "thread must be at least 0"),
        ((0.5, 1, 1), "thread must be a whole number"),
        ((0, 0, 1), "sweep must be at least 1"),
        ((0, 1, -1), "seconds must be"),
        ((0, 1, math.inf), "seconds must be"),
    ],
)
def test_a_bad_fault_is_named(fields, message):
    with pytest.raises(ValueError, match=message):
        Stall(*fields)


def test_empty_collections_ask_for_nothing():
    assert nbpr.pagerank(GRAPH, reduce=[], faults=[]).converged


def test_one_reduction_or_fault_needs_no_list():
    with pytest.raises(nbpr.WorkerFailed):
        nbpr.pagerank(GRAPH, variant="barrier", reduce="identical", faults=Crash(0, 1), tol=1e-12)
