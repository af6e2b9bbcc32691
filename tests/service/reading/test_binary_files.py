"""Binary formats, written by their own tools, give the table that a CSV file would."""

import gzip
import io
import pickle
import struct
import sys
import zipfile
from pathlib import Path

import h5py
import nptdms
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from scipy.io import loadmat, savemat, wavfile

from core.errors import LimitError
from service.api.bodies import Body
from tests.service.reading.helpers import NAMES, VALUES, assert_clean, codes, read, refusal, table

R_FILES = Path(__file__).parent / "r_files"
N = np.arange(1, 25)
SERIES = np.column_stack([N**2 % 7 + 0.5, N * 5 % 11, -(N * 3 % 13) / 4])
FRAME = pd.DataFrame(VALUES, columns=NAMES)
VECTORS = dict(zip(NAMES, VALUES.T, strict=True))
SECONDS = np.arange(30) / 50
UNNAMED = ["y1", "y2", "y3"]


def written(write, *arguments, **options):
    file = io.BytesIO()
    write(file, *arguments, **options)
    return file.getvalue()


def npy(array):
    return written(np.save, array)


def npz(**arrays):
    return written(np.savez_compressed, **arrays)


def mat(options=None, **arrays):
    return written(savemat, arrays, **options or {"do_compression": True})


def hdf5(build=None, attributes=(), **arrays):
    def write(target):
        with h5py.File(target, "w") as file:
            file.update(arrays)
            for owner, name, value in attributes:
                file[owner].attrs[name] = value
            if build:
                build(file)

    return written(write)


def mat_73(**arrays):
    """The layout that MATLAB writes: a header of its own, then HDF5 with the axes reversed."""

    def put(group, name, values, kind):
        group[name] = np.atleast_2d(values).T
        group[name].attrs["MATLAB_class"] = np.bytes_(kind)
        return group[name].ref

    def write(target):
        with h5py.File(target, "w", userblock_size=512) as file:
            for name, values in arrays.items():
                put(file, name, values, "double")
            cells = [put(file, f"#refs#/{n}", np.uint16([ord(n)]), "char") for n in NAMES]
            put(file, "names", np.array(cells, h5py.ref_dtype), "cell")
            put(file, "note", np.uint16(list(b"thirty characters of plain text")), "char")

    return b"MATLAB 7.3 MAT-file".ljust(512) + written(write)[512:]


def tdms(*groups, segments=2, **stated):
    def write(target):
        with nptdms.TdmsWriter(target) as writer:
            for rows in np.array_split(VALUES, segments):
                writer.write_segment(
                    [
                        nptdms.ChannelObject(
                            group, name, values.copy(), {"wf_increment": step, **stated}
                        )
                        for group, step in groups
                        for name, values in zip(NAMES, rows.T, strict=True)
                    ]
                )

    return written(write)


def stata(period, frequency, version=118):
    frame = FRAME.assign(when=pd.date_range("1991-04-01", periods=30, freq=frequency))
    return written(
        frame.to_stata, convert_dates={"when": period}, write_index=False, version=version
    )


def arrow_stream(target):
    whole = pa.table(VECTORS)
    with pa.ipc.new_stream(target, whole.schema) as writer:
        writer.write_table(whole, 7)


def parquet(index):
    return written(FRAME.set_axis(index).to_parquet)


LONG = FRAME.assign(year=range(1980, 2010)).melt("year", var_name="key").astype({"key": "category"})
QUARTERS = pd.period_range("1991Q2", periods=30, freq="Q")

