"""Edge tables against a dense solve."""

import datetime
import decimal
import pickle
import uuid

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nbpr
from pr_adapters.files.table.building import graph_from_encoded
from pr_adapters.files.table.encoding import encode
from pr_adapters.tables import pagerank, prepare
from tests.oracles import Edges, dense_solve, l1, random_edges

EDGES = random_edges(12, 150, weighted=True)
UNWEIGHTED = dense_solve(EDGES._replace(weights=None))

# Each rises with the vertex, so the rows of a result line up with the oracle's.
LABELS = {
    "positions": lambda v: v,
    "gaps": lambda v: 3 * v + 5,
    "huge": lambda v: 2**60 + v,
    "negative": lambda v: v - 4,
    "text": lambda v: f"é{v:02}",
    "bytes": lambda v: bytes([v]),
    "floats": lambda v: v / 4,
    "dates": lambda v: datetime.date(2024, 1, v + 1),
    "times": lambda v: datetime.datetime(2024, 1, 1, v),
    "decimals": lambda v: decimal.Decimal(v),
}


@pytest.fixture(
    params=[pd.DataFrame, pl.DataFrame, pa.table, pa.record_batch],
    ids=["pandas", "polars", "table", "batch"],
)
def make(request):
    return request.param


def columns(label=LABELS["text"]):
    return {
        "source": [label(v) for v in EDGES.sources.tolist()],
        "target": [label(v) for v in EDGES.targets.tolist()],
        "cost": EDGES.weights.tolist(),
    }


@pytest.mark.parametrize("label", LABELS.values(), ids=LABELS)
def test_any_labels_in_any_table(make, label):
    frame = make(columns(label))
    result = pagerank(frame, weight="cost", tol=1e-12)
    assert type(result) is type(frame)
    table = pa.table(result)
    assert table.column_names == ["node", "score"]
    assert table["node"].to_pylist() == [label(v) for v in range(EDGES.n)]
    assert l1(table["score"], dense_solve(EDGES)) < 1e-12


@pytest.mark.parametrize("dtype", ["uint8", "Int32", "int64[pyarrow]", "object", "string"])
def test_pandas_keeps_its_dtype(dtype):
    frame = pd.DataFrame(columns(int)).astype({"source": dtype, "target": dtype})
    assert pagerank(frame)["node"].dtype == frame["source"].dtype


@pytest.mark.parametrize(
    "label", [lambda v: uuid.UUID(int=v), lambda v: pd.Period("2024-01", "M") + v]
)
def test_extension_types(label):
    try:
        pa.array(pd.Series([label(1)]))
    except pa.ArrowInvalid:
        pytest.skip("this version of pyarrow has no such type")
    result = pagerank(pd.DataFrame(columns(label)))
    assert list(result["node"]) == [label(v) for v in range(EDGES.n)]
    assert l1(result["score"], UNWEIGHTED) < 1e-6


def test_categories_count_by_value():
    plain = columns()
    unused = pd.Categorical(plain["source"], ["spare", *sorted(set(plain["source"]), reverse=True)])
    for frame in (
        pd.DataFrame({"source": unused, "target": pd.Categorical(plain["target"])}),
        pl.DataFrame(plain, schema_overrides={"source": pl.Categorical}),
    ):
        assert l1(pagerank(frame)["score"], UNWEIGHTED) < 1e-6


@pytest.mark.parametrize("label", ["positions", "gaps", "text"])
def test_chunks_and_row_order_do_not_matter(label):
    table = pa.table(columns(LABELS[label]))
    pieces = pa.concat_tables([table[100:], table[:0], table[:7], table[7:100], table[:0]])
    graph = graph_from_encoded(
        encode(pieces["source"], pieces["target"]), pieces["cost"], directed=True
    )
    assert list(graph.labels) == [LABELS[label](v) for v in range(EDGES.n)]
    assert l1(nbpr.pagerank(graph).scores, dense_solve(EDGES)) < 1e-6


def test_equal_labels_are_one_vertex():
    assert len(encode(pa.array([0.0]), pa.array([-0.0])).labels) == 1
    assert len(encode(pa.array([7], pa.uint8()), pa.array([7], pa.int64())).labels) == 1
    assert len(encode(pa.array(["a"]), pa.array(["a"], pa.string_view())).labels) == 1


def test_undirected_with_other_column_names():
    frame = pd.DataFrame([[0, 1], [1, 2], [2, 2]])
    truth = dense_solve(Edges(3, np.array([0, 1, 1, 2, 2]), np.array([1, 0, 2, 1, 2])))
    assert l1(pagerank(frame, 0, 1, directed=False)["score"], truth) < 1e-6


