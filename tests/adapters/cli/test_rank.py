"""What ``nbpr rank`` computes and writes."""

import csv
import errno
import io
import json
import os
import re

import pyarrow as pa
import pyarrow.parquet
import pytest

import nbpr
from pr_adapters.cli import outputs
from pr_adapters.cli.terminal import shown_bound
from pr_adapters.files import read
from tests.adapters.files.samples import PAIRS, ROWS, assert_scores, saved, table, true_scores


def ranking(text):
    header, *rows = csv.reader(io.StringIO(text))
    assert header == ["node", "score"]
    return {label: float(score) for label, score in rows}


def test_a_pipe_gets_every_vertex_best_first_at_full_precision(command, links):
    status, out, err = command("rank", links)
    assert status == 0
    assert list(ranking(out).items()) == nbpr.pagerank(read(links)).top(99)
    account = re.fullmatch(
        r".*links.csv: CSV, source -> target, weights from weight, from line 2, "
        r"1 repeated row added up \(see --distinct\); "
        r"5 vertices, 7 directed edges; L1 error at most (\S+) after \d+ sweeps\n",
        err,
    )
    assert_scores(ranking(out), true_scores(ROWS), float(account[1]))
    assert command("rank", links, "--top", 2).out.splitlines() == out.splitlines()[:3]


@pytest.mark.parametrize(
    ("flags", "truth"),
    [
        ("--alpha 0.5", true_scores(ROWS, alpha=0.5)),
        ("--undirected", true_scores(ROWS, directed=False)),
        ("--unweighted", true_scores(PAIRS)),
        ("--seed 7 --seed NA", true_scores(ROWS, seeds=["7", "NA"])),
        ("--source target --target 1", true_scores([(b, a, weight) for a, b, weight in ROWS])),
        ("--variant sequential --start 007 --max-iter 500", true_scores(ROWS)),
        ("--variant barrier --threads 2 --schedule dynamic --stall 1,2,0.01", true_scores(ROWS)),
        ("--variant nosync --reduce identical --reduce chains", true_scores(ROWS)),
    ],
)
def test_options_reach_the_answer(command, links, flags, truth):
    outcome = command("rank", links, "--tol", 1e-11, *flags.split())
    assert_scores(ranking(outcome.out), truth, 1e-10)


def test_iterations_and_dangling(command, tmp_path):
    path = saved(tmp_path, "1 2\n")
    out = command(
        "rank", path, "--iterations", 1, "--alpha", 0.5, "--start", 2, "--dangling", 1
    ).out
    assert ranking(out) == pytest.approx({"1": 0.75, "2": 0.25})


@pytest.mark.parametrize(
    "content",
    [
        "7 8\n9 7\n",
        "7 8\nx 7\n",
        "%%MatrixMarket matrix coordinate pattern general\n9 9 1\n7 8\n",
        "AdjacencyGraph 9 1 0 0 0 0 0 0 0 0 1 8",
    ],
)
def test_a_seed_is_found_among_integers_or_text(command, tmp_path, content):
    path = saved(tmp_path, content)
    best = ranking(command("rank", path, "--seed", 7, "--top", 2).out)
    assert best == pytest.approx({"7": 1 / 1.85, "8": 0.85 / 1.85}, abs=1e-6)
    assert "--seed '07' is not a vertex" in command("rank", path, "--seed", "07").err


def test_a_seed_among_floats(command, tmp_path):
    path = tmp_path / "floats"
    pa.parquet.write_table(pa.table({"src": [7.0, 9.5], "dst": [8.0, 7.0]}), path)
    assert ranking(command("rank", path, "--seed", 7).out)["9.5"] == 0


def test_skipped_rows_and_a_guessed_encoding_are_reported(command, tmp_path):
    path = saved(tmp_path, "é,b\nx\ny,\nb,é\n".encode("cp1252"))
    assert "2 broken rows skipped, Windows-1252 assumed" in command("rank", path, "--lenient").err


def test_formulas_stay_text_and_controls_are_escaped(command, tmp_path):
    labels = ["=1+1", "+A1", "-A1", "@SUM(1)", " =1", "\tx", "-5", 'a,"b"\nc', "\x1b[2J\x9b\u202e"]
    rows = [("hub", label.replace('"', '""')) for label in labels]
    path = saved(tmp_path, "from,to\n" + table(rows, ",", '"{}"'))
    safe = {"hub", *("'" + label for label in labels[:6]), *labels[6:8]}
    assert ranking(command("rank", path).out).keys() == safe | {r"\x1b[2J\x9b\u202e"}
    command("rank", path, "-o", tmp_path / "out.csv")
    assert ranking((tmp_path / "out.csv").read_text("utf-8")).keys() == safe | {labels[-1]}


