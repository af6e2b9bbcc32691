"""Published files, against their cells as a plain CSV reader or openpyxl gives them."""

import csv

import numpy as np
import openpyxl
import pytest

from tests.service.reading.helpers import read, refusal


def cells(path, delimiter=","):
    with path.open(encoding="utf-8-sig") as file:
        return list(csv.reader(file, delimiter=delimiter))


def numbers(rows, first_column=1):
    return np.array([row[first_column:] for row in rows], float)


@pytest.mark.parametrize(
    ("name", "header", "rows", "span"),
    [
        ("canada.csv", 0, slice(1, None), ("1980-Q1", "2000-Q4", "quarterly")),
        ("denmark.csv", 0, slice(1, None), ("1974-Q1", "1987-Q3", "quarterly")),
        ("irish_wind.csv", 0, slice(1, None), ("1961-01-01", "1978-12-31", "daily")),
        ("italy_mortality.csv", 0, slice(1, None), ("1872", "2009", "annual")),
        ("oecd_wide.csv", 0, slice(1, None), ("1991-Q1", "2019-Q4", "quarterly")),
        ("downloads/ecb_HICP.csv", 0, slice(None, 0, -1), ("1990-01", "2015-06", "monthly")),
        ("downloads/fred_rates.csv", 0, slice(26, -1), ("1981-09-01", "2022-04-01", "monthly")),
        (
            "downloads/F-F_Research_Data_Factors.CSV",
            3,
            slice(4, 1123),
            ("1926-07", "2019-09", "monthly"),
        ),
        (
            "downloads/yfinance_eqnr.csv",
            0,
            slice(2, None),
            ("2021-05-28", "2026-05-28", "business daily"),
        ),
    ],
)
def test_wide_files(shared_data, name, header, rows, span):
    data, raw = read((shared_data / name).read_bytes()), cells(shared_data / name)
    np.testing.assert_array_equal(data.values, numbers(raw[rows]))
    assert data.summary.names == raw[header][1:]
    assert (data.summary.start, data.summary.end, data.summary.frequency) == span


def test_files_without_dates_or_names(shared_data):
    furnace, mink = shared_data / "gas-furnace.csv", shared_data / "lminkmus.dat"
    np.testing.assert_array_equal(read(furnace.read_bytes()).values, numbers(cells(furnace)[1:], 0))
    np.testing.assert_array_equal(read(mink.read_bytes()).values, np.loadtxt(mink)[:, 1:])


def test_long_and_wide_give_one_matrix(shared_data):
    long, wide = (
        read((shared_data / f"oecd_{kind}.csv").read_bytes(), matrix=True)
        for kind in ("long", "wide")
    )
    np.testing.assert_array_equal(long.values, wide.values)
    assert long.summary.row_names == wide.summary.row_names == ["gdp", "production", "ir"]
    assert long.summary.column_names == wide.summary.column_names == ["USA", "DEU", "FRA", "GBR"]


def test_mortality_by_year_and_age(shared_data):
    content = (shared_data / "downloads/ITA.Mx_1x1.txt").read_bytes()
    data = read(content, value_columns=["Total"], filters={"Age": list(range(10, 51))}, end=2009)
    raw = cells(shared_data / "italy_mortality.csv")
    np.testing.assert_array_equal(data.values, numbers(raw[1:]))
    assert data.summary.names == raw[0][1:]


def test_french_spreadsheet(shared_data):
    path = shared_data / "downloads/oecd_LTrate_french_excel.csv"
    assert refusal(path.read_bytes()).column == "Luxembourg"
    data = read(path.read_bytes(), columns=["Germany", "France"])
    raw = [[row[at].replace(",", ".") for at in (6, 5)] for row in cells(path, ";")[1:]]
    np.testing.assert_array_equal(data.values, numbers(raw, 0))
    assert (data.summary.start, data.summary.end) == ("1990-01", "2015-06")


def test_long_download(shared_data):
    path = shared_data / "downloads/oecd_DP_LIVE.csv"
    data = read(path.read_bytes())
    raw = {(f"{row[0]}_{row[2]}", row[5]): float(row[6]) for row in cells(path)[1:]}
    assert data.values.tolist() == [[raw[n, t] for n in data.summary.names] for t in data.times]
    assert data.values.shape == (3, 94)


def test_time_across_the_columns(shared_data):
    path = shared_data / "downloads/wdi_databank_gdp_growth.csv"
    data, raw = read(path.read_bytes()), cells(path)[1:33]
    np.testing.assert_array_equal(data.values, numbers([row[10:33] for row in raw], 0).T)
    assert (data.summary.names, data.summary.start) == ([row[2] for row in raw], "1996")

    path = shared_data / "downloads/eurostat_sdg_08_10.tsv"
    data = read(path.read_bytes())
    raw = [[cell.split()[0] for cell in row[9:19]] for row in cells(path, "\t")[1:]]
    np.testing.assert_array_equal(data.values, numbers(raw, 0).T)
    assert (data.summary.names[0], data.summary.start) == ("CLV10_EUR_HAB_AL", "2008")


def test_workbook(shared_data):
    path = shared_data / "downloads/eurostat_une_rt_a.xlsx"
    assert refusal(path.read_bytes()).code == "no_common_sample"
    data = read(path.read_bytes(), columns=["Belgium", "Bulgaria"])
    book = openpyxl.load_workbook(path, read_only=True)
    raw = list(book["Sheet 1"].iter_rows(17, 31, 4, 5, values_only=True))
    book.close()
    np.testing.assert_array_equal(data.values, raw)
    assert (data.summary.start, data.summary.end) == ("2009", "2023")
