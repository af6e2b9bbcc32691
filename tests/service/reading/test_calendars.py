"""Tables of years by months or quarters, and times in parts."""

from calendar import month_abbr
from datetime import date, timedelta

import numpy as np
import pytest

from tests.service.reading.helpers import VALUES, assert_clean, body, codes, read, refusal

SERIES = np.round(np.random.default_rng(3).normal(5, 9, (72, 2)), 2)
ONE = SERIES[:, :1]
MONTHS = month_abbr[1:]
SEASONS = ["DJF", "JFM", "FMA", "MAM", "AMJ", "MJJ", "JJA", "JAS", "ASO", "SON", "OND", "NDJ"]


def grid(labels, delimiter=","):
    rows = body(range(2001, 2100), delimiter, values=ONE.reshape(-1, len(labels)))
    return delimiter.join(["year", *map(str, labels)]) + "\n" + rows


HEADLESS = grid(MONTHS, "  ").partition("\n")[2]


@pytest.mark.parametrize(
    ("text", "start"),
    [
        (grid(range(1, 13)), "2001-01"),
        (grid([f"M{month:02}" for month in range(1, 13)]), "2001-01"),
        (grid(SEASONS), "2001-01"),
        (grid(MONTHS[3:] + MONTHS[:3]), "2001-04"),
        (grid(["I", "II", "III", "IV"]), "2001-Q1"),
        (HEADLESS, "2001-01"),
        (f" 2001 2006\n{HEADLESS}  -99.99\n An index\n", "2001-01"),
        (
            "month,2001,2002,2003,2004,2005,2006\n" + body(MONTHS, values=ONE.reshape(6, 12).T),
            "2001-01",
        ),
    ],
)
def test_a_calendar_is_one_series(text, start):
    data = read(text)
    np.testing.assert_array_equal(data.values, ONE)
    assert (data.summary.start, codes(data)) == (start, ["calendar_table"])
    again = read(text, **data.summary.prepare)
    np.testing.assert_array_equal(again.values, ONE)
    assert codes(again) == []


def test_calendars_with_a_key_give_a_series_each():
    text = f"geo,year,{','.join(MONTHS)}\n" + "".join(
        body([f"{geo},{year}" for year in range(2001, 2007)], values=values.reshape(6, 12))
        for geo, values in zip(("US", "DE"), SERIES.T, strict=True)
    )
    data = read(text)
    np.testing.assert_array_equal(data.values, SERIES)
    assert data.summary.names == ["US", "DE"]


def test_seasons_as_a_key_may_start_within_the_year():
    times = [f"{SEASONS[month % 12]},{2001 + month // 12}" for month in range(2, 74)]
    data = read("seas,yr,total,anom\n" + body(times, values=SERIES))
    np.testing.assert_array_equal(data.values, SERIES)
    assert data.summary.start == "2001-03"


def test_the_layout_overrules_the_guess():
    assert read(grid(range(1, 13)), layout="wide").values.shape == (6, 12)
    assert read(grid(MONTHS), columns=["Jan", "Jul"]).values.shape == (6, 2)
    assert read(grid([f"Q{number}" for number in range(1, 9)])).values.shape == (9, 8)
    np.testing.assert_array_equal(read(grid("wxyz"), layout="calendar").values, ONE)
    assert refusal(grid("xyz"), layout="calendar").field == "prepare.layout"


DAY = [date(2021, 2, 15) + timedelta(day) for day in range(2)]


@pytest.mark.parametrize(
    ("names", "time", "start", "frequency"),
    [
        ("year,half", lambda i: f"{2001 + i // 2},{i % 2 + 1}", "2001-H1", "semiannual"),
        ("year,period", lambda i: f"{2001 + i // 2},S0{i % 2 + 1}", "2001-H1", "semiannual"),
        (
            "fiscal year,month",
            lambda i: f"{2001 + i // 12},{MONTHS[(i + 3) % 12]}",
            "2001-04",
            "monthly",
        ),
        (
            "year,month",
            lambda i: f"{2001 + i // 12}/{2002 + i // 12},{MONTHS[(i + 6) % 12]}",
            "2001-07",
            "monthly",
        ),
        (
            "date,Hour Ending",
            lambda i: f"{DAY[i // 24]},{i % 24 + 1}",
            "2021-02-15T01:00:00",
            "hourly",
        ),
        ("date,period", lambda i: f"{DAY[i // 24]},{i % 24 + 1}", "2021-02-15T00:00:00", "hourly"),
        (
            "date,time",
            lambda i: f"{DAY[i // 24]:%Y%m%d},{i % 24 * 100}",
            "2021-02-15T00:00:00",
            "hourly",
        ),
        ("date,time", lambda i: f"{DAY[0]},9{i + 30}00", "2021-02-15T09:30:00", "every minute"),
    ],
)
def test_times_in_parts(names, time, start, frequency):
    data = read(f"{names},a,b,c\n" + body([time(row) for row in range(len(VALUES))]))
    assert_clean(data)
    assert (data.summary.start, data.summary.frequency) == (start, frequency)


def test_months_without_years_can_be_taken_as_they_stand():
    text = "date,a,b,c\n" + body(MONTHS * 3)
    assert "time_column" in refusal(text).message
    assert_clean(read(text, time_column=False))


def test_years_as_headings():
    lines = body(MONTHS * 3).splitlines(keepends=True)
    text = "".join(f"{2001 + at // 12},,,\n" * (at % 12 == 0) + row for at, row in enumerate(lines))
    data = read("month,a,b,c\n" + text)
    assert_clean(data)
    assert (data.summary.end, codes(data)) == ("2003-06", [])
