"""Columns that are no series: always kept, and beside a matrix."""

import json

import numpy as np
import pandas as pd
import pytest

from core.errors import InputError
from service.intake.request import Upload, read_request
from worker.settings import Limits

CELLS = ["gdp_US", "gdp_DE", "cpi_US", "cpi_DE"]
NUMBERS = np.random.default_rng(3).uniform(1, 9, (30, 5)).round(2)
GRID, OIL = NUMBERS[:, :4], NUMBERS[:, 4]
STEP = (np.arange(30) >= 12).astype(float)
PANEL = pd.DataFrame(GRID, pd.RangeIndex(1980, 2010, name="year"), CELLS)


def read(frame, regressors=(), *, matrix=True, option="exogenous", **prepare):
    upload = Upload(json.dumps(prepare), json.dumps({option: list(regressors)}))
    return read_request(frame.to_csv().encode(), upload, matrix=matrix, limits=Limits())[0]


def long(**columns):
    frame = PANEL.assign(**columns).melt(list(columns), ignore_index=False)
    frame[["indicator", "country"]] = frame.pop("variable").str.split("_", expand=True)
    return frame


def assert_beside(data, **columns):
    np.testing.assert_array_equal(data.values, GRID.reshape(30, 2, 2))
    assert (data.summary.names, data.summary.n_series, data.notices) == (CELLS, 4, ())
    assert data.summary.beside == list(columns)
    np.testing.assert_array_equal(data.beside.T, list(columns.values()))


@pytest.mark.parametrize("option", ["exogenous", "inputs"])
def test_a_named_column_is_kept_though_it_is_not_chosen_or_looks_like_a_time(option):
    frame = PANEL.assign(t=np.arange(1, 31), oil=OIL)
    data = read(frame, ["oil", "t", "absent"], matrix=False, option=option, columns=["cpi_DE"])
    assert (data.summary.names, data.summary.start) == (["cpi_DE", "t", "oil"], "1980")
    assert (data.beside, data.notices) == (None, ())


@pytest.mark.parametrize("name", ["oil", "oil_price", "oil_US", "gdp_world"])
@pytest.mark.parametrize("prepare", [{}, {"columns": CELLS}, {"row_names": ["gdp", "cpi"]}])
def test_a_named_column_stands_beside_the_matrix(name, prepare):
    for frame in (
        pd.concat([pd.Series(OIL, PANEL.index, name=name), PANEL], axis=1),
        long(**{name: OIL}),
    ):
        assert_beside(read(frame, [name], **prepare), **{name: OIL})


@pytest.mark.parametrize("name", ["crisis", "after_reform", "crisis_US"])
def test_so_does_a_dummy_with_no_place_in_it(name):
    assert_beside(read(PANEL.assign(oil=OIL, **{name: STEP}), ["oil"]), oil=OIL, **{name: STEP})


def test_two_header_rows_and_flat_json():
    frame = PANEL.assign(crisis_=STEP)
    frame.columns = pd.MultiIndex.from_tuples(tuple(name.split("_")) for name in frame)
    assert read(frame).beside.T.tolist() == [STEP.tolist()]
    series = np.column_stack([NUMBERS, STEP]).tolist()
    body = {"series": series, "names": [*CELLS, "oil", "crisis"], "options": {"exogenous": ["oil"]}}
    data, _ = read_request(json.dumps(body).encode(), None, matrix=True, limits=Limits())
    assert_beside(data, oil=OIL, crisis=STEP)


def test_dummies_that_have_a_place_keep_it():
    whole_row = read(PANEL.assign(crisis_US=STEP, crisis_DE=1 - STEP))
    assert (whole_row.values.shape, whole_row.beside) == ((30, 3, 2), None)
    one_cell = read(PANEL.assign(cpi_DE=STEP, crisis=STEP))
    assert (one_cell.summary.names, one_cell.summary.beside) == (CELLS, ["crisis"])


def test_a_regressor_shares_the_sample_and_cannot_be_all_there_is():
    data = read(PANEL.assign(oil=[np.nan, *OIL[1:]]), ["oil"], end=1999)
    np.testing.assert_array_equal(data.beside[:, 0], OIL[1:20])
    np.testing.assert_array_equal(data.values.reshape(-1, 4), GRID[1:20])
    with pytest.raises(InputError, match="No series is left"):
        read(PANEL, CELLS)


@pytest.mark.parametrize(
    ("transform", "series", "dummy"),
    [
        ("log", np.log(OIL), STEP),
        ("log_diff", np.diff(np.log(OIL)), STEP[1:]),
        ("diff", np.diff(OIL), np.diff(STEP)),
    ],
)
def test_a_logarithm_for_all_spares_a_dummy(transform, series, dummy):
    frame = PANEL[[]].assign(oil=OIL, crisis=STEP)
    np.testing.assert_allclose(
        read(frame, matrix=False, transform=transform).values.T, [series, dummy]
    )
    with pytest.raises(InputError, match="no logarithm"):
        read(frame, matrix=False, transform={"crisis": "log"})
