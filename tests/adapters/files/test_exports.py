"""What other programs write: each is read rightly, or told of, and each hint leads to the graph."""

import pickle
import re
import shlex

import numpy as np
import pyarrow as pa
import pytest

from pr_adapters import tables
from pr_adapters.cli import main
from pr_adapters.cli.inputs import read_graph
from pr_adapters.cli.parser import build_parser
from pr_adapters.files import ReadingError, ReadingWarning, read
from tests.adapters.files.exports import (
    FRAME,
    HEADED,
    QUIET,
    REFUSED,
    TOLD,
    T,
    W,
    gexf,
    graphml,
    written,
)
from tests.adapters.files.samples import assert_graph, is_read_or_refused, saved, table

HINT = re.compile(r"--(?:source|target) '[^']*'|(?<!check the )--[a-z-]+")
SHEETS = {"two sheets": "New", "two matrices": "P"}


@pytest.mark.parametrize("name", QUIET)
def test_it_is_read_with_no_warning(load, name):
    content, rows, *more = QUIET[name]
    assert_graph(load(content), rows, **dict(*more))


@pytest.mark.filterwarnings("ignore::pr_adapters.files.ReadingWarning")
@pytest.mark.parametrize("name", [name for name in QUIET if "header" not in name])
def test_damage_gives_a_graph_or_our_own_message(load, name):
    content = QUIET[name][0]
    # These start a process each time.
    cuts = 1 if name.startswith(("DOT,", "MAT", "other")) else 12
    for at in np.random.default_rng(0).integers(0, len(content), cuts):
        for broken in content[:at], content[:at] + content[at + 2 :]:
            assert is_read_or_refused(load, broken), broken


def read_with(path, flags):
    return read_graph(build_parser().parse_args(["rank", str(path), *shlex.split(flags)]))


@pytest.mark.parametrize("name", TOLD)
def test_a_doubt_is_told_alike_to_python_and_the_command(tmp_path, capsys, name):
    content, flags, rows, *more = TOLD[name]
    with pytest.warns(ReadingWarning) as caught:
        read(path := saved(tmp_path, content))
    assert any(flags.split()[0] in str(each.message) for each in caught)
    assert main(["rank", str(path)]) == 0
    told = re.findall("nbpr: warning: (.*)", capsys.readouterr().err)
    assert told == [str(each.message) for each in caught]
    assert (main(["rank", str(path), "--quiet"]), capsys.readouterr().err) == (0, "")
    graph, _, doubts = read_with(path, flags)
    assert_graph(graph, rows, **dict(*more))
    assert flags.split()[0] not in "".join(doubts)


def test_weights_at_several_times_add_up_with_a_warning(load):
    values = '<attvalue for="0" value="{0}" start="1"/><attvalue for="0" value="1" start="2"/>'
    with pytest.warns(ReadingWarning, match="added up"):
        graph = load(gexf(f"><attvalues>{values}</attvalues></edge>"))
    assert_graph(graph, [(u, v, w + 1) for u, v, w in W])


def test_an_edges_own_weight_overrules_an_attribute_with_a_warning(load):
    with pytest.warns(ReadingWarning, match="passed over"):
        assert_graph(load(gexf('weight="{}"><attvalue for="0" value="1"/></edge>')), W)
    assert_graph(load(gexf('weight="{0}.0"><attvalue for="0" value="{0}"/></edge>')), W)


def test_a_node_that_only_an_edge_names_is_added_with_a_warning(load):
    with pytest.warns(ReadingWarning, match="'box', which is not among the nodes"):
        assert_graph(load(graphml().replace("</graph>", '<node id="ash"/></graph>')), T)


def test_repeated_labels_give_way_to_ids_with_a_warning(load):
    with pytest.warns(ReadingWarning, match="a label repeats"):
        assert_graph(load(gexf("/>").replace('"box"', '"ash"')), ["ab", "ay", "by"])


@pytest.mark.parametrize("name", REFUSED)
def test_following_a_refusals_hint_gives_the_right_graph(tmp_path, name):
    content, rows = REFUSED[name]
    with pytest.raises(ReadingError) as caught:
        read(path := saved(tmp_path, content))
    hints = HINT.findall(caught.value.advice or "")
    if rows == []:
        assert hints == []
    elif rows is None:
        assert hints == ["--header", "--no-header"]
        assert [read_with(path, hint).graph.m for hint in hints] == [3, 4]
    else:
        graph = read_with(path, " ".join([*hints, SHEETS.get(name, "")])).graph
        assert_graph(graph, rows, directed=not {"--undirected", "--bipartite"} & {*hints})


def test_an_error_has_its_parts_and_can_be_pickled(tmp_path):
    with pytest.raises(ValueError, match="line 3") as caught:
        read(path := saved(tmp_path, table(HEADED).replace(",1\n", ",-1\n")))
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.path, error.line, error.unit) == (str(path), 3, "line")
        assert str(error) == f"{path}: line 3: {error.problem}; {error.advice}"
        assert "negative" in error.problem


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the pickle ran",)


def test_an_npz_never_runs_a_pickle_or_trusts_an_index(load):
    parts = {"format": b"csr", "shape": [1, 1], "indptr": [0, 1], "indices": [0], "data": [1]}
    assert load(written(np.savez, **parts)).m == 1
    for change in {"data": np.array([Trap()])}, {"indices": [10**9]}, {"indptr": [0, 10**9]}:
        with pytest.raises(ReadingError, match="damaged, or holds a pickle"):
            load(written(np.savez, **parts | change))


def test_an_index_or_a_folders_key_is_a_column_that_comes_first(tmp_path):
    frame = FRAME.rename(columns={"source": "fan", "target": "idol"})
    frame.set_index("fan").to_parquet(tmp_path / "indexed")
    frame.to_parquet(tmp_path / "parts", partition_cols=["fan"])
    for name in "indexed", "parts":
        with pytest.warns(ReadingWarning, match="from 'fan'"):
            assert_graph(read(tmp_path / name), W)
        assert_graph(read(tmp_path / name, source="fan", target="idol"), W)
    assert_graph(read(tmp_path / "parts", source="fan", target="idol", where="fan=ash"), W[:2])


def test_a_consumed_stream_is_no_empty_graph():
    stream = pa.table(FRAME).to_reader()
    assert_graph(tables.prepare(stream).graph, T)
    with pytest.raises(ValueError, match="consumed"):
        tables.prepare(stream)
