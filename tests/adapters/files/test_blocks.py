"""Wherever a table is cut into blocks, it gives the same graph, or names the same line."""

import numpy as np
import pytest

from pr_adapters.files import ReadingError
from pr_adapters.files.table import numbering
from pr_adapters.files.text import blocks
from tests.adapters.files.samples import assert_graph, table

NUMBERS = [*map(tuple, np.random.default_rng(0).integers(1, 40, (300, 2)).tolist())]
TEXTS = [(str(u), str(v)) for u, v in NUMBERS]
WEIGHTED = [(u, v, 1 + u % 4) for u, v in NUMBERS]
BROKEN_LINES = [(f"a\n{u}", f'b,"{v}"\r\n') for u, v in NUMBERS]
TABLES = {
    "integers": (table(NUMBERS), NUMBERS),
    "a name at the end": (table([*NUMBERS, (1, "x")]), [*TEXTS, ("1", "x")]),
    "a leading zero at the end": (table([*NUMBERS, (1, "07")]), [*TEXTS, ("1", "07")]),
    "a name at the start": (table([(1, "x"), *NUMBERS]), [("1", "x"), *TEXTS]),
    "a wide integer": (table(wide := [*NUMBERS, (1, 2**63 - 1), *NUMBERS]), wide),
    "a negative integer": (table(signed := [*NUMBERS, (1, -1), *NUMBERS]), signed),
    "a decimal comma at the end": (
        table([*WEIGHTED, (1, 2, "0,5")], ";"),
        [*WEIGHTED, (1, 2, 0.5)],
    ),
    "comments and gaps": (table(NUMBERS) + "# more\n\n" * 40 + table(NUMBERS), NUMBERS * 2),
    "CRLF": (table(NUMBERS).replace("\n", "\r\n"), NUMBERS),
    "CR": (table(NUMBERS).replace("\n", "\r"), NUMBERS),
    "line ends in quotes": (
        "from,to\n" + table(((u, v.replace('"', '""')) for u, v in BROKEN_LINES), cell='"{}"'),
        BROKEN_LINES,
    ),
}


@pytest.fixture(params=[61, 256, 1000], autouse=True)
def small_blocks(request, monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", request.param)
    monkeypatch.setattr(numbering, "_LEAST_WAITING", request.param)


@pytest.mark.parametrize("name", TABLES)
def test_the_same_graph(load, name):
    text, rows = TABLES[name]
    assert_graph(load(text, header="from" in text), rows)


@pytest.mark.parametrize("line", ["1,2", "1,2,-3", "1,2,x", ",2,3", '"1,2,3'])
@pytest.mark.parametrize("end", ["\n", "\r\n"])
def test_the_same_line(load, line, end):
    text = "from,to,weight\n" + table(WEIGHTED) + f"{line}\n" + table(WEIGHTED)
    with pytest.raises(ReadingError) as caught:
        load(text.replace("\n", end))
    assert caught.value.line == 302
