"""What a file states of its times, values, rate and columns is heeded, and each remedy works."""

import io
import json
import re
import struct
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import pyuff
from nptdms import ChannelObject, TdmsWriter
from scipy.io import savemat

from core import hankel
from core.automatic import calendar_periods, frequency_of
from core.errors import InputError
from service.reading.binary.r import _local_days
from service.reading.stated_rates import rate_above_table
from tests.service.reading.helpers import read, refusal

VALUES = np.random.default_rng(0).standard_normal((40, 2)).round(3)
ROWS = "".join(f"{a},{b}\n" for a, b in VALUES)


def codes(data):
    return [notice.code for notice in data.notices]


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


@pytest.mark.parametrize(
    ("lines", "rate"),
    [
        ("Delta_X,0.001,0.001", 1000),
        ("Sample Rate (kHz),2", 2000),
        ("# sampling frequency: 256 Hz", 256),
        ("NPTS= 40, DT= .02 SEC", 50),
        ("Sample Interval,4 ms", 250),
        ("X,Start,Increment\nSequence,-0.006,1e-05", 100_000),
        ("Sample rate = 3 Hz\ndt = 0.3333", 3),
        ("Delta_X,1", None),
        ("Increment: 5 mm", None),
        ("X_Dimension,Frequency\nDelta_X,0.5", None),
        ("Sample time: 12:30:00", None),
        ("Interest rate: 5", None),
        ("Sample rate: 100\nSample rate: 200", None),
    ],
)
def test_a_rate_above_the_table(lines, rate):
    assert rate_above_table([line.split(",") for line in lines.splitlines()]) == rate


def test_one_rule_gives_the_rate_in_text_attributes_and_variables():
    def with_attribute(file):
        with h5py.File(file, "w") as root:
            root.create_dataset("y", data=VALUES).attrs["Xspacing"] = 0.004

    matlab = written(lambda file: savemat(file, {"y": VALUES, "Time_Sample_Rate": 250}))
    for content in (f"Logger 7\nDelta_X,0.004\na,b\n{ROWS}", written(with_attribute), matlab):
        assert read(content).summary.sample_rate == 250


@pytest.mark.parametrize("head", ["NPTS=   7, DT= .0100 SEC", "   7   0.0100   NPTS, DT"])
def test_a_record_that_is_wrapped_along_the_lines(head):
    body = " .1E-01-.2E-01  .3E-01\n .4E-01  .5E-01  .6E-01\n .7E-01\n"
    data = read(f"A RECORD, 090\n{head}\n{body}")
    assert data.values.ravel() == pytest.approx([0.01, -0.02, 0.03, 0.04, 0.05, 0.06, 0.07])
    assert data.summary.sample_rate == 100
    assert "announces 7 values, but 6" in refusal(f"{head}\n{body[:-8]}").message


@pytest.mark.parametrize(
    ("first", "start"),
    [
        ("<1972 Q2>", "1972-Q2"),
        ("<1990 M12>", "1990-12"),
        ("<1960 IV>", "1960-Q4"),
        ("<1950>", "1950"),
    ],
)
def test_jmultis_first_period(first, start):
    content = f"/*\nseen in 1999\n*/\n{first}\n p  r\n{ROWS.replace(',', '  ')}"
    data = read(content)
    assert (data.summary.names, data.summary.start) == (["p", "r"], start)
    np.testing.assert_array_equal(read(content, **data.summary.prepare).values, VALUES)


def test_a_panels_column_called_value_is_one_variable_among_the_others():
    rows = "".join(
        f"{'AB'[at // 20]},{1980 + at % 20},{a},{b}\n" for at, (a, b) in enumerate(VALUES)
    )
    assert read(f"firm,year,invest,value\n{rows}").summary.names == [
        "invest_A",
        "invest_B",
        "value_A",
        "value_B",
    ]
    assert read(f"firm,year,invest,value\n{rows}", value_columns=["value"]).summary.names == [
        "A",
        "B",
    ]


def test_a_loggers_counter_is_no_series_though_it_starts_again():
    rows = "".join(f"2024-01-01 00:{at:02}:00,{at % 25},{a}\n" for at, (a, _) in enumerate(VALUES))
    assert read(f"TIMESTAMP,RECORD,A\n{rows}").summary.names == ["A"]


def test_daily_series_at_two_hours_are_joined_by_day():
    days = pd.bdate_range("2021-01-04", periods=40).strftime("%Y-%m-%d")
    rows = "".join(
        f"{day} 00:00,{a},\n{day} 05:00,,{b}\n" for day, (a, b) in zip(days, VALUES, strict=True)
    )
    data = read(f"Date,y,x\n{rows}")
    np.testing.assert_array_equal(data.values, VALUES)
    assert (data.summary.frequency, codes(data)) == ("business daily", ["joined_by_day"])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (
            json.dumps({"structure": {"dimensions": [{"keyPosition": 0}]}, "dataSets": []}),
            "SDMX-JSON",
        ),
        (json.dumps({"dimension": {}, "size": [2], "value": [1, 2]}), "JSON-stat"),
        (b"$FL2@(#) SPSS DATA FILE", "SPSS"),
        (b"CDF\x01\0\0\0\0", "netCDF"),
    ],
)
def test_a_format_that_is_not_read_is_refused_by_its_name(content, name):
    assert name in refusal(content).message


