"""Any table in any dialect reads back equal; any bytes give a result or a named refusal."""

import csv
import gzip
import io
from datetime import date, timedelta

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from core.errors import InputError
from tests.service.reading.helpers import read
from tests.service.reading.test_binary_files import FILES, R_FILES

seeded = settings(
    max_examples=150,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)

# The first letters keep a name from being a number, a time or a word with a meaning of its own.
NAMES = st.builds("zx{}y".format, st.text("abé ,;|\"'()%_-中9", max_size=6))
# For each row: the time as it is written, and its label.
CALENDARS = {
    "none": None,
    "years": lambda n: (str(1950 + n), str(1950 + n)),
    "quarters": lambda n: (f"Q{n % 4 + 1} {1990 + n // 4}", f"{1990 + n // 4}-Q{n % 4 + 1}"),
    "months": lambda n: (f"{1990 + n // 12}M{n % 12 + 1}", f"{1990 + n // 12}-{n % 12 + 1:02}"),
    "days": lambda n: (f"{(day := date(2020, 2, 13) + timedelta(n)):%d.%m.%Y}", str(day)),
}


@seeded
@given(
    names=st.lists(NAMES, min_size=2, max_size=5, unique=True),
    rows=st.integers(12, 40),
    seed=st.integers(0, 2**32),
    scale=st.sampled_from([1e-4, 1, 1e6]),
    number=st.sampled_from(["{!r}", "{:.8e}", "{:,.9f}", "{:+.10f}"]),
    calendar=st.sampled_from(list(CALENDARS)),
    newest_first=st.booleans(),
    delimiter=st.sampled_from(",;\t|"),
    decimal_comma=st.booleans(),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    line_end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
    title=st.sampled_from(["", "# saved by a script\n", "Table 1\n\n"]),
    compress=st.sampled_from([bytes, gzip.compress]),
)
def test_a_table_reads_back_equal(names, rows, seed, scale, number, calendar, **dialect):
    draws = np.random.default_rng(seed).normal(0, scale, (rows, len(names))).tolist()
    cells = [[number.format(value) for value in row] for row in draws]
    values = [[float(cell.replace(",", "")) for cell in row] for row in cells]
    if dialect["decimal_comma"]:
        cells = [[cell.translate(str.maketrans(".,", ",.")) for cell in row] for row in cells]
    header, labels = names, None
    if CALENDARS[calendar]:
        times, labels = zip(*map(CALENDARS[calendar], range(rows)), strict=True)
        header, cells = ["date", *names], [[t, *row] for t, row in zip(times, cells, strict=True)]
        cells = cells[::-1] if dialect["newest_first"] else cells
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=dialect["delimiter"],
        quoting=dialect["quoting"],
        lineterminator=dialect["line_end"],
    ).writerows([header, *cells])

    data = read(
        dialect["compress"]((dialect["title"] + text.getvalue()).encode(dialect["encoding"]))
    )
    assert (data.summary.names, data.times, data.values.tolist()) == (names, labels, values)


# Damage can crash the parsers of MATLAB and HDF5 files, which only the service's capped process
# survives.
SOUND = [FILES[name][0] for name in ("npy", "npz", "wav", "tdms", "stata months")]
SOUND += [gzip.decompress((R_FILES / "long.rds").read_bytes())]


@st.composite
def damaged(draw):
    content = draw(st.sampled_from(SOUND))
    at, patch = draw(st.integers(0, len(content))), draw(st.binary(min_size=1, max_size=8))
    return content[:at] + patch + content[at + len(patch) :]


@seeded
@given(st.binary(max_size=200) | st.text('019,;.-e\n\t "Q/:a[]{}', max_size=200) | damaged())
def test_any_bytes_give_a_result_or_a_named_refusal(content):
    try:
        data = read(content)
    except InputError as error:
        named = error.code.isidentifier() and error.message.endswith(".") and error.field
    else:
        named = np.isfinite(data.values).all() and len(data.summary.names) == data.values.shape[1]
    assert named
