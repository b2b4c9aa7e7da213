"""A graph that is large enough to be saved with a cache."""

from tests.oracles import dense_solve, random_edges

N = 400
EDGES = random_edges(N, 5 * N, weighted=True)
LABELS = [f"v{k}" for k in range(N)]
TRUTH = dense_solve(EDGES)
