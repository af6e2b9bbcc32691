"""The sample rate, and a finished data set's times looked up and continued."""

import numpy as np
import pandas as pd
import pytest

from core.errors import InputError
from service.reading import future_times, observation_at
from tests.service.reading.helpers import MONTHS, YEARS, read, table, with_line

QUARTERS = [f"{1990 + n // 4}Q{n % 4 + 1}" for n in range(30)]
WORKING_DAYS = pd.bdate_range("2024-01-01", periods=30).date


def steps(size, digits=9):
    return [round(n * size, digits) for n in range(30)]


@pytest.mark.parametrize(
    ("name", "times", "rate"),
    [
        ("time_s", steps(0.02), 50),
        ("Time (s)", steps(2), 0.5),
        ("t [ms]", steps(4), 250),
        ("Time (µs)", steps(12.5), 80_000),
        ("time", steps(1 / 256, digits=5), 256),
        ("time", steps(1 / 51.2), 51.2),
        ("stamp", pd.date_range("2024-01-01", periods=30, freq="10ms"), 100),
        ("stamp", pd.date_range("2024-01-01", periods=30, freq="2s").time, 0.5),
        ("stamp", pd.date_range("2024-01-01", periods=30, freq="h"), 1 / 3600),
        ("t", steps(1), None),
        ("time (years)", steps(0.25), None),
        ("time", np.cumsum([0.01] * 15 + [0.013] * 15).round(3), None),
        ("date", WORKING_DAYS, None),
        ("date", pd.date_range("2024-01-01 12:00", periods=30), None),
        ("year", YEARS, None),
    ],
)
def test_the_sample_rate_comes_from_even_times_with_a_known_unit(name, times, rate):
    data = read(table(times, name=name))
    assert data.summary.n_series == 3
    assert data.summary.sample_rate == (rate and pytest.approx(rate, rel=1e-11))


def test_the_unit_of_time_may_stand_in_a_row_of_units():
    text = with_line(table(steps(0.5), name="Time"), 2, "(ms),(V),(V),(V)")
    assert read(text).summary.sample_rate == 2000


@pytest.mark.parametrize(
    ("times", "time", "index"),
    [
        (QUARTERS, "Q2 1991", 5),
        (QUARTERS, "1991:2", 5),
        (QUARTERS, "1991-05", 5),
        (QUARTERS, 6, 5),
        (MONTHS, "1998-03", 2),
        (MONTHS, "March 1998", 2),
        (YEARS, 1983, 3),
        (YEARS, "1983", 3),
        (WORKING_DAYS, "8 Jan 2024", 5),
        ([f"{day:%d/%m/%Y}" for day in WORKING_DAYS], "02/01/2024", 1),
        (steps(0.02), 0.1, 5),
        (None, 30, 29),
    ],
)
def test_a_time_in_any_spelling_finds_its_observation(times, time, index):
    assert observation_at(time, read(table(times, name="time")), "options.breaks") == index


@pytest.mark.parametrize(
    ("times", "time", "words"),
    [
        (QUARTERS, 1991, "covers 4 observations"),
        (QUARTERS, "1989Q4", "outside the sample, which runs from 1990-Q1 to 1997-Q2"),
        (QUARTERS, 31, "outside the sample"),
        (QUARTERS, "soon", "not a time like '1990-Q1'"),
        (WORKING_DAYS, "2024-01-06", "the next is '2024-01-08'"),
        (None, 0, "outside the sample"),
    ],
)
def test_a_time_that_is_not_one_observation_is_refused(times, time, words):
    with pytest.raises(InputError, match=words) as caught:
        observation_at(time, read(table(times)), "options.breaks")
    assert caught.value.field == "options.breaks"


@pytest.mark.parametrize(
    "frequency", ["YS", "QE", "MS", "ME", "BME", "BMS", "W-FRI", "B", "D", "h", "250ms"]
)
def test_times_go_on_as_pandas_continues_them(frequency):
    times = pd.date_range("2021-09-01", periods=37, freq=frequency)
    following = future_times(read(table(times[:30])), 7)
    assert list(map(pd.Timestamp, following)) == list(times[30:])


@pytest.mark.parametrize(
    ("times", "following"),
    [
        (QUARTERS, ["1997-Q3", "1997-Q4"]),
        (YEARS, ["2010", "2011"]),
        (steps(0.02), ["0.6", "0.62"]),
        (pd.date_range("2024-01-01 23:40", periods=30, freq="min").time, ["00:10:00", "00:11:00"]),
        ([f"2024-01-0{1 + n // 10} {9 + n % 10}:00" for n in range(30)], None),
        (None, None),
    ],
)
def test_labels_keep_their_form_or_cannot_be_continued(times, following):
    assert future_times(read(table(times, name="time"), gaps="ignore"), 2) == following