def test_vectors_go_by_label(make):
    frame, seeds = make(columns()), {f"é{v:02}": v for v in reversed(range(EDGES.n))}
    truth = dense_solve(EDGES._replace(weights=None), personalization=np.arange(EDGES.n))
    for given in seeds, pd.Series(seeds):
        assert l1(pagerank(frame, personalization=given)["score"], truth) < 1e-6
    with pytest.raises(ValueError, match="start names 'é01' more than once"):
        pagerank(frame, start=pd.Series([1, 2], ["é01", "é01"]))


def test_no_rows(make):
    assert pagerank(make({"source": [], "target": [], "cost": []}), weight="cost").shape == (0, 2)


def test_prepared_remembers_its_kind_and_choices(make):
    frame = make(columns())
    prepared = pickle.loads(pickle.dumps(prepare(frame, weight="cost")))
    assert pagerank(prepared).equals(pagerank(frame, weight="cost"))
    assert pagerank(prepared, "source", weight="cost").equals(pagerank(prepared))
    for name, value in {"source": "target", "weight": "other", "directed": False}.items():
        with pytest.raises(ValueError, match=f"{name}=.* differs from what was prepared"):
            pagerank(prepared, **{name: value})


def test_prepared_is_a_snapshot():
    frame = pd.DataFrame(columns(int))
    prepared = prepare(frame, weight="cost")
    result = pagerank(prepared)
    expected = result.copy()
    frame.iloc[:, :] = 1
    result.iloc[:, :] = 1
    assert pagerank(prepared).equals(expected)


@pytest.mark.parametrize("label", ["floats", "text"])
@pytest.mark.parametrize("column", ["source", "target", "cost"])
def test_a_null_names_its_row(make, column, label):
    values = columns(LABELS[label])
    values[column][41] = None
    with pytest.raises(ValueError, match=f"row 41 has no {column.replace('cost', 'weight')}"):
        pagerank(make(values), weight="cost")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"source": [1.0, np.nan]}, "row 1 has no source"),
        ({"source": ["1", "2"]}, "labels must have one type"),
        ({"source": ["a", "b"], "target": [b"a", b"b"]}, "labels must have one type"),
        ({"source": [[1], [2]], "target": [[1], [2]]}, "cannot label vertices"),
        ({"source": np.uint64([1, 2**63])}, "do not fit one type"),
        ({"cost": [1, -1]}, r"weight of edge \(2, 3\)"),
        ({"cost": ["1", "2"]}, "weights must be numbers"),
    ],
)
def test_bad_columns_are_named(make, changes, message):
    frame = make({"source": [1, 2], "target": [2, 3], "cost": [1, 1]} | changes)
    with pytest.raises(ValueError, match=message):
        pagerank(frame, weight="cost")


def test_bad_tables_are_named(make):
    with pytest.raises(ValueError, match=r"source='source' names none of the columns \['a'\]"):
        pagerank(make({"a": [1]}))
    with pytest.raises(ValueError, match="names 2 of the columns"):
        pagerank(pd.DataFrame([[1, 2, 3]], columns=["source", "source", "target"]))
    for mixed in [1, "a"], ["a", b"a"], [LABELS["dates"](0), LABELS["times"](5)]:
        with pytest.raises(ValueError, match="column 'source' must hold one Arrow type"):
            pagerank(pd.DataFrame({"source": mixed, "target": mixed}))
    with pytest.raises(ValueError, match="holds Python objects"):
        pagerank(pl.DataFrame({"source": [object()], "target": [object()]}))
    with pytest.raises(TypeError, match=r"call \.collect\(\)"):
        pagerank(pl.LazyFrame(columns()))


MOMENT = pd.Timestamp("2024-01-01")
HARD_LABELS = {
    "nanoseconds": lambda v: MOMENT + pd.Timedelta(v, "ns"),
    "zoned nanoseconds": lambda v: MOMENT.tz_localize("UTC") + pd.Timedelta(v, "ns"),
    "short durations": lambda v: pd.Timedelta(v, "ns"),
    "numpy times": lambda v: np.datetime64(v, "ns"),
    "far datetimes": lambda v: datetime.datetime(1 + v, 1, 1),
    "zoned times": lambda v: datetime.time(
        9, tzinfo=datetime.timezone(-datetime.timedelta(hours=v))
    ),
    "periods": lambda v: pd.Period("2024-01", "M") + v,
    "intervals": lambda v: pd.Interval(v, v + 1),
    "enormous": lambda v: 2**70 + v,
    "long decimals": lambda v: decimal.Decimal(f"1{v:090}"),
    "uuids": lambda v: uuid.UUID(int=v),
    "pairs": lambda v: ("a", v),
    "surrogates": lambda v: chr(0xD800 + v),
}
SEEDED = dense_solve(EDGES._replace(weights=None), personalization=np.eye(EDGES.n)[5])