@pytest.mark.parametrize(
    "zone", ["Europe/Berlin", "Europe/London", "America/New_York", "Pacific/Auckland"]
)
@pytest.mark.parametrize("spacing", ["MS", "B"])
def test_local_midnights_without_a_zone_are_their_days(zone, spacing):
    days = pd.date_range("2000-01-01", periods=200, freq=spacing)
    universal = pd.Series(days.tz_localize(zone).tz_convert("UTC"))
    assert list(_local_days(universal)) == list(days)


@pytest.mark.parametrize("period", [4, 7, 12, 13, 52])
def test_a_stated_period_is_the_one_that_seasons_are_sought_at(period):
    assert calendar_periods(frequency_of(period)) == (period,)


def test_statas_clock_with_leap_seconds():
    # Stata's manual gives 27 leap seconds up to 2017.
    start = (np.datetime64("2020-03-16") - np.datetime64("1960-01-01")) / np.timedelta64(1, "ms")
    frame = pd.DataFrame({"date": start + 27_000 + 60_000 * np.arange(40), "a": VALUES[:, 0]})
    content = written(lambda file: frame.to_stata(file, write_index=False))
    assert read(content.replace(b"%10.0g", b"%tC\0\0\0", 1)).summary.start == "2020-03-16T00:00:00"