# The file, its series' names, its first time and its sample rate.
FILES = {
    "npy": (npy(VALUES), UNNAMED, None, None),
    "npy, big-endian by column": (npy(np.asfortranarray(VALUES, ">f8")), UNNAMED, None, None),
    "npy of records": (npy(FRAME.to_records(index=False)), NAMES, None, None),
    "npy, gzipped": (gzip.compress(npy(VALUES)), UNNAMED, None, None),
    "npz": (npz(y=VALUES, fs=256, names=NAMES, gain=np.eye(3)), NAMES, None, 256),
    "npz of vectors": (npz(**VECTORS, t=SECONDS), NAMES, "0", 50),
    "npz with dates": (
        npz(y=VALUES.T, d=np.datetime64("1991-04") + range(30)),
        UNNAMED,
        "1991-04",
        None,
    ),
    "mat": (mat(y=VALUES, Fs=51.2, names=np.array(NAMES, object)), NAMES, None, 51.2),
    "mat struct": (mat(run={"y": VALUES, "dt": np.float32(0.001)}), UNNAMED, None, 1000),
    "mat of vectors": (mat({"oned_as": "column"}, time=SECONDS, **VECTORS), NAMES, "0", 50),
    "mat 4": (mat({"format": "4"}, y=VALUES), UNNAMED, None, None),
    "mat 7.3": (mat_73(y=VALUES, fs=100.0), NAMES, None, 100),
    "wav": (written(wavfile.write, 8000, VALUES), ["ch1", "ch2", "ch3"], None, 8000),
    "hdf5": (
        hdf5(
            None, [("run/y", "sample_rate", 40), ("run/y", "columns", NAMES)], **{"run/y": VALUES}
        ),
        *(NAMES, None, 40),
    ),
    "hdf5 of vectors": (hdf5(**VECTORS, **{"meta/fs": 2.5}), NAMES, None, 2.5),
    "tdms": (tdms(("rig", 1 / 2048)), NAMES, None, 2048),
    "tdms in ms": (tdms(("rig", 2.0), wf_xunit_string="ms"), NAMES, None, 500),
    "tdms spectrum": (tdms(("rig", 2.0), wf_xunit_string="Hz"), NAMES, None, None),
    "hdf5 in ms": (hdf5(None, [("t", "units", "ms")], t=SECONDS, **VECTORS), NAMES, "0", 50_000),
    "hdf5 in kHz": (hdf5(None, [("fs", "Unit", b"kHz")], fs=2, **VECTORS), NAMES, None, 2000),
    "npz with a time stamp": (npz(**VECTORS, ts=1_700_000_000), NAMES, None, None),
    "npz with dt in years": (
        npz(**VECTORS, d=np.datetime64("1991-04") + range(30), dt=1 / 12),
        *(NAMES, "1991-04", None),
    ),
    "parquet": (written(FRAME.to_parquet), NAMES, None, None),
    "parquet of quarters": (parquet(QUARTERS), NAMES, "1991-Q2", None),
    "parquet of years": (parquet(range(1980, 2010)), NAMES, "1980", None),
    "parquet of local days": (
        parquet(pd.date_range("2021-03-20", periods=30, tz="Europe/Berlin")),
        *(NAMES, "2021-03-20", None),
    ),
    "parquet of durations": (parquet(pd.to_timedelta(SECONDS, "s").rename("t")), NAMES, "0", 50),
    "parquet, long": (written(LONG.to_parquet), NAMES, "1980", None),
    "feather": (written(LONG.to_feather), NAMES, "1980", None),
    "arrow stream": (written(arrow_stream), NAMES, None, None),
    "stata quarters": (stata("tq", "QS"), NAMES, "1991-Q2", None),
    "stata months": (stata("tm", "MS", version=114), NAMES, "1991-04", None),
    "stata years": (stata("ty", "YS", version=117), NAMES, "1992", None),
    "stata days": (stata("td", "B"), NAMES, "1991-04-01", None),
    "stata value labels": (written(LONG.to_stata, write_index=False), NAMES, "1980", None),
}


@pytest.mark.parametrize("name", FILES)
def test_values_names_times_and_rate_are_kept(name):
    content, names, start, rate = FILES[name]
    data = read(content)
    assert_clean(data, names)
    assert (data.summary.start, data.summary.sample_rate, codes(data)) == (start, rate, [])
    assert_clean(read(content, **data.summary.prepare), names)
    assert Body(io.BytesIO(content), {}).heavy


@pytest.mark.parametrize(
    ("name", "start", "frequency"),
    [
        ("frame.rds", "2021-03-20", "daily"),
        ("row_names.rds", "1991", "annual"),
        ("whole_row_names.rds", "1991", "annual"),
        ("strptime.rds", "2021-03-20", "daily"),
        ("undated.rds", None, None),
        ("tibble.rds", "2000-01", "monthly"),
        ("clock_change.rds", "2021-03-27T11:00:00", "hourly"),
        ("matrix.rds", None, None),
        ("quarterly.rds", "1960-Q2", "quarterly"),
        ("monthly.rds", "1960-11", "monthly"),
        ("annual.rds", "1960", "annual"),
        ("zoo.rds", "2021-03-20", "daily"),
        ("xts.rds", "2021-03-20", "daily"),
        ("long.rds", "1991", "annual"),
        ("one.rda", None, None),
    ],
)
def test_files_that_r_saved(name, start, frequency):
    data = read((R_FILES / name).read_bytes())
    np.testing.assert_array_equal(data.values, SERIES)
    assert (data.summary.names, codes(data)) == (NAMES, [])
    assert (data.summary.start, data.summary.frequency) == (start, frequency)


