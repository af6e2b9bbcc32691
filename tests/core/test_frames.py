"""A pandas frame keeps its names and dates, which read as they do in a file."""

import numpy as np
import pandas as pd
import pytest

from core.sample import Sample
from tests.service.reading.helpers import read

VALUES = np.random.default_rng(0).standard_normal((60, 2))


def frame(index, columns=("a", "b")):
    return pd.DataFrame(VALUES, index=index, columns=list(columns))


@pytest.mark.parametrize("spacing", ["YS", "6MS", "QS", "QE", "MS", "ME", "W", "D", "B", "h"])
def test_dates_read_as_in_a_file(spacing):
    table = frame(pd.date_range("1990-01-01", periods=60, freq=spacing, name="date"))
    sample, from_file = Sample.of(table), read(table.to_csv()).sample
    assert (list(sample.names), sample.frequency) == (["a", "b"], from_file.frequency)
    assert list(sample.times) == list(from_file.times)


def test_periods_and_time_zones():
    quarters = Sample.of(frame(pd.period_range("1990Q2", periods=60, freq="Q")))
    assert (quarters.frequency, quarters.times[0]) == ("quarterly", "1990Q2")
    # The clocks change within these days.
    days = Sample.of(frame(pd.date_range("2020-03-01", periods=60, tz="Europe/Berlin")))
    assert (days.frequency, days.times[0]) == ("daily", "2020-03-01")


def test_a_frame_that_runs_from_the_newest_is_reversed_with_a_warning():
    table = frame(pd.date_range("1990-01-01", periods=60, freq="MS"))
    sample = Sample.of(table.iloc[::-1])
    np.testing.assert_array_equal(sample.values, VALUES)
    assert (sample.times[0], [one.code for one in sample.notices]) == (
        "1990-01-01",
        ["rows_sorted"],
    )


@pytest.mark.parametrize("columns", [(0, 1), ("a", "a")])
def test_labels_that_name_nothing_are_not_kept(columns):
    sample = Sample.of(frame(range(60), columns))
    assert (sample.names, sample.times) == (["y1", "y2"], None)


def test_a_real_name_beats_a_default_one():
    assert Sample.of(frame(range(60), ("y2", "b"))).aliases == {"y1": "y2"}


def test_two_levels_of_columns_make_a_table_in_any_order():
    values = np.arange(240.0).reshape(60, 2, 2)
    labels = pd.MultiIndex.from_product([["gdp", "cpi"], ["US", "UK"]])
    table = pd.DataFrame(values.reshape(60, 4), columns=labels).iloc[:, [0, 2, 3, 1]]
    sample = Sample.of_matrices(table)
    np.testing.assert_array_equal(sample.values, values)
    assert sample.names == ["gdp_US", "gdp_UK", "cpi_US", "cpi_UK"]