def test_statas_labels_name_a_panels_series_and_leave_other_numbers_alone():
    at = np.arange(40)
    frame = pd.DataFrame(
        {"crisis": at % 3 // 2, "firm": at // 20, "year": 1980 + at % 20, "a": VALUES[:, 0]}
    )
    labels = {"firm": {0: "Alpha", 1: "Beta"}, "crisis": {0: "Calm", 1: "Crisis"}}

    def as_stata(table):
        own = {name: labels[name] for name in labels if name in table}
        return written(lambda file: table.to_stata(file, write_index=False, value_labels=own))

    panel = read(as_stata(frame))
    assert panel.summary.names == ["crisis_Alpha", "crisis_Beta", "a_Alpha", "a_Beta"]
    assert read(as_stata(frame), filters={"firm": "Beta"}, columns=["a"]).values[0] == VALUES[20, 0]
    alone = read(as_stata(frame[:20].drop(columns="firm")))
    assert alone.values[:3, 0].tolist() == [0, 0, 1]


@pytest.mark.parametrize("stated", ["attribute", "fill value"])
def test_a_fill_value_among_32_bit_numbers_is_missing(stated):
    def write(file):
        values = np.vstack([VALUES, [1e20, 1]]).astype("f4")
        with h5py.File(file, "w") as root:
            if stated == "attribute":
                root.create_dataset("y", data=values).attrs["missing_value"] = 1e20
            else:
                root.create_dataset("y", data=values, fillvalue=1e20)

    assert read(written(write)).summary.n_obs == 40


def test_24_bit_wav_keeps_its_integers():
    samples = b"".join(value.to_bytes(3, "little", signed=True) for value in (1000, -2000) * 10)
    header = struct.pack("<4sIHHIIHH4sI", b"fmt ", 16, 1, 2, 8000, 48_000, 6, 24, b"data", 60)
    assert read(b"RIFF" + struct.pack("<I", 96) + b"WAVE" + header + samples).values[
        0
    ].tolist() == [1000, -2000]


def test_matlab_4_from_a_big_endian_computer():
    content = struct.pack(">5i", 1000, 40, 2, 0, 2) + b"y\0" + VALUES.astype(">f8").tobytes("F")
    np.testing.assert_array_equal(read(content).values, VALUES)


def test_a_struct_array_is_numbered_by_column_as_in_matlab():
    runs = np.empty((2, 2), dtype=[("y", object)])
    for row, column in np.ndindex(2, 2):
        runs[row, column] = (VALUES + 10 * row + column,)
    content = written(lambda file: savemat(file, {"runs": runs}))
    np.testing.assert_array_equal(read(content, variable="runs/2/y").values, VALUES + 10)


def tdms(*channels):
    def write(file):
        with TdmsWriter(file) as writer:
            writer.write_segment([ChannelObject(*channel) for channel in channels])

    return written(write)


def test_channels_that_start_apart_are_joined_only_on_request():
    stated = [
        {"wf_increment": 0.01, "wf_start_time": np.datetime64(f"2024-01-01T0{hour}:00", "us")}
        for hour in (0, 1)
    ]
    content = tdms(("g", "a", VALUES[:, 0], stated[0]), ("g", "b", VALUES[:, 1], stated[1]))
    assert "starts 3,600 s after" in refusal(content).message
    assert codes(read(content, variable=["g/a", "g/b"])) == ["starts_differ"]


def test_an_unfinished_tdms_file_is_read_with_a_warning():
    content = tdms(("g", "a", VALUES[:, 0]))
    data = read(content[:12] + b"\xff" * 8 + content[20:])
    assert (data.summary.n_obs, codes(data)) == (40, ["file_unfinished"])


def test_long_names_can_be_sent_back():
    content = tdms(*((f"{'A long title ' * 8}{at}", "a", VALUES[: 20 * at, 0]) for at in (1, 2)))
    offered = re.findall(r"'(.*?)'", refusal(content).message)
    assert [read(content, variable=name).summary.n_obs for name in offered] == [20, 40]


# The library leaves the file open when it writes in binary.
@pytest.mark.filterwarnings("ignore::ResourceWarning")
@pytest.mark.parametrize("binary", [0, 1])
def test_universal_files_give_their_time_records(tmp_path, binary):
    def function(kind, node, values):
        ends = {"rsp_node": node, "rsp_dir": -3, "ref_node": 1, "ref_dir": 1}
        axes = {"abscissa_spacing": 1, "abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12}
        sampled = {"data": values, "x": np.arange(40) / 128, "orddenom_spec_data_type": 0}
        return {"type": 58, "binary": binary, "func_type": kind, **ends, **axes, **sampled}

    def content(*functions):
        (path := tmp_path / "test.uff").unlink(missing_ok=True)
        pyuff.UFF(str(path)).write_sets(list(functions), "add")
        return path.read_bytes()

    response = function(4, 9, VALUES[:, 0] + 1j)
    data = read(content(function(1, 7, VALUES[:, 0]), function(1, 8, VALUES[:, 1]), response))
    assert (data.summary.names, data.summary.sample_rate) == (["7-Z", "8-Z"], 128)
    np.testing.assert_allclose(data.values, VALUES)
    assert "no time record" in refusal(content(response)).message


def test_all_duplicate_channels_are_named_at_once():
    with pytest.raises(InputError, match="Leave 'y3', 'y4' out"):
        hankel.estimate(np.hstack([VALUES, VALUES]))


def table(times, hole=None):
    cells = [
        f"{time},{'' if at == hole else a},{b}\n"
        for at, (time, (a, b)) in enumerate(zip(times, VALUES, strict=False))
    ]
    return "date,a_x,a_y\n" + "".join(cells)


MONTHS = [f"{2000 + at // 12}-{at % 12 + 1:02}" for at in range(41)]
FAULTY = {
    "a hole": table(MONTHS, hole=9),
    "a gap": table(MONTHS[:9] + MONTHS[10:]),
    "a repeat": table(MONTHS[:9] + MONTHS[8:]),
    "uneven times": table([f"2020-01-01 00:{at:02}:{at * at % 50:02}" for at in range(40)]),
    "unnamed groups": "firm,a\n"
    + "".join(f"{'AB'[at // 20]},{a}\n" for at, (a, _) in enumerate(VALUES)),
}


@pytest.mark.parametrize(
    ("fault", "matrix"), [*((name, False) for name in FAULTY), ("a hole", True)]
)
def test_every_value_that_a_refusal_advises_mends_it(fault, matrix):
    content = FAULTY[fault]
    if matrix:
        content = re.sub(r"(?m)^(\d.*)$", r"\1,1,2", content).replace("a_y", "a_y,b_x,b_y")
    advice = re.findall(
        r"prepare\.(\w+) to ((?:'\w+'(?:, | or )?)+)", refusal(content, matrix=matrix).message
    )
    remedies = [
        {setting: value} for setting, values in advice for value in re.findall(r"\w+(?=')", values)
    ]
    assert remedies
    for remedy in remedies:
        assert read(content, matrix=matrix, **remedy).summary.n_obs >= 20, remedy


def test_lost_samples_keep_a_state_space_answer_from_being_firm(client):
    series = hankel.simulate(n_obs=1500, n_series=2, order=2, family="well_separated", seed=1)
    rows = [f"{at / 100},{a},{b}\n" for at, (a, b) in enumerate(series) if at % 300 != 150]
    form = {
        "data": {"prepare": '{"gaps": "ignore"}'},
        "files": {"file": "time_s,a,b\n" + "".join(rows)},
    }
    result = client.estimate("hankel", **form)
    assert {one["code"]: one["severity"] for one in result["warnings"]}["samples_lost"] == "serious"
    assert result["support"]["level"] != "firm"


def test_a_ts_that_starts_at_1_keeps_its_seasons(client):
    content = (Path(__file__).parent / "r_files" / "from_one.rds").read_bytes()
    form = {"data": {"options": '{"outliers": [30]}'}, "files": {"file": content}}
    result = client.estimate("johansen", **form)
    assert (result["data"]["frequency"], result["options"]["seasons"]) == ("13-a-cycle", 13)
    assert float(result["forecast"]["times"][0]) == pytest.approx(11)
