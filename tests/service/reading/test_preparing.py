import numpy as np
import pytest

from core.errors import InputError
from service.reading import Prepare, read_series
from tests.service.reading.helpers import NAMES, VALUES, assert_clean, codes, read, refusal, table


def series(rows, *, matrix=False, prepare=None, **names):
    return read_series(rows, Prepare(**prepare or {}), matrix=matrix, max_values=1000, **names)


def with_holes(*cells, mark="NA"):
    values = VALUES.copy()
    for cell in cells:
        values[cell] = np.nan
    return table(values=values).replace("nan", mark)


@pytest.mark.parametrize(
    "mark", ["", "NA", "NaN", "n/a", ".", "..", ":", ": c", "-", "#N/A", "#DIV/0!", "null", "-999"]
)
def test_missing_ends_are_trimmed_with_a_warning(mark):
    data = read(with_holes((0, 0), (1, 0), (29, 2), mark=mark))
    np.testing.assert_array_equal(data.values, VALUES[2:29])
    assert "sample_trimmed" in codes(data)
    assert (data.summary.start, data.summary.end, len(data.summary.dropped)) == ("1982", "2008", 2)


def test_a_hole_is_refused_by_name():
    error = refusal(with_holes((10, 1)))
    assert (error.code, error.column, error.row) == ("missing_value", "b", 12)
    assert "1990" in error.message
    assert "prepare.missing" in error.message
    assert refusal(with_holes((0, 1)), missing="refuse").row == 2


def test_treatments_of_holes():
    text = with_holes((10, 1), (11, 1))
    line = VALUES[9, 1] + (VALUES[12, 1] - VALUES[9, 1]) * np.array([1, 2]) / 3
    np.testing.assert_allclose(read(text, missing="interpolate").values[10:12, 1], line)
    assert read(text, missing="previous").values[10:12, 1].tolist() == [VALUES[9, 1]] * 2
    kept = read(text, missing="drop_rows")
    np.testing.assert_array_equal(kept.values, np.delete(VALUES, [10, 11], axis=0))
    assert "1990" not in kept.times
    np.testing.assert_array_equal(read(text, missing="drop_columns").values, VALUES[:, ::2])
    for how in ("interpolate", "previous", "drop_rows", "drop_columns"):
        assert read(text, missing=how).notices


def test_an_empty_series_is_dropped_unless_it_was_asked_for():
    text = with_holes((slice(None), 1))
    assert (read(text).summary.names, codes(read(text))) == (["a", "c"], ["series_dropped"])
    assert refusal(text, columns=["a", "b"]).column == "b"


def test_series_that_do_not_overlap_are_named():
    error = refusal(with_holes((slice(10), 0), (slice(10, None), 2)))
    assert error.code == "no_common_sample"
    assert "'c' ends at 1989" in error.message


def test_own_marks_replace_the_guess_at_codes():
    np.testing.assert_array_equal(
        read(with_holes((0, 0), mark="gone"), missing_marks=["gone"]).values, VALUES[1:]
    )
    assert len(read(with_holes((0, 0), mark="77.0"), missing_marks=["77"]).values) == 29
    assert read(with_holes((0, 0), mark="-999"), missing_marks=[]).values[0, 0] == -999
    assert read("a\n-999\n-950\n-870\n").values[0, 0] == -999


def test_columns_give_choice_and_order():
    data = read(table(), columns=["c", "a"])
    np.testing.assert_array_equal(data.values, VALUES[:, [2, 0]])
    assert data.values.flags.c_contiguous
    assert refusal(table(), columns=["z"]).field == "prepare.columns"
    assert refusal(table(), columns=["a", "a"]).code == "duplicate_name"


def test_transforms():
    positive = np.abs(VALUES) + 1
    data = read(table(values=positive), transform={"a": "log_diff", "b": "log"})
    expected = [np.diff(np.log(positive[:, 0])), np.log(positive[1:, 1]), positive[1:, 2]]
    np.testing.assert_array_equal(data.values, np.transpose(expected))
    assert data.times[0] == data.summary.start == "1981"
    np.testing.assert_array_equal(read(table(), transform="diff").values, np.diff(VALUES, axis=0))
    error = refusal("a,b\n1.5,2\n2.5,0\n", transform="log")
    assert (error.code, error.column, error.row) == ("not_positive", "b", 3)
    assert refusal(table(), transform={"z": "log"}).field == "prepare.transform"
    assert refusal("a\n1e308\n-1e308\n", transform="diff").code == "not_numeric"


def test_arrays_are_taken_as_given():
    assert_clean(series(VALUES.tolist(), names=NAMES))
    assert series([1, 2.5, 2]).values.tolist() == [[1], [2.5], [2]]
    assert series([[None, 1], [2, 3], [1, 5]]).values.tolist() == [[2, 3], [1, 5]]
    assert series([1, 5, 2], prepare={"newest_first": True}).values.ravel().tolist() == [2, 5, 1]
    indexed = series(np.column_stack([np.arange(30), VALUES]).tolist())
    assert (indexed.summary.n_series, codes(indexed)) == (4, ["looks_like_time"])
    cube = series(VALUES.reshape(15, 2, 3).tolist(), matrix=True, row_names=["x", "y"])
    np.testing.assert_array_equal(cube.values, VALUES.reshape(15, 2, 3))
    assert cube.summary.names[:2] == ["x_c1", "x_c2"]


@pytest.mark.parametrize(
    ("rows", "arguments", "code", "column", "row"),
    [
        ([], {}, "empty_input", None, None),
        ([[], []], {}, "empty_input", None, 1),
        ("1,2", {}, "wrong_shape", None, None),
        ([[[1]]], {}, "wrong_shape", None, None),
        ([[1, 2]], {"matrix": True}, "wrong_shape", None, None),
        ([[[[1]]]], {"matrix": True}, "wrong_shape", None, None),
        ([[1, 2], [3]], {}, "ragged_rows", None, 2),
        ([[1, 2], 3], {}, "ragged_rows", None, 2),
        ([[[1, 2]], [[3]]], {"matrix": True}, "ragged_rows", None, 2),
        ([[1, 2], [3, "4"]], {}, "not_numeric", "y2", 2),
        ([[1, 2], [True, 4]], {}, "not_numeric", "y1", 2),
        ([[1, 2], [3, [4]]], {}, "not_numeric", "y2", 2),
        ([[1, 2], [3, 10**400]], {}, "not_numeric", "y2", 2),
        ([[1, 2], [3, float("inf")]], {}, "not_numeric", "y2", 2),
        ([[1, 2], [3, None], [4, 1]], {"names": ["a", "b"]}, "missing_value", "b", 2),
        ([[1, None], [3, None]], {}, "missing_value", "y2", None),
        ([[1, 2]], {"names": ["a"]}, "wrong_names", None, None),
        ([[1, 2]], {"names": ["a", "a"]}, "duplicate_name", "a", None),
        ([[1, 2]], {"prepare": {"time_column": 1}}, "not_applicable", None, None),
        ([[1, 2]] * 501, {}, "too_many_values", None, None),
    ],
)
def test_faulty_arrays(rows, arguments, code, column, row):
    with pytest.raises(InputError) as caught:
        series(rows, **arguments)
    assert (caught.value.code, caught.value.column, caught.value.row) == (code, column, row)


def test_every_setting_is_documented_and_optional():
    assert all(f.description and not f.is_required() for f in Prepare.model_fields.values())
