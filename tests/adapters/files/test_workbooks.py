"""Workbooks take the same path as any table."""

import io
import sys

import pandas as pd
import pytest
import xlwt

from tests.adapters.files.samples import HEADER, ROWS, assert_graph

NUMBERS = [(1, 2, 0.5), (2, 30_000_000_000, 1), (1, 30_000_000_000, 2)]


def workbook(kind, **sheets):
    file = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for at, row in enumerate(rows):
                for column, value in enumerate(row):
                    sheet.write(at, column, value)
        book.save(file)
    else:
        with pd.ExcelWriter(file, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
            for name, rows in sheets.items():
                padded = [[*row, None, None, None][:3] for row in rows]
                pd.DataFrame(padded).to_excel(writer, sheet_name=name, index=False, header=False)
    return file.getvalue()


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_each_kind(load, kind):
    assert_graph(
        load(workbook(kind, Links=[("Our links",), (), HEADER, *ROWS], Notes=[("x",)])), ROWS
    )
    assert_graph(load(workbook(kind, Empty=[], Data=NUMBERS)), NUMBERS)
    with pytest.raises(ValueError, match="damaged"):
        load(workbook(kind, Data=NUMBERS)[:700], format=kind)


def test_the_sheet_is_asked_for_where_several_could_be_meant(load):
    content = workbook("xlsx", First=NUMBERS, Second=ROWS)
    with pytest.raises(ValueError, match="'First', 'Second'; give the --sheet"):
        load(content)
    assert_graph(load(content, sheet="second"), ROWS)
    assert_graph(load(content, sheet=1), NUMBERS)
    with pytest.raises(ValueError, match="--sheet 'Third' is not among"):
        load(content, sheet="Third")


def test_an_error_names_the_row(load):
    with pytest.raises(ValueError, match=r"line 5: the weight '-1.0' is negative"):
        load(workbook("xlsx", Data=[(), (), HEADER, ("a", "b", 1), ("b", "c", -1)]))


def test_a_matrix_on_a_sheet(load):
    sheet = [("", "a", "b"), ("a", 0, 2), ("b", 1, 3)]
    assert_graph(load(workbook("xlsx", M=sheet)), [("a", "b", 2), ("b", "a", 1), ("b", "b", 3)])


def test_inside_a_server_that_is_not_python(load, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/usr/bin/uwsgi")
    assert_graph(load(workbook("xlsx", Data=NUMBERS)), NUMBERS)
