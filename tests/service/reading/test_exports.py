"""What programs, instruments and publishers put around and among the numbers."""

import json
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.service.reading.helpers import (
    DAYS,
    MONTHS,
    NAMES,
    VALUES,
    YEARS,
    assert_clean,
    body,
    codes,
    read,
    refusal,
    table,
    with_line,
)


def beside(text, cells, *, left=False):
    lines = text.splitlines()
    cells = cells + [","] * len(lines)
    pairs = zip(lines, cells, strict=False)
    return "".join(f"{c},,{line}\n" if left else f"{line},,{c}\n" for line, c in pairs)


def row_of(values):
    return ",".join(f"{value:.2f}" for value in values) + "\n"


@pytest.mark.parametrize(
    "text",
    [
        '"",date,a,b,c\n' + body([f"{i + i // 7 * 3},{day}" for i, day in enumerate(MONTHS)]),
        "Unnamed: 0,date,a,b,c\n" + body([f"{i * 7 % 30},{day}" for i, day in enumerate(MONTHS)]),
        "date,weekday,a,b,c\n" + body([f"{day},{day.weekday()}" for day in DAYS]),
        with_line(table(), 2, "(1),(2),(3),(4)"),
        with_line(table(), 2, "1,2,3,4"),
        with_line(table(), 2, ",1,2,3"),
        with_line(table(None), 2, "(1),(2),(3)"),
        beside(table(), [",", "mean,5.2", "sd,9.1"]),
        beside(table(), ["Source,CH1", "Record Length,30", "Probe,10"], left=True),
        table() + '\nFootnotes:\n1,"Revised in May."\n2,"A break."\n3,"An estimate."\n',
        "Time,a,b,c,Start,Increment,\nSequence,V,V,V,-6e-3,1e-5\n"
        + body(range(30)).replace("\n", ",\n"),
        table([f"{year} [note 2]" if year == 1990 else year for year in YEARS]),
        table([f"{month:%b %Y}{'¹' * (month.month == 5)}" for month in MONTHS]),
        table([f"{2001 + i // 4} Q{i % 4 + 1}{' 1)' * (i == 9)}" for i in range(30)]),
        table([f"{1 + i // 12}-{month:%b}" for i, month in enumerate(MONTHS)]),
        table(number=lambda x: f" $ ({-x})" if x < 0 else f" $  {x} "),
        table(number=lambda x: f"({-x})%" if x < 0 else f"{x}%"),
        table(delimiter=" ") + "1) Revised in May 2010.\n",
        "item," + ",".join(map(str, YEARS)) + " 1)\n" + body(NAMES, values=VALUES.T),
        "item," + ",".join(map(str, YEARS)) + "*\n" + body(NAMES, values=VALUES.T),
        table() + "Average 2000-2009," + row_of(VALUES[-10:].mean(axis=0)),
    ],
    ids=lambda text: text[:30],
)
def test_read_without_a_warning(text):
    data = read(text)
    assert_clean(data)
    assert codes(data) == []


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (table() + "," + row_of(VALUES.sum(axis=0)), "rows_skipped"),
        (table() + "1980-1989,1,2,3\n1980-2009,1,2,3\n", "rows_skipped"),
        (table(None) + row_of(VALUES.mean(axis=0)), "rows_skipped"),
        (table() + "Growth rates,,,\n" + body(values=VALUES + 1), "several_tables"),
        *[
            (table().replace(",7.69,", f",7.69{mark},"), "flags_ignored")
            for mark in (" [1]", " 1)", " 1/")
        ],
    ],
    ids=lambda text: text[-20:],
)
def test_read_with_a_warning(text, code):
    data = read(text)
    assert_clean(data)
    assert codes(data) == [code]


def test_a_response_that_settles_keeps_its_last_row():
    values = 5 + np.sin(np.arange(3000)[:, None] * [1.0, 2.0]) * 0.9 ** np.arange(3000)[:, None]
    np.testing.assert_array_equal(read("a,b\n" + body(None, values=values)).values, values)


def test_a_short_series_beyond_an_empty_column_is_no_note():
    data = read(beside(table(), ["d,e"] + [f"{at * at % 7}.5,{at % 3}.5" for at in range(10)]))
    assert (data.summary.names, codes(data)) == ([*NAMES, "d", "e"], ["sample_trimmed"])


