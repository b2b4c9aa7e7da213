import numpy as np
import pytest

from pr_adapters.pyg import get_ppr
from tests.oracles import random_edges

EDGES = random_edges(60, 240)
EDGE_INDEX = np.stack([EDGES.sources, EDGES.targets])


def as_matrix(pairs, scores):
    matrix = np.zeros((60, 60))
    np.add.at(matrix, tuple(np.asarray(pairs)), np.asarray(scores))
    return matrix


@pytest.mark.parametrize("eps", [1e-3, 1e-9])
def test_alpha_is_the_restart_and_sinks_lose_their_rank(eps):
    walk = as_matrix(EDGE_INDEX, 1)
    walk /= walk.sum(axis=1, keepdims=True).clip(1)
    truth = 0.2 * np.linalg.inv(np.eye(60) - 0.8 * walk)
    lacking = truth - as_matrix(*get_ppr(EDGE_INDEX, eps=eps, num_nodes=60))
    assert lacking.min() > -1e-15
    assert lacking.sum(axis=1).max() <= 240 * eps


def test_rows_follow_the_targets_and_a_seed_is_always_pushed():
    pairs, scores = get_ppr([[0, 1], [1, 2]], alpha=0.5, eps=9, target=[3, 0], num_nodes=4)
    assert (pairs.tolist(), scores.tolist()) == ([[3, 0], [3, 0]], [0.5, 0.5])


@pytest.mark.parametrize(
    "keywords",
    [{"alpha": 0}, {"eps": 0}, {"target": [60]}, {"num_nodes": -1}, {"edge_index": EDGE_INDEX.T}],
)
def test_a_bad_argument_is_named(keywords):
    with pytest.raises(ValueError, match=next(iter(keywords))):
        get_ppr(**{"edge_index": EDGE_INDEX} | keywords)


def test_tensors_give_what_pytorch_geometric_does():
    torch = pytest.importorskip("torch")
    theirs = pytest.importorskip("torch_geometric.utils").get_ppr
    arguments = (torch.tensor(EDGE_INDEX), 0.2, 1e-8, torch.tensor([5, 2, 9]))
    ours, expected = get_ppr(*arguments), theirs(*arguments)
    assert [part.dtype for part in ours] == [part.dtype for part in expected]
    assert (
        np.abs(
            as_matrix(*(p.numpy() for p in ours)) - as_matrix(*(p.numpy() for p in expected))
        ).sum()
        < 1e-5
    )
