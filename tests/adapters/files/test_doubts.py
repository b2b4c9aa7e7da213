"""Tables in the shapes that real programs write are read rightly, or else not quietly."""

import re

import numpy as np
import pytest

import nbpr
from pr_adapters.files import ReadingWarning, read
from tests.adapters.files.samples import assert_graph, table
from tests.oracles import public_data

FIVE = [("ann", "bob", 2.5), ("ann", "cy", 3), ("bob", "cy", 1), ("cy", "ann", 4), ("cy", "dee", 1)]
PAIRS = [row[:2] for row in FIVE]
RING = [("ann", "bob"), ("bob", "cy"), ("cy", "ann")]
BOTH_WAYS = [*RING, *(pair[::-1] for pair in RING)]
PADDED = [("0011", "0022"), ("0022", "0033"), ("0033", "0011"), ("0044", "0022")]
APART = [("gA", "gB"), ("gA", "gC"), ("gD", "gB")]
NUMBERS = [(10, 20), (20, 30), (30, 10), (10, 30)]
FILMS = [("ann", "m1"), ("ann", "m2"), ("bob", "m1")]


def between(pairs, *relations):
    return [(a, relations[at % len(relations)], b) for at, (a, b) in enumerate(pairs)]


def indexed(rows, first=0, step=1):
    return [(first + step * at, *row) for at, row in enumerate(rows)]


def random_pairs(rows, n):
    return [*map(tuple, np.random.default_rng(0).integers(0, n, (rows, 2)).tolist())]


GUESSED = {
    "triples": (table(between(PADDED, "_part_of", "_kind_of"), "\t"), PADDED, 1, 3),
    "triples of numbers": (table(between(NUMBERS, "cites"), " "), NUMBERS, 1, 3),
    "relation first": (table(("knows", *pair) for pair in RING), RING, 2, 3),
    "SIF with no shared end": (table(between(APART, "pr", "pd"), "\t"), APART, 1, 3),
    "arrows": (table(between(APART, "->"), " "), APART, 1, 3),
    "arrows with weights": (table(((a, "-->", b, w) for a, b, w in FIVE), " "), FIVE, 1, 3),
    "an index": (table(indexed(FIVE)), FIVE, 2, 3),
    "an index with gaps": (table(indexed(FIVE, 3, 4)), FIVE, 2, 3),
}
CLEAR = {
    "Neo4j": (
        ":START_ID,role,:END_ID,:TYPE\n" + table((a, '"Hero"', b, "MUTUAL") for a, b in FILMS),
        FILMS,
    ),
    "Neo4j with types": ("a:START_ID(P),b:END_ID(P),weight:float\n" + table(FIVE), FIVE),
    "Neo4j with id spaces": (
        ":START_ID(User),:END_ID(Film)\n1,1\n1,2\n2,1\n",
        [("User:1", "Film:1"), ("User:1", "Film:2"), ("User:2", "Film:1")],
    ),
    "header in parentheses": ("Person (A),Person (B)\n" + table(RING), RING),
    "R's default names": ('"V1","V2"\n' + table(RING), RING),
    "pandas' default names": ("0,1,2\n" + table(FIVE), FIVE),
    "cited before citing": ("cited,citing\n" + table(pair[::-1] for pair in PAIRS), PAIRS),
    "an index under default names": (",0,1\n" + table(indexed(NUMBERS)), NUMBERS),
    "R's row names": (
        '"from" "to" "weight"\n'
        + "".join(f'"{at}" "{a}" "{b}" {w}\n' for at, a, b, w in indexed(FIVE, 1)),
        FIVE,
    ),
    "two attributes": (
        "".join(f"{a} {b} { {'note': chr(39) + 'weight: 9', 'weight': w} }\n" for a, b, w in FIVE),
        FIVE,
    ),
    "attributes after commas": (table((a, b, {"weight": w, "x": [1]}) for a, b, w in FIVE), FIVE),
    "a weight inside another attribute": (
        "a b {'old': {'weight': 9}}\na c {'weight': np.float64(3.0)}\n",
        [("a", "b", 1), ("a", "c", 3)],
    ),
    "a no-break space": ("source,target\nann,bob\u00a0\nbob,cy\ncy,ann\n", RING),
    "a rule of dashes": ("source,target\n------,------\n" + table(RING), RING),
    "psql": (" fan | idol\n-----+-----\n" + table(RING, " | ") + "(3 rows)\n", RING),
    "a box": (
        "+--+---+\n| p | q |\n+--+---+\n" + table((("", *r, "") for r in RING), "|") + "+--+---+\n",
        RING,
    ),
    "Markdown": ("| p | q |\n|---|---|\n" + table((("", *r, "") for r in RING), " | "), RING),
    "a quoted CR": ('from,to\n"a\rb",c\nc,"a\r\nb"\n', [("a\rb", "c"), ("c", "a\r\nb")]),
    "STRING": (
        "#node1\tnode2\tnode1_id\tscore\n" + table(((*p, 18, 0.9) for p in BOTH_WAYS), "\t"),
        BOTH_WAYS,
    ),
    "short rows": (
        '"Inlinks"\nType,Source,Destination,Status,Follow\nA,a,b,OK,1\nC,a,c,OK\nC,b,c\n',
        [("a", "b"), ("a", "c"), ("b", "c")],
    ),
}


