"""Which columns become series, what they are called, and how they are chosen."""

import numpy as np
import pandas as pd
import pytest

from service.cli.arguments import listed
from tests.service.reading.helpers import (
    DAYS,
    NAMES,
    VALUES,
    YEARS,
    assert_clean,
    body,
    read,
    refusal,
    table,
)

STACKED = ["Consumer price index", "Dividend", "Long interest rate"]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",Consumer,,Long\n,price,,interest\nDate,index,Dividend,rate", STACKED),
        ("Date,Consumer,Dividend,Long\n,price,,interest\n,index,,rate", STACKED),
        ("Prices,,,\n,Consumer,,Long\n,price,,interest\nDate,index,Dividend,rate\n,%,$,%", STACKED),
        (",Consumer price,,Long interest\nDate,index,Dividend,rate", STACKED),
        (
            ",Real,Real,Nominal\n,share,bond,bond\nYear,price,price,price",
            None,
        ),
        (
            ",Real,Real,Long\n,share,bond,bond\nYear,price,price,yield",
            ["Real share price", "Real bond price", "Long bond yield"],
        ),
    ],
)
def test_names_stacked_over_several_rows_keep_all_their_words(header, names):
    data = read(f"{header}\n{body()}")
    assert_clean(data, names or ["Real_share", "Real_bond", "Nominal_bond"])
    assert_clean(read(f"{header}\n{body()}", **data.summary.prepare), data.summary.names)


def test_stacked_names_without_times():
    text = "Consumer,Share,Long\nprices,P,rate\n" + body(None)
    assert_clean(read(text), ["Consumer prices", "Share P", "Long rate"])


def test_the_row_that_tells_stacked_names_apart_still_selects_them():
    text = ",Real,Money,Long\nDate,Y,M,R\n" + body(values=np.abs(VALUES) + 1)
    data = read(text, columns=["R", "Real Y"], transform={"Y": "log"})
    assert data.summary.names == ["Long R", "Real Y"]
    np.testing.assert_allclose(data.values[:, 1], np.log(np.abs(VALUES[:, 0]) + 1))


@pytest.mark.parametrize("mark", ".,")
def test_thousands_millions_and_billions(mark):
    cells = ["1.02K", "0.99M", "3.5B", "987", "12K", "-2.25K", "$1.5T", "4.00 M"] * 3
    rows = [f"{year};{cell};{year % 7}.5" for year, cell in zip(YEARS, cells, strict=False)]
    data = read("\n".join(["Date;Vol;Price", *rows]).replace(".", mark))
    assert data.values[:8, 0].tolist() == [1020, 990e3, 3.5e9, 987, 12e3, -2250, 1.5e12, 4e6]


def test_a_column_with_another_suffix_is_refused_and_not_left_out():
    error = refusal(table([f"{year},1.0{year % 9 + 1}m" for year in YEARS], name="date,volume"))
    assert (error.code, error.column) == ("not_numeric", "volume")


def test_maturities_stay_names():
    assert_clean(read("date,1M,3M,6M\n" + body()), ["1M", "3M", "6M"])
    rows = [
        f"{year},{term},{value}"
        for year, values in zip(YEARS, VALUES, strict=True)
        for term, value in zip(["1M", "3M", "6M"], values, strict=True)
    ]
    assert_clean(read("\n".join(["date,term,rate", *rows])), ["1M", "3M", "6M"])


@pytest.mark.parametrize("name", ["unix", "opened", "ts_ms"])
@pytest.mark.parametrize("unit", [1, 1000, 10**9])
@pytest.mark.parametrize("frequency", ["B", "MS", "h"])
def test_unix_time_beside_a_date_is_no_series(name, unit, frequency):
    dates = pd.date_range("2020-01-01", periods=30, freq=frequency)
    times = [f"{(int(date.timestamp()) - 3600) * unit},{date}" for date in dates]
    data = read(table(times, name=f"{name},date"))
    assert_clean(data)
    assert data.summary.start.startswith("2020-01-01")
    assert f"column '{name}'" in [item.what for item in data.summary.dropped]


def test_unix_time_that_a_spreadsheet_grouped_is_no_series():
    times = [f"{day};{int(pd.Timestamp(day).timestamp()):,}".replace(",", ".") for day in DAYS]
    assert_clean(read(table(times, ";", name="date;opened")))


def test_a_series_as_large_as_unix_time_is_kept():
    times = [f"{day},{1_613_000_000 + 40_000 * n**2}" for n, day in enumerate(DAYS)]
    assert read(table(times, name="date,people")).summary.names == ["people", *NAMES]


@pytest.mark.parametrize("flag", ['c,"Korea, Rep."', "c,Korea, Rep."])
def test_a_name_with_a_comma_can_be_chosen_on_the_command_line(flag):
    data = read('date,"Korea, Rep.",b,c\n' + body(), columns=listed([flag]))
    assert data.summary.names == ["c", "Korea, Rep."]


def test_ranges_of_names_and_of_key_values():
    assert read(table(), columns=["b:c", "a"]).summary.names == ["b", "c", "a"]
    assert read(table(), exclude=["a:b"]).summary.names == ["c"]
    assert refusal(table(), columns=["a:z"]).code == "unknown_column"
    ages = ["0", "1", "10", "110+", "2"]
    rows = [f"{y},{age},{y % 7 + n}.5,{y % 5}.{n}" for y in YEARS for n, age in enumerate(ages)]
    text = "\n".join(["year,age,f,m", *rows])
    assert read(text, columns=["1:2"]).summary.names == ["f_1", "m_1", "f_2", "m_2"]
    assert read(text, columns=["0:10"], value_columns=["m"]).summary.names == ["0", "1", "2", "10"]


COUNTRIES = ["United States,USA", "Germany,DEU", "France,FRA"]
BY_COUNTRY = list(zip(COUNTRIES, VALUES.T, strict=True))
ACROSS = [f"Country Name,Country Code,{','.join(map(str, YEARS))}"] + [
    f"{country},{','.join(map(str, values))}" for country, values in BY_COUNTRY
]
LONG = ["Country Name,Country Code,year,value"] + [
    f"{country},{year},{value}"
    for country, values in BY_COUNTRY
    for year, value in zip(YEARS, values, strict=True)
]


@pytest.mark.parametrize("lines", [ACROSS, LONG])
def test_a_code_selects_its_series_and_a_refusal_lists_the_keys(lines):
    data = read("\n".join(lines), columns=["DEU", "USA"])
    assert data.summary.names == ["Germany", "United States"]
    np.testing.assert_array_equal(data.values, VALUES[:, [1, 0]])
    message = refusal("\n".join(lines), columns=["GER"]).message
    assert "Key 'Country Code' holds 'USA', 'DEU'" in message


def test_the_remedy_for_a_zero_under_log_works():
    values = np.abs(VALUES) + 1
    values[9, 1] = 0
    assert 'missing_marks to ["0"]' in refusal(table(values=values), transform="log").message
    data = read(table(values=values), transform="log", missing_marks=["0"], missing="interpolate")
    assert data.values[9, 1] == pytest.approx(np.log(values[[8, 10], 1].mean()))