def test_r_names_may_be_times():
    named = read((R_FILES / "named.rds").read_bytes())
    turned = read((R_FILES / "time_last.rds").read_bytes(), matrix=True)
    np.testing.assert_array_equal(named.values, SERIES[:, :1])
    np.testing.assert_array_equal(turned.values, np.stack([SERIES, -SERIES], axis=2))
    assert named.summary.start == turned.summary.start == "1991"
    assert turned.summary.row_names == NAMES


def test_packed_hdf5_values_are_unpacked():
    packed = np.vstack([[-32_768, 1, 1], 4 * SERIES - 40]).astype(np.int16)
    stated = {"_FillValue": -32_768, "scale_factor": 0.25, "add_offset": 10}
    content = hdf5(None, [("y", *pair) for pair in stated.items()], y=packed)
    np.testing.assert_array_equal(read(content).values, SERIES)


def test_missing_and_infinite_values():
    data = read((R_FILES / "missing.rds").read_bytes())
    np.testing.assert_array_equal(data.values, SERIES[1:-1, [1, 0]])
    for value, code in ((np.nan, "missing_value"), (np.inf, "not_numeric")):
        error = refusal(npy(np.where(np.equal(VALUES, VALUES[4, 1]), value, VALUES)))
        assert (error.code, error.row) == (code, 5)


def test_integer_samples_are_kept_as_they_are():
    samples = (VALUES[:, 0] * 100).astype(np.int16)
    np.testing.assert_array_equal(read(written(wavfile.write, 44_100, samples)).values.T, [samples])


def test_a_cube_is_a_matrix_series():
    cube = np.stack([SERIES, -SERIES], axis=2)
    for content in (npy(cube), mat(y=cube, z=SERIES), mat_73(y=cube), R_FILES / "cube.rds"):
        data = read(content if isinstance(content, bytes) else content.read_bytes(), matrix=True)
        np.testing.assert_array_equal(data.values, cube)
    assert (data.summary.row_names, data.summary.column_names) == (NAMES, ["x", "y"])
    assert refusal(npy(cube)).code == "wrong_shape"


def test_time_may_be_the_last_axis():
    data = read(npy(VALUES.T))
    assert_clean(data, UNNAMED)
    assert codes(data) == ["layout_guessed"]
    assert read(npy(VALUES.T), layout="wide").values.shape == (3, 30)
    assert codes(read(npy(VALUES[:9].T))) == ["layout_guessed"]
    np.testing.assert_array_equal(read(npy(VALUES[:9].T), layout="transposed").values, VALUES[:9])


@pytest.mark.parametrize(
    ("content", "listed", "variable"),
    [
        (npz(first=-VALUES, second=VALUES), "'first' (30 × 3), 'second' (30 × 3)", "second"),
        (mat(u=VALUES[:, 0], y=VALUES[:, 1:]), "'u' (1 × 30), 'y' (30 × 2)", ["u", "y"]),
        (tdms(("slow", 0.5), ("fast", 0.1)), "'fast/c' (30), 'slow/a' (30)", "fast"),
    ],
    ids=["npz", "mat", "tdms"],
)
def test_among_several_arrays_the_refusal_lists_them(content, listed, variable):
    error = refusal(content)
    assert (error.code, error.field) == ("several_variables", "prepare.variable")
    assert listed in error.message
    np.testing.assert_array_equal(read(content, variable=variable).values, VALUES)
    assert listed in refusal(content, variable="other").message


def test_choosing_within_a_workspace_and_between_rates():
    workspace = (R_FILES / "two.rda").read_bytes()
    assert refusal(workspace).code == "several_variables"
    assert read(workspace, variable="other").summary.names == ["other"]
    both = tdms(("slow", 0.5), ("fast", 0.1))
    assert read(both, variable="slow").summary.sample_rate == 2
    assert "2 and 10 samples" in refusal(both, variable=["slow/a", "fast/a"]).message
    assert codes(read(npz(y=VALUES, t=SECONDS, fs=100))) == ["sample_rates_differ"]


def test_settings_of_other_formats_are_refused():
    assert refusal(npy(VALUES), skip_rows=2).field == "prepare.skip_rows"
    assert refusal(table(), variable="y").field == "prepare.variable"


FORMAT_NAMES = {"npy": "NumPy", "npz": "NumPy", "mat": "MATLAB", "mat 7.3": "MATLAB 7.3"}
FORMAT_NAMES |= {"wav": "WAV", "hdf5": "HDF5", "tdms": "TDMS", "parquet": "Parquet"}
FORMAT_NAMES |= {"feather": "Arrow", "stata months": "Stata", "stata days": "Stata", "r": "R data"}


