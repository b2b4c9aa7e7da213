"""What lets a graph outgrow one machine, shown at a small size."""

import numpy as np

from tests.engine.mpi import jobs
from tests.oracles import assert_certified, dense_solve, random_edges


def test_exchanges_go_in_bounded_pieces(trio):
    edges = random_edges(300, 2000, seed=1, weighted=True)
    outcomes = trio.run(jobs.spying, edges, piece_bytes=24, batch=97)
    assert [largest for _, largest, _, _ in outcomes] == [24] * 3
    assert_certified(outcomes[0][0], dense_solve(edges), 1e-6)


def test_a_sweep_sends_only_the_values_that_are_read(trio):
    edges = random_edges(3000, 4000, seed=2)
    outcomes = trio.run(jobs.spying, edges)
    read = 0
    for *_, vertices in outcomes:
        into = np.isin(edges.targets, vertices)
        read += len(set(edges.sources[into].tolist()) - set(vertices))
    assert sum(sent for _, _, sent, _ in outcomes) == 8 * read


def test_ranks_are_balanced_by_edges(trio):
    edges = random_edges(1000, 60_000, seed=3)
    crowded = edges._replace(targets=edges.targets**2 // 1000)
    for *_, vertices in trio.run(jobs.spying, crowded):
        assert 16_000 < np.isin(crowded.targets, vertices).sum() < 24_000


def test_memory_falls_in_proportion_as_ranks_are_added(team_of):
    n = 300_000
    [alone], among_three = (team_of(size).run(jobs.peak_on_a_ring, n) for size in (1, 3))
    # One more array of n, even of bytes, would break this.
    assert max(among_three) < alone / 3 + n


def test_ids_beyond_32_bits_survive_the_redistribution(trio):
    first = 2**40 + 1
    for cuts, sources, targets in trio.run(jobs.ghosts_of_wide_ids, first, 5):
        assert cuts.tolist() == [0, first + 5, first + 10, first + 15]
        assert (sources + targets).tolist() == [2 * first + 14] * 5