@pytest.mark.parametrize("name", CLEAR)
def test_clear_evidence_is_followed(load, name):
    text, rows = CLEAR[name]
    assert_graph(load(text), rows)


@pytest.mark.parametrize("name", GUESSED)
def test_a_guess_of_the_columns_is_told_with_the_flags_that_confirm_it(load, name):
    text, rows, source, target = GUESSED[name]
    with pytest.warns(ReadingWarning, match=f"taken for .*--source {source} --target {target}"):
        assert_graph(load(text), rows)
    weight = 4 if len(rows[0]) == 3 else None
    assert_graph(load(text, source=source, target=target, weight=weight), rows)


def test_a_marked_header_does_not_cost_the_first_edge(load):
    assert_graph(load("#fan,idol\n" + table(RING), header=True), RING)


def test_a_marked_header_with_its_ends_further_along_asks_for_them(load):
    with pytest.raises(ValueError, match="give --source 'Gene A' --target 'Gene B'"):
        load("#Interaction ID\tGene A\tGene B\n103\t6416\t2318\n117\t84665\t88\n")


def test_a_last_row_that_may_be_cut_is_not_filled_out(load):
    with pytest.raises(ValueError, match=r"line 3: .* has 2 fields"):
        load("from,to,note\nann,bob,x\nbob,an")


def test_konects_dynamic_list_keeps_what_is_not_removed(load):
    text = (
        "% asym dynamic\n1 3 -1 105\n1 2 +1 100\n2 3 +1 101\n3 1 +1 102\n1 3 +1 103\n2 1 +1 104\n"
    )
    for keywords in ({}, {"unweighted": True}):
        scores = nbpr.pagerank(load(text, **keywords)).to_dict()
        assert scores == pytest.approx({1: 0.3974, 2: 0.3878, 3: 0.2148}, abs=5e-5)
    graph = load("% sym dynamic\n1 2 +1\n2 3 +1\n3 2 -1\n")
    assert_graph(graph, [(1, 2)], directed=False, labels=[1, 2, 3])


MANY, FEW = random_pairs(3000, 900), random_pairs(30, 8)
DOUBTFUL = {
    "routes": (
        "9X,901,AAA,11,BBB\n9X,901,BBB,12,CCC\n8Y,902,CCC,13,AAA\n8Y,902,AAA,11,CCC\n",
        "--source 3 --target 5",
        {"source": 3, "target": 5},
        [("AAA", "BBB"), ("BBB", "CCC"), ("CCC", "AAA"), ("AAA", "CCC")],
    ),
    "an index of numbers": (
        table(indexed(MANY)),
        "--source 2 --target 3",
        {"source": 2, "target": 3},
        MANY,
    ),
    "numbered relations": (
        table(between(MANY, 1, 2, 3)),
        "--source 1 --target 3",
        {"source": 1, "target": 3},
        MANY,
    ),
    "unknown relations": (
        table(between(APART, "binds", "stops")),
        "--target 3",
        {"source": 1, "target": 3},
        APART,
    ),
    "a shuffled index": (
        "1,3,1\n2,1,2\n0,2,3\n3,1,3\n",
        "--source 2",
        {"source": 2, "target": 3},
        [(3, 1), (1, 2), (2, 3), (1, 3)],
    ),
    "a time first": (
        table((10**9 + at // 2, *pair) for at, pair in enumerate(MANY)),
        "--source 2",
        {"source": 2, "target": 3},
        MANY,
    ),
    "one numbered relation": (
        table(between(FEW, -1)),
        "--target 3",
        {"source": 1, "target": 3},
        FEW,
    ),
    "lists of neighbours": (
        "1\t2,3\n2\t3\n3\t1,2\n",
        "--format adjlist",
        {"format": "adjlist"},
        [(1, 2), (1, 3), (2, 3), (3, 1), (3, 2)],
    ),
    "weights first": (
        "0.5 1 2\n1.5 2 3\n",
        "--source 2",
        {"source": 2, "target": 3},
        [(1, 2), (2, 3)],
    ),
    "times": (
        "1 2 1082040961\n3 4 1082155839\n",
        "--unweighted",
        {"unweighted": True},
        [(1, 2), (3, 4)],
    ),
    "milliseconds": ("1 2 1700000000000\n", "--weight 3", {"weight": 3}, [(1, 2)]),
    "default names": ("0,1\n" + table(NUMBERS), "--header", {"header": True}, NUMBERS),
    "default names above weights": (
        "0,1,2\n0,1,0.5\n1,2,1.5\n1,0,0.1\n",
        "--header",
        {"header": True},
        [(0, 1, 0.5), (1, 2, 1.5), (1, 0, 0.1)],
    ),
    "a question": ("Who?,Whom?\n" + table(RING), "--header", {"header": True}, RING),
    "a count": ("30 4\n" + table(NUMBERS, " "), "--skip-lines 1", {"skip_lines": 1}, NUMBERS),
    "a square": (
        "5 2 0\n0 0 1\n0 7 0\n",
        "--format matrix",
        {"format": "matrix"},
        [(0, 0, 5), (0, 1, 2), (1, 2, 1), (2, 1, 7)],
    ),
}


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubt_names_the_flag_that_settles_it(load, name):
    text, flag, keywords, rows = DOUBTFUL[name]
    with pytest.warns(ReadingWarning) as caught:
        load(text)
    assert re.search(f"graph: .*{flag}", str(caught[0].message))
    assert caught[0].filename.endswith("conftest.py")
    assert_graph(load(text, **keywords), rows)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("source,target\n1,2.0\n2,3\n", "'2' and '2.0'"),
        ("100000,5\n5,1e+05\n", r"'100000' and '1e\+05'"),
        ("from,to\nAnn,bob\nbob,ann\n", "'Ann' and 'ann'"),
        ("from,to\nann,\\N\n", "marks a missing value"),
        ("1,2\n2,NULL\n", "'NULL' is a vertex"),
        ("from,to\na,b;c\nb,c\nc,a;b\n", "'b;c' looks like a list"),
        ("source,1,2,3\n1,0,1,1\n2,0,0,1\n3,1,0,0\n4,1,0,0\n", "--format matrix"),
        ("(1, 2)\n(2, 3)\n", "punctuation"),
        ("1 2 3\n2: 3 1\n", "'2:' looks like punctuation"),
        ("1 2\n2 3\n--- ---\n3 1\n", "'---' looks like punctuation"),
    ],
)
def test_labels_in_doubt(load, text, message):
    with pytest.warns(ReadingWarning) as caught:
        load(text)
    assert any(re.search(message, str(warning.message)) for warning in caught)


