import random
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from tests.service.reading.helpers import (
    DAYS,
    MONTHS,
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

QUARTERS = [(1998 + n // 4, n % 4 + 1) for n in range(30)]
ROMAN = ["I", "II", "III", "IV"]
GERMAN = ["Jan", "Feb", "Mrz", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
FRENCH = [
    "janv.",
    "févr.",
    "mars",
    "avr.",
    "mai",
    "juin",
    "juil.",
    "août",
    "sept.",
    "oct.",
    "nov.",
    "déc.",
]
HOURS = [datetime(2021, 3, 13, 6) + timedelta(hours=n) for n in range(30)]
WORKING = [day for n in range(60) if (day := date(2021, 3, 22) + timedelta(n)).weekday() < 5]


def spelled(moments, *patterns):
    return [[f"{moment:{pattern}}" for moment in moments] for pattern in patterns]


def quarters(*patterns):
    return [
        [p.format(y=y, q=q, yy=f"{y % 100:02}", r=ROMAN[q - 1]) for y, q in QUARTERS]
        for p in patterns
    ]


SPELLINGS = {
    ("annual", "1980"): [
        YEARS,
        [f"{year}.0" for year in YEARS],
        [f"FY{year}" for year in YEARS],
        [f"{year}JJ00" for year in YEARS],
        [f"{year}/{(year + 1) % 100:02}" for year in YEARS],
        [f"{year}-{year + 1}" for year in YEARS],
        [f"{year}年" for year in YEARS],
        [*YEARS[:-1], "2009*"],
        [*YEARS[:-1], "2009 (p)"],
    ],
    ("quarterly", "1998-Q1"): [
        *quarters(
            "{y}Q{q}", "{y}-Q{q}", "{y} q{q}", "Q{q} {y}", "Q{q}/{yy}", "{q}Q{yy}", "{yy}Q{q}"
        ),
        *quarters("{y}:0{q}", "{y}:{q}", "{y}.{q}", "{y} {r}", "{y}-T{q}", "{y}K{q}", "{y}{q}"),
        quarters("{y}KW0{q}")[0],
        *quarters("{q}. Quartal {y}", "{r}/{y}"),
        [y + (q - 1) / 4 for y, q in QUARTERS],
    ],
    ("monthly", "1998-01"): [
        *spelled(MONTHS, "%Y-%m", "%Y/%m", "%m/%Y", "%Y%m", "%YM%m", "%Ym%-m", "%Y:%m", "%Y.%m"),
        *spelled(MONTHS, "%b %Y", "%B %Y", "%b-%y", "%y-%b", "%Y%b", "%Y %B", "%Y年%-m月", "%m.%Y"),
        *spelled(MONTHS, "%Y.%-m", "%b%y", "%y%m", "%m%Y"),
        [f"{GERMAN[day.month - 1]} {day:%y}" for day in MONTHS],
        [f"{FRENCH[day.month - 1]}-{day:%y}" for day in MONTHS],
        [round(day.year + (day.month - 1) / 12, 3) for day in MONTHS],
        [round(day.year + (day.month - 0.5) / 12, 2) for day in MONTHS],
    ],
    ("monthly", "1998-01-01"): [
        *spelled(MONTHS, "%F", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y%m%d", "%d%b%Y"),
        [(day - date(1899, 12, 30)).days for day in MONTHS],
    ],
    ("daily", "2021-02-15"): [
        *spelled(
            DAYS, "%F", "%Y/%m/%d", "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%Y", "%m/%d/%y", "%d-%m-%y"
        ),
        *spelled(DAYS, "%Y%m%d", "%d %b %Y", "%d-%b-%y", "%B %-d, %Y", "%d%b%Y", "%a %d %B %Y"),
        *spelled(
            DAYS,
            "%F 00:00:00",
            "%FT00:00:00.000Z",
            "%Y年%m月%d日",
            "%y-%m-%d",
            "%YM%mD%d",
            "%y%m%d",
            "%d%m%Y",
        ),
        [f"{day} 00:00:00-0{5 - (day.day == 16)}:00" for day in DAYS],
        [(day - date(1899, 12, 30)).days for day in DAYS],
        [day.toordinal() + 366 for day in DAYS],
        [(day - date(1970, 1, 1)).days * 86_400_000 for day in DAYS],
    ],
    ("weekly", "2020-11-02"): spelled(
        [date(2020, 11, 2) + timedelta(weeks=n) for n in range(30)], "%F", "%G-W%V"
    ),
    ("hourly", "2021-03-13T06:00:00"): [
        *spelled(HOURS, "%F %T", "%FT%H:%M", "%m/%d/%Y %I:%M %p", "%d.%m.%Y %T", "%Y%m%d%H"),
        *spelled(HOURS, "%Y%m%dT%H%M%S", "%a %b %d %T %Y", "%d%b%Y:%T"),
        [int((hour - datetime(1970, 1, 1)).total_seconds()) for hour in HOURS],
        [f"{(hour - datetime(1899, 12, 30)) / timedelta(1):.6f}" for hour in HOURS],
    ],
    ("hourly", "06:00:00"): spelled(HOURS, "%T", "%-H:%M"),
}
CASES = [(*key, labels) for key, spellings in SPELLINGS.items() for labels in spellings]


@pytest.mark.parametrize(("frequency", "start", "labels"), CASES, ids=[str(c[2][2]) for c in CASES])
def test_spellings_of_time_in_either_direction(frequency, start, labels):
    for order in (slice(None), slice(None, None, -1)):
        data = read(table(labels[order], ";", values=VALUES[order]))
        assert_clean(data)
        assert (data.summary.frequency, data.summary.start) == (frequency, start)
        assert (len(data.times), data.times[0]) == (30, start)


@pytest.mark.parametrize("name", ["", "t", "Time (s)", "obs", "whatever"])
@pytest.mark.parametrize(
    "labels",
    [
        YEARS,
        range(30),
        range(101, 131),
        [f"{n / 50:.2f}" for n in range(30)],
        [f"{day:%Y%m}" for day in MONTHS],
        [f"{day:%Y%m%d}" for day in WORKING],
        [(day - date(1899, 12, 30)).days for day in MONTHS],
        [y + (q - 1) / 4 for y, q in QUARTERS],
    ],
    ids=range(8),
)
def test_a_numeric_time_or_index_is_no_series_under_any_name(name, labels):
    assert_clean(read(table(labels, name=name)))


def test_a_rising_series_is_not_taken_for_the_time():
    rng = np.random.default_rng(3)
    for start, step in ((0, 1), (1800, 4), (30_000, 30), (199_001, 2), (1.5e9, 1e6)):
        for digits in (0, 2):
            rising = np.round(start + np.cumsum(rng.gamma(4, step, 30)) / 2, digits)
            for name in ("gdp", "index"):
                assert read(table(rising, name=name)).summary.n_series == 4


def test_series_whose_names_also_mean_a_time_are_kept():
    names = ["AR", "mm", "second"]
    text = f"date,{','.join(names)}\n" + body(DAYS, values=np.abs(VALUES).round() % 12 + 1)
    assert read(text).summary.names == names


def test_a_guessed_time_can_be_declared_a_series():
    text = table(range(30), name="trend")
    assert codes(read(text)) == ["time_column_guessed"]
    assert read(text, time_column=False).summary.names[0] == "trend"
    assert read(text, columns=["a", "trend"]).summary.names == ["a", "trend"]


@pytest.mark.parametrize(
    ("header", "labels", "start"),
    [
        ("year,quarter", [f"{y},{q}" for y, q in QUARTERS], "1998-Q1"),
        ("year,quarter", [f"{y}.0,{q}.0" for y, q in QUARTERS], "1998-Q1"),
        ("Year,Period", [f"{y},{q}" for y, q in QUARTERS], "1998-Q1"),
        (",", [f"{y if q == 1 else ''},Q{q}" for y, q in QUARTERS], "1998-Q1"),
        ("Jahr,Monat", [f"{day.year},{GERMAN[day.month - 1]}" for day in MONTHS], "1998-01"),
        ("month,year", [f"{day.month},{day.year}" for day in MONTHS], "1998-01"),
        ("Year,Period", [f"{day:%Y,M%m}" for day in MONTHS], "1998-01"),
        ("year,month,day", [f"{day:%Y,%-m,%-d}" for day in DAYS], "2021-02-15"),
        ("year,month,day", [f"{day:%y,%-m,%-d}" for day in DAYS], "2021-02-15"),
        (
            "YY,MM,DD,hh,mm",
            [f"2021,3,13,{n // 6},{n % 6}0" for n in range(30)],
            "2021-03-13T00:00:00",
        ),
        ("YEAR,DOY", [f"{day:%Y,%j}" for day in DAYS], "2021-02-15"),
        ("date,year,month", [f"{day:%F,%Y,%m}" for day in MONTHS], "1998-01-01"),
        ("Date,Time", [f"{hour:%d/%m/%Y,%T}" for hour in HOURS], "2021-03-13T06:00:00"),
        ("Date,Hour", [f"{hour:%F,%-H}" for hour in HOURS], "2021-03-13T06:00:00"),
        ("YY,MM,DD,hh", [f"{hour:%Y,%m,%d,%H}" for hour in HOURS], "2021-03-13T06:00:00"),
    ],
)
def test_time_in_several_columns(header, labels, start):
    data = read(table(labels, name=header))
    assert_clean(data)
    assert data.summary.start == start
    assert read(table(labels, name=header), **data.summary.prepare).times == data.times


def test_year_and_month_without_a_header():
    data = read(body([f"{day:%Y %m}" for day in MONTHS], " "))
    assert_clean(data, ["y1", "y2", "y3"])
    assert data.summary.frequency == "monthly"


def test_year_month_and_day_without_a_header():
    assert_clean(read(body([f"{day:%Y %m %d}" for day in DAYS], " ")), ["y1", "y2", "y3"])


def test_a_year_that_is_given_only_where_it_changes():
    labels = [f"{day:%Y %b}" if day.month == 1 else f"{day:%b}" for day in MONTHS]
    assert_clean(data := read(table(labels, name="")))
    assert data.summary.end == "2000-06"


def test_short_years_pass_the_century():
    assert_clean(read(table([year % 100 for year in YEARS], name="year")))


def test_a_date_column_that_cannot_be_read_is_no_series():
    assert refusal(table(np.random.default_rng(0).permutation(30) ** 2)).code == "invalid_time"


def test_day_and_month_that_cannot_be_told_apart():
    text = table([f"{day:02}/01/2020" for day in range(1, 13)])
    assert refusal(text).field == "prepare.day_first"
    assert read(text, day_first=True).summary.end == "2020-01-12"
    assert read(text, day_first=False).summary.end == "2020-12-01"


def test_one_day_s_times_need_no_order_of_day_and_month():
    assert_clean(data := read(table([f"01/02/2020 08:{minute:02}" for minute in range(30)])))
    assert codes(data) == ["date_order_guessed"]


def test_days_without_a_year_are_not_read_as_years():
    text = table([f"{date(2021, 1, 1) + timedelta(n):%d-%b}" for n in range(15, 45)])
    assert refusal(text).field == "prepare.time_format"
    assert_clean(read(text, time_format="%d-%b"))


def test_a_date_that_does_not_exist():
    error = refusal(with_line(table(DAYS), 15, "2021-02-30,1.5,2.5,3.5", replace=True))
    assert (error.code, error.row) == ("invalid_time", 15)


def test_shuffled_rows_are_sorted():
    lines = body(DAYS).splitlines()
    random.Random(1).shuffle(lines)
    assert_clean(data := read("date,a,b,c\n" + "\n".join(lines)))
    assert codes(data) == ["rows_sorted"]


@pytest.mark.parametrize(
    ("labels", "absent"),
    [
        (YEARS, "1990"),
        (range(30), "10"),
        (MONTHS, "1998-11-01"),
        (DAYS, "2021-02-25"),
        (HOURS, "2021-03-13T16:00:00"),
        (quarters("{y}Q{q}")[0], "2000-Q3"),
    ],
)
def test_gaps(labels, absent):
    text = with_line(table(labels), 12, None, replace=True)
    error = refusal(text)
    assert (error.code, error.field, error.row) == ("time_gap", "prepare.gaps", 12)
    assert f"{absent} is absent" in error.message
    assert len(read(text, gaps="ignore").values) == 29
    filled = read(text, gaps="interpolate")
    assert filled.times[10] == absent
    np.testing.assert_allclose(filled.values[10], (VALUES[9] + VALUES[11]) / 2)
    np.testing.assert_array_equal(read(text, gaps="previous").values[10], VALUES[9])
    np.testing.assert_array_equal(read(text, start=filled.times[11]).values, VALUES[11:])


def test_weekends_and_holidays_are_no_gap():
    easter = [date(2021, 4, 1), date(2021, 4, 2), date(2021, 4, 5)]
    open_days = [day for day in WORKING if day not in easter]
    assert_clean(data := read(table(open_days)))
    assert (data.summary.frequency, codes(data)) == ("business daily", [])
    listed = table(open_days) + "".join(f"{day},.,.,.\n" for day in easter)
    assert_clean(read(listed))
    assert codes(read(table(WORKING[:10] + WORKING[15:]))) == ["long_holiday"]
    assert refusal(table(WORKING[:10] + WORKING[20:])).code == "time_gap"


def test_month_ends_and_a_logger_s_jitter_are_regular():
    ends = [day - timedelta(1 + max((day - timedelta(1)).weekday() - 4, 0)) for day in MONTHS]
    assert read(table(ends)).summary.frequency == "monthly"
    jitter = np.random.default_rng(1).uniform(-0.01, 0.01, 30)
    assert_clean(read(table(np.round(np.arange(30) * 0.1 + jitter, 4), name="time")))


def test_repeated_times():
    text = with_line(table(), 13, "1990,1.0,2.0,3.0")
    error = refusal(text)
    assert (error.code, error.row) == ("repeated_time", 13)
    assert "1990" in error.message
    assert_clean(read(text, repeats="first"))
    assert read(text, repeats="last").values[10].tolist() == [1, 2, 3]
    np.testing.assert_allclose(read(text, repeats="mean").values[10], (VALUES[10] + [1, 2, 3]) / 2)


def test_years_and_quarters_in_one_column_need_a_choice():
    text = "date,a,b,c\n" + body(range(1998, 2005)) + body(quarters("{y} Q{q}")[0])
    assert refusal(text).field == "prepare.frequency"
    assert_clean(read(text, frequency="quarterly"))
    assert read(text, frequency="annual").summary.end == "2004"


@pytest.mark.parametrize(
    ("labels", "start", "end", "rows"),
    [
        (MONTHS, 1999, "1999", slice(12, 24)),
        (MONTHS, "1998-Q2", "1998-12", slice(3, 12)),
        (quarters("{y}:0{q}")[0], "1998:03", "1999Q1", slice(2, 5)),
        (HOURS, "2021-03-13 08:00", "2021-03-13", slice(2, 18)),
        (None, 3, 10, slice(2, 10)),
        (np.arange(30) / 2, 1.5, "3", slice(3, 7)),
    ],
)
def test_the_window_includes_both_ends(labels, start, end, rows):
    np.testing.assert_array_equal(read(table(labels), start=start, end=end).values, VALUES[rows])


def test_a_window_that_is_empty_or_unreadable():
    assert refusal(table(), start=2050).code == "empty_window"
    assert refusal(table(), end="soon").field == "prepare.end"
