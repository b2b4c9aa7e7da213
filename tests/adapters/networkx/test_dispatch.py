"""How NetworkX reaches the backend: priority, configuration, snapshots and the cache."""

import copy
import inspect
import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

import nbpr
from pr_adapters.networkx import caching, prepare
from pr_adapters.networkx.info import get_info
from pr_adapters.networkx.interface import Backend
from tests.processes import run_python


def ours(G, **keywords):
    return nx.pagerank(G, backend="nbpr", **keywords)


@pytest.fixture
def fork():
    return nx.DiGraph([(0, 1, {"weight": 1}), (0, 2, {"weight": 3})])


@pytest.fixture
def reads(monkeypatch):
    """The weight of each reading of a graph."""
    seen, read_graph = [], caching.read_graph
    monkeypatch.setattr(caching, "read_graph", lambda G, w: seen.append(w) or read_graph(G, w))
    return seen


def test_signature_matches_the_host():
    def described(function):
        parameters = inspect.signature(function).parameters.values()
        return [(p.name, p.default) for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]

    assert described(Backend.pagerank) == described(nx.pagerank)
    assert len(described(nx.pagerank)) == 8


def test_every_engine_option_is_a_keyword_with_a_default_and_help():
    translated = {"graph", "alpha", "personalization", "dangling", "start", "tol", "max_iter"}
    # NetworkX always ignores a seed that is no node.
    translated.add("missing")
    engine = inspect.signature(nbpr.pagerank).parameters
    expected = {name: engine[name].default for name in engine if name not in translated}
    assert get_info()["default_config"] == {**expected, "cache": False, "stop": "certified"}
    for name in [*expected, "stop"]:
        assert f"{name} : " in nx.pagerank.__doc__


def test_keywords_override_the_configuration(fork):
    with nx.config.backends.nbpr(iterations=0):
        assert ours(fork)[0] == pytest.approx(1 / 3)
        assert ours(fork, iterations=None)[0] == pytest.approx(1 / 3.85, abs=1e-6)


def test_options_may_be_numpy_scalars(fork):
    assert ours(fork, threads=np.int64(2), iterations=np.int64(0))[0] == pytest.approx(1 / 3)


def test_priority_needs_no_code_change_nor_scipy_nor_numba():
    script = """
        import sys
        sys.modules["scipy"] = None
        import networkx as nx
        assert "nbpr" not in sys.modules and "numpy" not in sys.modules
        print(round(nx.pagerank(nx.path_graph(3), alpha=0.9)[1], 4), "numba" in sys.modules)
    """
    assert run_python(script, NETWORKX_BACKEND_PRIORITY="nbpr") == "0.4912 False"


@pytest.mark.parametrize(
    ("name", "suite", "least"),
    [
        ("pagerank", "link_analysis.tests.test_pagerank", 18),
        ("birank", "bipartite.tests.test_link_analysis", 30),
    ],
)
def test_the_hosts_own_suite_passes_and_reaches_the_backend(tmp_path, name, suite, least):
    if not (hasattr(nx, name) or hasattr(nx.bipartite, name)):
        pytest.skip(f"this NetworkX has no {name}")
    script = f"""
        import pytest
        from pr_adapters.networkx.interface import Backend

        calls, function = [], Backend.{name}
        Backend.{name} = staticmethod(lambda *a, **k: calls.append(1) or function(*a, **k))

        class Count:
            reached = 0
            def pytest_runtest_logreport(self, report):
                if report.when == "call":
                    Count.reached += report.passed and bool(calls)
                    calls.clear()

        suite = "networkx.algorithms.{suite}"
        root = {str(tmp_path)!r}
        status = pytest.main(["-q", "--rootdir", root, "--pyargs", suite], plugins=[Count()])
        print(int(status), Count.reached)
    """
    output = run_python(
        script, cwd=tmp_path, NETWORKX_TEST_BACKEND="nbpr", NETWORKX_FALLBACK_TO_NX="True"
    )
    status, reached = map(int, output.splitlines()[-1].split())
    assert status == 0, output
    assert reached >= least


def test_a_changed_weight_gives_the_new_answer(fork):
    before = ours(fork)
    fork[0][1]["weight"] = 9
    after = ours(fork)
    assert before[1] < before[2]
    assert after[1] > after[2]


@pytest.mark.parametrize("cache", [False, True])
def test_a_view_follows_its_parent(fork, cache):
    view = fork.subgraph([0, 1, 2])
    with nx.config.backends.nbpr(cache=cache):
        ours(view)
        fork.add_edge(1, 0)
        assert ours(view) == ours(fork.copy())


@pytest.mark.filterwarnings("ignore:Note. conversions")
def test_opting_in_reads_once_for_each_weight(fork, reads):
    with nx.config.backends.nbpr(cache=True):
        weighted, _, unweighted = ours(fork), ours(fork), ours(fork, weight=None)
        assert reads == ["weight", None]
        assert weighted[1] < weighted[2]
        assert unweighted[1] == pytest.approx(unweighted[2])
        fork.add_edge(2, 0)
        ours(fork)
        assert len(reads) == 3
    ours(fork)
    assert len(reads) == 4


def test_a_pickle_is_unchanged_by_a_call(fork):
    before = pickle.dumps(fork)
    ours(fork)
    assert pickle.dumps(fork) == before


def test_a_copy_of_a_cached_graph_carries_nothing(fork):
    with nx.config.backends.nbpr(cache=True):
        ours(fork)
        assert b"pr_adapters" not in pickle.dumps(fork)
        for twin in (pickle.loads(pickle.dumps(fork)), copy.deepcopy(fork)):
            twin[0][1]["weight"] = 9
            scores = ours(twin)
            assert scores[1] > scores[2]


def test_a_snapshot_is_not_read_again(fork, reads):
    expected, snapshot = ours(fork, weight=None), prepare(fork, weight=None)
    fork.add_edge(2, 3)
    assert nx.pagerank(snapshot) == nx.pagerank(G=snapshot, weight=None) == expected
    assert ours(pickle.loads(pickle.dumps(snapshot))) == expected
    assert nbpr.pagerank(snapshot.graph).to_dict() == expected
    assert reads == [None]
    with pytest.raises(ValueError, match="prepared with weight=None"):
        nx.pagerank(snapshot, weight="cost")


def test_a_scipy_matrix_is_accepted(fork):
    assert ours(nx.to_scipy_sparse_array(fork)) == ours(fork)


def test_concurrent_calls_on_one_graph_are_right_and_quiet(path):
    G = nx.gnm_random_graph(30, 90, seed=2)
    expected = ours(G)
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert all(pool.map(lambda _: ours(G) == expected, range(200)))
    finally:
        sys.setswitchinterval(interval)
