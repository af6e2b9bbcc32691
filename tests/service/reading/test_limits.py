import gzip
import io
import json
import random
import struct
import zipfile

import numpy as np
import openpyxl
import pytest

from core.errors import InputError, LimitError
from tests.service.reading import test_layouts, test_text_files
from tests.service.reading.helpers import NAMES, VALUES, read, refusal, table, workbook

SHEET = workbook(data=[NAMES, *VALUES.tolist()])


def repacked(content, member, change):
    source, target = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in source.namelist():
            archive.writestr(
                name, change(source.read(name)) if member in name else source.read(name)
            )
    return target.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        table(),
        test_layouts.SAME["long with codes and flags"],
        test_layouts.SAME["across"],
        test_layouts.SAME["json records"],
        json.dumps(VALUES.tolist()),
        SHEET,
    ],
    ids=["wide", "long", "across", "records", "rows", "workbook"],
)
def test_the_limit_counts_values_and_not_labels(content):
    assert read(content, limits={"max_values": 90}).values.size == 90
    error = refusal(content, limits={"max_values": 89})
    assert isinstance(error, LimitError)
    assert "RANKSPAN_MAX_VALUES" in error.message


def test_the_limit_on_bytes_holds_after_unpacking():
    padded = repacked(SHEET, "sheet1", lambda xml: xml + b" " * 300_000)
    for content in (gzip.compress(b"1.5\n" * 100_000), padded):
        assert len(content) < 10_000
        assert refusal(content, limits={"max_bytes": 100_000}).code == "file_too_large"


def test_a_workbook_s_declared_size_is_not_trusted():
    content = bytearray(repacked(SHEET, "sheet1", lambda xml: xml + b" " * 3_000_000))
    # The uncompressed size lies 22 bytes before the name in the central directory.
    struct.pack_into("<I", content, content.rindex(b"xl/worksheets/sheet1.xml") - 22, 100)
    assert refusal(bytes(content), limits={"max_bytes": 100_000}).code == "file_too_large"


def test_a_stray_cell_far_from_the_table_is_refused_without_filling_the_space():
    book, content = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["XFD1048576"] = 1, 2
    book.save(content)
    assert isinstance(refusal(content.getvalue()), LimitError)


def test_one_long_text_in_many_cells_counts_in_full():
    content = workbook(data=[["x" * 30_000] * 20] * 5)
    assert refusal(content, limits={"max_bytes": 1_000_000}).code == "file_too_large"


def test_a_few_rows_cannot_ask_for_a_vast_table():
    far = "t,a\n1,1.5\n2,2.5\n3,1.5\n4,0.5\n5,1.5\n6,2.5\n900000000000,2.5\n"
    assert isinstance(refusal(far, gaps="previous"), LimitError)
    diagonal = "t,key,value\n" + "".join(f"{n},k{n},1.5\n" for n in range(2000))
    assert isinstance(refusal(diagonal, keys=["key"]), LimitError)


def test_an_endless_row_is_refused():
    assert refusal("1," * 3_000_000).code == "row_too_long"


def test_a_long_file_is_read_exactly_across_its_pieces():
    values = np.random.default_rng(0).normal(size=(110_000, 3))
    text = table((f'"{n}"' for n in range(len(values))), name="t", values=values)
    np.testing.assert_array_equal(read(text).values, values)


PIECES = [
    *',;\t\n\r" -.#[]{}:%\0é',
    "\n\n",
    "NA",
    "1e400",
    "2020",
    "Q1",
    "date",
    "9" * 30,
    "01/02/03",
]
SETTINGS = [
    *({"layout": layout} for layout in ("wide", "long", "transposed")),
    *({"missing": how} for how in ("interpolate", "drop_rows", "drop_columns")),
    *({"time_column": column} for column in (False, 1, 2, [1, 2], [1, 2, 3])),
    *({"time_format": pattern} for pattern in ("excel", "%Y", "%", "%Y%Y")),
    *({"header": header} for header in (False, True, 3)),
    *({"encoding": name} for name in ("utf-16", "hex", "nonsense", "\0", "punycode")),
    *({"delimiter": mark} for mark in ("whitespace", '"', ".", "\n")),
    *({"keys": keys} for keys in ([1], [1, 2], [2, 2])),
    {"gaps": "interpolate", "repeats": "mean"},
    {"value_columns": [1]},
    {"start": "1990", "end": 2021},
    {"transform": "log_diff"},
    {"skip_rows": 2, "skip_footer": 25},
    {"table": 2},
    {"decimal": ","},
]


def damaged_cases(seed, count):
    rng = random.Random(seed)
    texts = [t for t in (test_text_files.SAME | test_layouts.SAME).values() if isinstance(t, str)]
    for _ in range(count):
        text = rng.choice(texts)[: rng.choice([20, 100, 400, 10_000])]
        for _ in range(rng.choice([0, 1, 2, 10])):
            at = rng.randrange(rng.choice([30, len(text) + 1]))
            text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 1, 8]) :]
        prepare = {}
        for setting in rng.sample(SETTINGS, rng.choice([0, 0, 1, 2])):
            prepare |= setting
        yield text, rng.random() < 0.1, prepare


def test_damaged_input_gives_finite_numbers_or_an_input_error():
    outcomes = set()
    for text, matrix, prepare in damaged_cases(seed=1, count=600):
        try:
            data = read(text, matrix=matrix, **prepare)
        except InputError as error:
            outcomes.add(error.code)
        else:
            assert np.isfinite(data.values).all()
            assert data.values.size == data.summary.n_obs * data.summary.n_series > 0
            outcomes.add("read")
    assert {"read", "ragged_rows", "not_numeric", "invalid_time"} <= outcomes