@pytest.mark.parametrize(
    "text",
    [
        "1 2\n2 3 4 5\n1 3 4\n3\n",
        "from,to\n1,2,3\n2,3,4\n",
        "from,to\na,b\n,c\n,d\nb,c\n",
        "5 9\n2 3\n1 3\n1 2 4\n3\n",
        "0.5 7 -8\n1.5 9 10\n",
    ],
)
def test_no_flag_is_advised_that_would_give_nonsense(load, text):
    with pytest.raises(ValueError, match="line") as caught:
        load(text)
    assert "--lenient" not in str(caught.value)
    assert "--unweighted" not in str(caught.value)


def test_lenient_does_not_quietly_drop_most_of_a_file(load):
    with pytest.warns(ReadingWarning, match="skipped most"):
        load("1 2\n2 3 4 5\n1 3 4\n3\n", lenient=True)


def honest_tables(rows):
    rng = np.random.default_rng(rows)
    users, items = np.sort(rng.integers(1, rows // 2 + 2, rows)), rng.integers(1, 30, rows)
    stars, order = rng.integers(1, 6, rows), np.arange(1, rows + 1)
    names = [f"u{user}" for user in users], [f"film{item}" for item in items]
    yield from ([*names], [*names, stars], [users, items + 10_000, stars], [users, items, stars])
    yield from ([["hub"] * rows, order], [order, ["hub"] * rows], [["hub"] * rows, names[1], stars])
    yield from ([0 * order, order, stars], [order, 0 * order, stars], [order, order + 1, stars])
    yield from ([order, order // 2, stars], [order, order + 10_000, stars])
    yield [[f"u{at}" for at in order], ["hub"] * rows, rng.choice(["friend", "foe"], rows)]
    yield [users, items, rng.random(rows), rng.integers(10**9, 2 * 10**9, rows)]


@pytest.mark.parametrize("rows", [7, 40, 5000])
def test_honest_bipartite_lists_stars_and_paths_are_read_quietly(load, rows):
    for columns in honest_tables(rows):
        text = table(zip(*columns, strict=True))
        graph = load(text, header=False)
        assert graph.m == rows
        assert set(map(str, graph.labels)) == set(map(str, [*columns[0], *columns[1]])), text[:80]


@pytest.mark.parametrize("name", ["example/example-directed-input", "pr/dir-input"])
def test_published_adjacency_lists(name):
    path = public_data(f"published/ldbc/{name}")
    lines = [[*map(int, line.split())] for line in path.read_text().splitlines()]
    rows = [(head, end) for head, *ends in lines for end in ends]
    assert_graph(read(path), rows, labels=[line[0] for line in lines])