LOADERS = {
    "out.CSV": lambda path: ranking(path.read_text("utf-8")).items(),
    "out.json": lambda path: [(row["node"], row["score"]) for row in json.loads(path.read_text())],
    "out.parquet": lambda path: zip(*pa.parquet.read_table(path).to_pydict().values(), strict=True),
}


@pytest.mark.parametrize("name", LOADERS)
def test_output_files(command, links, tmp_path, name):
    output = saved(tmp_path, "old", name)
    output.chmod(0o640)
    mode = output.stat().st_mode
    assert command("rank", links, "-o", output)[:2] == (0, "")
    assert list(LOADERS[name](output)) == nbpr.pagerank(read(links)).top(99)
    assert output.stat().st_mode == mode
    assert set(tmp_path.iterdir()) == {links, output}


@pytest.mark.parametrize(
    ("failure", "status"),
    [(OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), 1), (KeyboardInterrupt(), 130)],
)
def test_a_failure_leaves_the_old_output_whole(command, links, monkeypatch, failure, status):
    def fail(file, rows):
        file.write(b"node,sc")
        raise failure

    monkeypatch.setitem(outputs.WRITERS, ".csv", fail)
    output = saved(links.parent, "old", "out.csv")
    assert command("rank", links, "-o", output).status == status
    assert output.read_text() == "old"
    assert set(links.parent.iterdir()) == {links, output}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--alpha 2", "alpha must be"),
        ("--top -1", "--top: '-1' is not a whole number"),
        ("--variant \x1b[2J", "invalid choice"),
        ("--max-iter 1 --variant sequential", "--max-iter"),
        ("--variant sequential --schedule static", "does not take schedule"),
        ("--variant sequential --perforate 0.1", "does not take perforate"),
        ("--variant barrier --threads 2 --crash 1,1", "crash|died|thread"),
        ("--stall 1,2", "THREAD,SWEEP,SECONDS"),
        ("--directed --undirected", "not allowed with"),
        ("-o out.txt", "must end in one of .csv, .json, .parquet"),
        ("-o nowhere/out.csv", "folder does not exist"),
        ("-o links.csv", "would replace the input"),
    ],
)
def test_an_error_is_one_line(command, links, monkeypatch, flags, message):
    monkeypatch.chdir(links.parent)
    status, out, err = command("rank", links, *flags.split())
    assert (status > 0, out) == (True, "")
    assert re.fullmatch(f"nbpr: error: .*({message}).*\n", err)
    assert err[:-1].isprintable()


def test_a_missing_file(command):
    assert command("rank", "no\x9bsuch") == (
        1,
        "",
        f"nbpr: error: no\\x9bsuch: {os.strerror(errno.ENOENT)}\n",
    )


def test_the_bound_is_rounded_up():
    bounds = (1.01e-7, 9.99e-7, 0.0, float("inf"))
    assert list(map(shown_bound, bounds)) == ["1.1e-07", "1.0e-06", "0.0e+00", "inf"]


def test_a_doubt_follows_the_account(command, tmp_path):
    status, out, err = command("rank", saved(tmp_path, "1 2 1082040961\n"))
    assert (status, len(ranking(out))) == (0, 2)
    assert re.fullmatch(r".*weights from column 3.*\nnbpr: warning: .*--unweighted.*\n", err)


def test_rtol_proves_each_score(command, links):
    _, out, err = command("rank", links, "--rtol", 1e-9, "--seed", 7)
    bound = float(re.search(r"relative error at most (\S+)", err)[1])
    assert bound <= 1e-9
    assert ranking(out) == pytest.approx(true_scores(ROWS, seeds=["7"]), rel=bound + 1e-14, abs=0)


def test_a_local_query_shows_its_bound(command, links):
    _, out, err = command("rank", links, "--seed", 7, "--local", "--epsilon", 1e-3)
    bound = float(re.search(r"L1 error at most (\S+) after touching 5 vertices", err)[1])
    assert 0 < bound < 0.02
    assert_scores(ranking(out), true_scores(ROWS, seeds=["7"]), bound)
    for flags, message in {
        "--local": "needs a --seed",
        "--epsilon 1": "only with --local",
        "--local --seed 7 --tol 1": "--tol cannot be used with --local",
    }.items():
        assert message in command("rank", links, *flags.split()).err


def test_the_table_marks_places_that_are_not_proved(command, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    _, out, err = command("rank", saved(tmp_path, "1 0\n2 0\n"))
    assert ["?" in line for line in out.splitlines()[1:]] == [False, True, True]
    assert "? marks a tie" in err