def test_tables_side_by_side_with_their_own_years_are_not_glued():
    text = beside(table(name="year"), ["year,d"] + [f"{year + 5},{year % 7}.5" for year in YEARS])
    assert refusal(text).code == "several_time_columns"
    assert_clean(read(text, time_column=1, columns=NAMES))


def test_decimal_commas_between_commas_are_not_two_series():
    text = "year,a\n" + body(number=lambda x: str(x).replace(".", ","), values=VALUES[:, :1])
    assert refusal(text).code == "ragged_rows"


def test_cells_with_units_are_shown_in_the_refusal():
    assert "'CHF 5.01'" in refusal(table(number="CHF {}".format)).message


def test_a_rising_series_with_time_in_its_name_is_kept():
    deposits = np.cumsum(np.abs(VALUES[:, 0])).round(2)
    data = read("Time deposits,a,b,c\n" + body(deposits))
    np.testing.assert_array_equal(data.values, np.column_stack([deposits, VALUES]))


def test_a_count_that_was_taken_for_the_time_is_named_in_the_refusal():
    text = "cases,a,b,c\n" + body([at + at // 10 for at in range(30)])
    assert "'cases' is a series" in refusal(text).message
    assert read(text, time_column=False).summary.names == ["cases", *NAMES]


def test_newest_first_reverses_numbered_rows():
    assert_clean(read(table(range(30), name="", values=VALUES[::-1]), newest_first=True))


@pytest.mark.parametrize(
    ("change", "zones"),
    [
        (datetime(2021, 3, 28, 1), [("CET", 1), ("CEST", 2)]),
        (datetime(2021, 10, 31, 1), [("CEST", 2), ("CET", 1)]),
    ],
)
def test_a_change_of_the_clocks(change, zones):
    local = [
        (change + timedelta(hours=h + zones[h >= 0][1]), zones[h >= 0][0]) for h in range(-15, 15)
    ]
    assert_clean(read(table([f"{time} {zone}" for time, zone in local])))
    naive = table([time for time, _ in local])
    assert "clocks changed" in refusal(naive).message
    assert_clean(read(naive, time_column=False))


def test_an_interval_is_dated_by_its_start():
    hours = [f"{datetime(2021, 1, 13) + timedelta(hours=h):%d.%m.%Y %H:%M}" for h in range(31)]
    data = read(table([f"{hours[at]} - {hours[at + 1]}" for at in range(30)], name="MTU"))
    assert_clean(data)
    assert data.summary.start == "2021-01-13T00:00:00"


def test_one_series_is_named_by_its_title():
    text = "Title,GDP\nUnit,m\nRelease date,22-12-2023\n" + body(values=VALUES[:, :1])
    assert read(text).summary.names == ["GDP"]


def test_rows_and_columns_may_both_hold_the_separator():
    rows, columns = ["real_gdp", "long_rate"], ["United_States", "DE", "New_Zealand"]
    values = np.column_stack([VALUES, VALUES + 1])
    names = ",".join(f"{row}_{column}" for row in rows for column in columns)
    data = read(f"year,{names}\n" + body(values=values), matrix=True)
    assert (data.summary.row_names, data.summary.column_names) == (rows, columns)
    np.testing.assert_array_equal(data.values, values.reshape(-1, 2, 3))


def test_a_request_body_keeps_its_prepare_under_the_given_one():
    own = {"transform": "diff", "columns": ["a"]}
    content = json.dumps({"series": VALUES.tolist(), "names": NAMES, "prepare": own})
    data = read(content, columns=["c"])
    np.testing.assert_array_equal(data.values, np.diff(VALUES[:, 2:], axis=0))
    assert (data.summary.prepare["transform"], codes(data)) == ("diff", [])


@pytest.mark.parametrize(
    "series", [VALUES.tolist(), dict(zip(NAMES, VALUES.T.tolist(), strict=True))]
)
def test_a_request_body_s_settings_are_never_lost_in_silence(series):
    assert codes(read(json.dumps({"series": series, "options": {"blocks": 3}}))) == [
        "settings_ignored"
    ]
    assert (
        refusal(json.dumps({"series": series, "prepare": {"transfrom": "log"}})).field
        == "prepare.transfrom"
    )


def test_a_request_body_as_a_file_may_name_its_time_column():
    rows = np.column_stack([YEARS, VALUES]).tolist()
    assert_clean(read(json.dumps({"series": rows, "names": ["year", *NAMES]}), time_column="year"))
