import pytest

import nbpr
from tests.engine.storage.sample import EDGES, LABELS


@pytest.fixture
def saved(tmp_path):
    nbpr.Graph.from_edges(*EDGES[1:], labels=LABELS).save(path := tmp_path / "graph.nbpr")
    return path