@pytest.mark.parametrize("label", HARD_LABELS.values(), ids=HARD_LABELS)
def test_objects_stay_distinct_come_back_and_serve_as_seeds(label):
    frame = pd.DataFrame(
        {name: pd.Series(values, dtype=object) for name, values in columns(label).items()}
    )
    result = pagerank(pickle.loads(pickle.dumps(prepare(frame))), personalization={label(5)})
    assert list(map(repr, result["node"])) == [repr(label(v)) for v in range(EDGES.n)]
    assert l1(result["score"], SEEDED) < 1e-6


@pytest.mark.parametrize("name", ["nanoseconds", "periods", "intervals", "short durations"])
@pytest.mark.parametrize("dtype", [None, "category"])
def test_pandas_own_types_serve_as_seeds(name, dtype):
    label, frame = HARD_LABELS[name], pd.DataFrame(columns(HARD_LABELS[name]))
    result = pagerank(frame.astype(dtype) if dtype else frame, personalization={label(5): 1})
    assert result["node"].dtype == frame["source"].dtype
    assert l1(result["score"], SEEDED) < 1e-6


@pytest.mark.parametrize(
    ("kind", "first", "step"),
    [
        (pa.timestamp("ns"), 0, 1),
        (pa.time64("ns"), 0, 1),
        (pa.duration("ns"), 0, 1),
        (pa.timestamp("s"), 10**12, 1),
        # Through the hour that was repeated on 27 October 2024.
        (pa.timestamp("s", "+01:00"), 1729980000, 1800),
        (pa.timestamp("s", "Europe/Paris"), 1729980000, 1800),
        (pa.int64(), 7, 3),
    ],
    ids=str,
)
def test_arrows_types_stay_distinct_and_its_scalars_serve_as_seeds(kind, first, step):
    labels = pa.array(first + step * np.arange(EDGES.n)).cast(kind)
    table = pa.table({"source": labels.take(EDGES.sources), "target": labels.take(EDGES.targets)})
    result = pagerank(table, personalization={labels[5]: 1})
    assert result["node"].combine_chunks().equals(labels)
    assert l1(result["score"], SEEDED) < 1e-6
    with pytest.raises(ValueError, match="not a vertex"):
        pagerank(table, personalization={str(first): 1})


def test_integers_of_128_bits():
    schema = {"source": pl.Int128, "target": pl.Int128} if hasattr(pl, "Int128") else pytest.skip()
    frame = pl.DataFrame(columns(HARD_LABELS["enormous"]), schema_overrides=schema)
    result = pagerank(frame, personalization={2**70 + 5: 1})
    assert result["node"].to_list() == [2**70 + v for v in range(EDGES.n)]
    assert l1(result["score"], SEEDED) < 1e-6


def test_decimals_are_never_rounded_to_meet_floats(make):
    ids = [decimal.Decimal(10**18 + 1), decimal.Decimal(10**18 + 2)]
    try:
        assert len(pagerank(make({"source": ids, "target": [0.5, 1e18]}))) == 4
    except ValueError as error:
        assert "1000000000000000001 would be rounded" in str(error)  # noqa: PT017
    assert len(pagerank(make({"source": [decimal.Decimal(2)], "target": [2.0]}))) == 1


def test_weights_beyond_64_bits():
    frame = pd.DataFrame(columns())
    frame["cost"] = pd.Series([int(cost * 2**200) for cost in frame["cost"]], dtype=object)
    assert l1(pagerank(frame, weight="cost")["score"], dense_solve(EDGES)) < 1e-6


def test_a_dictionary_is_never_expanded():
    """Spelled out, these rows would take 120 GB."""
    names = pa.array([f"{v:02}".ljust(400_000) for v in range(EDGES.n)] + [None, "unused"])
    ends = (np.tile(ids.astype(np.int8), 1000) for ids in (EDGES.sources, EDGES.targets))
    table = pa.table(
        [pa.DictionaryArray.from_arrays(ids, names) for ids in ends], ["source", "target"]
    )
    chunked = pa.Table.from_batches(table.to_batches(10_000))
    assert l1(pagerank(chunked)["score"], UNWEIGHTED) < 1e-6
    for code in (EDGES.n, None):
        hole = pa.DictionaryArray.from_arrays(pa.array([0, code], pa.int8()), names)
        with pytest.raises(ValueError, match="row 150001 has no source"):
            pagerank(pa.concat_tables([table, pa.table([hole, hole], ["source", "target"])]))


def test_an_earlier_answer_is_a_start(make):
    frame, earlier = (
        make(columns()),
        pagerank(make({"source": ["é03", "gone"], "target": ["é01", "é01"]})),
    )
    scores = dict(zip(*pa.table(earlier).to_pydict().values(), strict=True))
    expected = np.array([scores.get(f"é{v:02}", 1 / EDGES.n) for v in range(EDGES.n)])
    assert (
        l1(pagerank(frame, start=earlier, iterations=0)["score"], expected / expected.sum()) < 1e-15
    )
