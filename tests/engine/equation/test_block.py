"""The certificates of a block, against a step in extended precision and against single ones."""

import numpy as np
import pytest

import nbpr
from nbpr.equation.certificate import certify, problem_allowance
from nbpr.equation.certificate.block import certify_block
from nbpr.equation.problem import make_problem
from tests.oracles import Walk, l1, random_edges


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("count", "threads"), [(16, 1), (11, 3)])
def test_each_step_is_right_and_has_the_bits_of_a_single_one(weighted, count, threads):
    edges, rng = random_edges(9001, 70_000, weighted=weighted), np.random.default_rng(count)
    graph = edges.graph()
    problems = [make_problem(graph, 0.85, rng.random(edges.n) ** 9, None) for _ in range(count)]
    proposed = rng.normal(1, 1, (count, edges.n)) * 10.0 ** rng.integers(-9, 9, (count, 1))
    # No distribution can be made of these two, and they must not spoil the other lanes.
    proposed[2], proposed[5, 77] = -1, np.inf
    alone = [certify(problem, row, 2) for problem, row in zip(problems, proposed, strict=True)]
    together = certify_block(problems, [*proposed], threads)
    for problem, single, found in zip(problems, alone, together, strict=True):
        truth = found.scores + Walk(edges, 0.85, problem.teleport).residual(found.scores)
        assert found.scores.sum() == pytest.approx(1, abs=1e-14)
        assert l1(found.stepped, truth) <= problem_allowance(problem)
        assert found.residual_norm == pytest.approx(l1(found.scores, truth), rel=1e-12)
        assert np.array_equal(found.stepped, single.stepped)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("unreached", [None, 0, 4000, 9000])
def test_a_step_is_called_positive_only_if_it_is(unreached, threads):
    """On a ring, the vertex after one with no score gets none, unless the walk restarts there."""
    ring, proposed = np.arange(9001), np.ones((11, 9001))
    if unreached is not None:
        proposed[:, unreached - 1] = 0
    problem = make_problem(nbpr.Graph.from_edges(ring, np.roll(ring, -1)), 0.85, {7}, None)
    found = [certify(problem, proposed[0], threads)]
    found += certify_block([problem] * len(proposed), [*proposed], threads)
    assert {each.is_positive for each in found} == {unreached is None}
