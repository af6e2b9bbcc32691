import io
import json

import numpy as np
import pytest

from core.errors import InputError
from service.intake.request import Upload, identity, read_request
from worker.dataset import Dataset
from worker.settings import Limits

VALUES = np.random.default_rng(0).normal(size=(70, 2)).round(3)
LABELS, TIMES = ["warm"] * 40 + ["cold"] * 30, [*range(40), *range(30)]
ROWS = [
    [run, time / 10, *row] for run, time, row in zip(LABELS, TIMES, VALUES.tolist(), strict=True)
]
NAMES = ["run", "time_s", "u", "y"]


def csv(rows, names=NAMES):
    return "\n".join(",".join(map(str, row)) for row in [names, *rows]).encode()


def read(content, runs="run", **prepare):
    upload = Upload(json.dumps(prepare), json.dumps({"runs": runs}))
    return read_request(content, upload, matrix=False, limits=Limits())[0]


@pytest.mark.parametrize(
    "content",
    [
        csv(ROWS),
        csv(sorted(ROWS, key=lambda row: row[1])),
        csv([[run if not time else "", time, *rest] for run, time, *rest in ROWS]),
        csv([[run, time + 500 * (run == "cold"), *rest] for run, time, *rest in ROWS]),
        json.dumps([dict(zip(NAMES, row, strict=True)) for row in ROWS]).encode(),
        csv(
            [[*row[:2], name, row[at]] for row in ROWS for at, name in ((2, "u"), (3, "y"))],
            ["run", "time_s", "variable", "value"],
        ),
    ],
    ids=["stacked", "interleaved", "labelled once", "one clock", "records", "long"],
)
def test_each_run_has_its_own_times(content):
    sample = Dataset.from_bytes(read(content).to_bytes()).sample
    assert (sample.runs, sample.names) == ({"warm": 40, "cold": 30}, ["u", "y"])
    assert (sample.values.tolist(), sample.sample_rate) == (VALUES.tolist(), pytest.approx(10))


def test_a_body_may_label_its_rows_with_text_or_numbers():
    for labels, runs in ((LABELS, ["warm", "cold"]), ([2.0] * 40 + [1] * 30, ["2", "1"])):
        series = [[u, run, y] for run, (u, y) in zip(labels, VALUES.tolist(), strict=True)]
        body = json.dumps({"series": series, "options": {"runs": "y2"}}).encode()
        sample = read_request(body, None, matrix=False, limits=Limits())[0].sample
        assert (list(sample.runs), sample.names) == (runs, ["y1", "y3"])
        assert sample.values.tolist() == VALUES.tolist()


def test_an_array_without_names_keeps_the_numbers_of_its_columns():
    np.save(file := io.BytesIO(), np.column_stack([np.arange(70) // 40, VALUES]))
    sample = read(file.getvalue(), "y1").sample
    assert (sample.runs, sample.names) == ({"0": 40, "1": 30}, ["y2", "y3"])


def test_prepare_applies_within_each_run():
    data = read(csv(ROWS), transform="diff", end=2.4, columns=["run", "y"])
    assert data.sample.runs == {"warm": 24, "cold": 24}
    assert data.values[24:, 0] == pytest.approx(np.diff(VALUES[40:65, 1]))
    assert read(csv(ROWS), filters={"run": "cold"}).sample.runs == {"cold": 30}


def test_where_the_runs_part_is_in_the_fingerprint():
    def split_at(count):
        return read(
            csv([["ab"[at >= count], *row] for at, row in enumerate(VALUES)], ["run", "u", "y"])
        )

    assert identity(split_at(30)) != identity(split_at(31))


@pytest.mark.parametrize(
    ("rows", "runs", "code", "words"),
    [
        (ROWS, "batch", "unknown_column", "runs names 'batch'"),
        (ROWS[:50] + ROWS[51:], "run", "time_gap", "In run 'cold'"),
        ([*ROWS[:5], ["", *ROWS[5][1:]], *ROWS[6:]], "run", "missing_value", "no label in row 7"),
        (ROWS[:40] + ROWS[40::2], "run", "uneven_times", "0.2, but in the first run by 0.1"),
    ],
)
def test_refusals_name_the_run_or_the_column(rows, runs, code, words):
    with pytest.raises(InputError) as refusal:
        read(csv(rows), runs)
    assert (refusal.value.code, words in refusal.value.message) == (code, True)