@pytest.mark.parametrize("share", [0.3, 0.6, 0.9])
@pytest.mark.parametrize("name", FORMAT_NAMES)
def test_a_truncated_file_is_refused_by_the_name_of_its_format(name, share):
    content = (R_FILES / "frame.rds").read_bytes() if name == "r" else FILES[name][0]
    error = refusal(content[: int(share * len(content))])
    assert error.code == "unreadable_file"
    assert FORMAT_NAMES[name] in error.message


def huge_npy():
    header = {"descr": "<f8", "fortran_order": False, "shape": (10**9, 50)}
    return written(np.lib.format.write_array_header_1_0, header)


def huge_npz(target):
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr("y.npy", huge_npy())


def huge_mat():
    content = mat({"format": "5"}, y=VALUES)
    return content.replace(struct.pack("<2i", 30, 3), struct.pack("<2i", 10**9, 50))


HUGE = {
    "npy": huge_npy,
    "npz": lambda: written(huge_npz),
    "mat": huge_mat,
    "mat struct": lambda: mat(run={"y": np.zeros(2_000_000)}),
    "hdf5": lambda: hdf5(lambda file: file.create_dataset("y", (10**9, 50), "f8", chunks=True)),
    "parquet": lambda: written(
        lambda f: pa.parquet.write_table(pa.table({"y": pa.nulls(10**7)}), f)
    ),
    "r": (R_FILES / "sequence.rds").read_bytes,
}


@pytest.mark.parametrize("name", HUGE)
def test_a_small_file_that_declares_a_huge_array_meets_a_limit(name):
    content = HUGE[name]()
    error = refusal(content)
    assert len(content) < 50_000
    assert isinstance(error, LimitError)
    assert "RANKSPAN_MAX" in error.message


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return Path.touch, (tmp_path / "sprung",)

    objects = np.array([Trap()] * 30)
    for content in (npy(objects), npz(y=objects), pickle.dumps(objects)):
        assert "pickle" in refusal(content).message
    assert_clean(read(npz(y=VALUES, names=objects[:3])), UNNAMED)
    assert not (tmp_path / "sprung").exists()


def test_no_link_to_another_file_is_followed(tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "raw.bin"
    other.write_bytes(hdf5(y=VALUES))
    raw.write_bytes(VALUES.tobytes())
    layout = h5py.VirtualLayout(VALUES.shape, "f8")
    layout[:] = h5py.VirtualSource(other, "y", VALUES.shape)
    for build in (
        lambda file: file.create_virtual_dataset("y", layout),
        lambda file: file.create_dataset("y", VALUES.shape, "f8", external=[(raw, 0, 720)]),
    ):
        assert "lies in other files" in refusal(hdf5(build)).message
    linked = hdf5(y=h5py.ExternalLink(other, "y"))
    assert refusal(linked).code == "not_numeric"
    assert refusal(linked, variable="y").code == "unknown_variable"


def test_without_the_extra_the_refusal_names_it(monkeypatch):
    monkeypatch.delitem(sys.modules, "service.reading.binary.hdf5", raising=False)
    monkeypatch.setitem(sys.modules, "h5py", None)
    assert "rankspan[files]" in refusal(FILES["hdf5"][0]).message


def test_the_service_reads_and_refuses_binary_files(client):
    recording = written(wavfile.write, 50, np.random.default_rng(1).normal(size=(120, 2)))
    result = client.estimate("hankel", files={"file": recording})
    assert (result["data"]["n_obs"], result["data"]["sample_rate"]) == (120, 50)
    content = FILES["parquet of quarters"][0]
    assert client.post("/v1/preview", files={"file": content}).json()["data"]["end"] == "1998-Q3"
    assert client.post("/v1/preview", files={"file": content[:-9]}).status_code == 422
    assert client.post("/v1/preview", files={"file": huge_npy()}).status_code == 413


def test_real_files(shared_data):
    for name, load in (
        ("ballbeam.mat", lambda p: loadmat(p)["ballbeam"]),
        ("steel_frame.npy", np.load),
    ):
        path = shared_data / name
        np.testing.assert_array_equal(read(path.read_bytes()).values, load(path))
    in_r, as_text = (
        read((shared_data / n).read_bytes()) for n in ("downloads/e6.rda", "german_rates.csv")
    )
    np.testing.assert_allclose(in_r.values, as_text.values, atol=1e-9)
    assert (in_r.times, in_r.summary.names) == (as_text.times, as_text.summary.names)
