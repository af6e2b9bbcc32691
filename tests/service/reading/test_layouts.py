import json
from datetime import datetime

import numpy as np
import pytest

from tests.service.reading.helpers import (
    DAYS,
    MONTHS,
    NAMES,
    VALUES,
    YEARS,
    assert_clean,
    codes,
    read,
    refusal,
    table,
    with_line,
    workbook,
)

ROWS, COLUMNS = VALUES.tolist(), VALUES.T.tolist()
CUBE = np.round(np.random.default_rng(8).normal(9, 2, (30, 2, 3)), 2)
CELLS = [
    (i, j, row, column) for i, row in enumerate(["gdp", "ir"]) for j, column in enumerate(NAMES)
]


def long(header, pattern, *, by_time=False, times=YEARS):
    cells = [(t, j) for j in range(3) for t in range(30)]
    lines = [
        pattern.format(
            time=times[t], key=NAMES[j], j=j + 1, value=ROWS[t][j], n=n, flag="pe"[n % 2]
        )
        for n, (t, j) in enumerate(sorted(cells) if by_time else cells)
    ]
    return "\n".join([header, *lines]) + "\n"


def across(corner="name", times=YEARS, label="{}", delimiter=",", cell="{}"):
    lines = [[corner, *map(str, times)]]
    lines += [
        [label.format(n), *map(cell.format, row)] for n, row in zip(NAMES, COLUMNS, strict=True)
    ]
    return "".join(delimiter.join(line) + "\n" for line in lines)


def long_cube(cells=CELLS):
    lines = [f"{YEARS[t]},{r},{c},{CUBE[t, i, j]}\n" for i, j, r, c in cells for t in range(30)]
    return "year,indicator,country,value\n" + "".join(lines)


def wide_cube(*header):
    rows = CUBE.reshape(30, 6).tolist()
    lines = [",".join(map(str, [year, *row])) for year, row in zip(YEARS, rows, strict=True)]
    return "\n".join([*header, *lines])


RECORDS = [
    {"date": str(day)} | dict(zip(NAMES, row, strict=True))
    for day, row in zip(DAYS, ROWS, strict=True)
]
STAMPS = [str(1_613_347_200_000 + 86_400_000 * n) for n in range(30)]
SHEET = [["date", *NAMES], *([day, *row] for day, row in zip(MONTHS, ROWS, strict=True))]
SAME = {
    "long": long("year,series,value", "{time},{key},{value}"),
    "long by time": long("date,name,x", "{time},{key},{value}", by_time=True, times=DAYS),
    "long, newest first": "year,series,value\n"
    + "".join(f"{YEARS[t]},{NAMES[j]},{ROWS[t][j]}\n" for t in range(29, -1, -1) for j in range(3)),
    "long with an index": long(",country,year,gdp", "{n},{key},{time},{value}"),
    "long with steps": long("id,t,y", "{key},{time},{value}", times=range(1, 31)),
    "long with unnamed years": long("k,when,y", "{key},{time},{value}"),
    "long without a header": long("", "{key} {time} {value}"),
    "long with codes and flags": long(
        "FLOW,OBS_STATUS,AREA,Area name,Area no,TIME_PERIOD,OBS_VALUE,UNIT_MULT",
        "X:1(1.0),{flag},{key},Land of {key},{j},{time},{value},{j}",
    ),
    "long with coordinates": long("site,lat,date,wind", "{key},5{j}.5,{time},{value}", times=DAYS),
    "long with a unit first": long("unit,k,year,value", "u{j},{key},{time},{value}").replace(
        "u2", "u1"
    ),
    "long from pandas melt": long(
        ",index,variable,value", "{n},{time},{key},{value}", times=range(30)
    ),
    "json in a code fence": f"```json\n{json.dumps(RECORDS)}\n```\n",
    "across": across(),
    "across without a corner": across(""),
    "across with labels": across(
        "Series,Name,Code", [f"{y} [YR{y}]" for y in YEARS], "GDP,{0},{0}X"
    ),
    "across from Stata": across("name", [f"gdp{year}" for year in YEARS]),
    "across from R": across("name", [f"X{year}" for year in YEARS]),
    "across in months": across("", [f"{day:%b-%y}" for day in MONTHS], delimiter=";"),
    "across in packed months": across("", [f"{day:%Y%m}" for day in MONTHS]),
    "across in seconds": across("time", [n / 10 for n in range(30)]),
    "across with packed keys": across("unit,geo\\time", label="PC,{}", delimiter="\t"),
    "across with flag columns": with_line(
        across("TIME", [f"{year}," for year in YEARS], cell="{},e"), 2, "GEO" + "," * 60
    ),
    "across with a heading and notes": "Title\n\n"
    + with_line(across(), 3, "Others" + "," * 30)
    + "\nSource: Office\n",
    "across in two rows": ","
    + ",".join(f"{2000 + n // 4}" * (n % 4 == 0) for n in range(30))
    + "\n"
    + across("", [f"Q{n % 4 + 1}" for n in range(30)]),
    "json body": json.dumps({"series": ROWS, "names": NAMES}),
    "json rows": json.dumps([NAMES, *ROWS]),
    "json records": json.dumps(RECORDS, indent=2),
    "json lines": "\n".join(map(json.dumps, RECORDS)),
    "json in utf-16": json.dumps(RECORDS).encode("utf-16"),
    "json columns": json.dumps({"year": YEARS} | dict(zip(NAMES, COLUMNS, strict=True))),
    "json by series": json.dumps(
        {n: dict(zip(STAMPS, c, strict=True)) for n, c in zip(NAMES, COLUMNS, strict=True)}
    ),
    "json by time": json.dumps(
        {t: dict(zip(NAMES, r, strict=True)) for t, r in zip(STAMPS, ROWS, strict=True)}
    ),
    "json split": json.dumps({"columns": NAMES, "index": YEARS, "data": ROWS}),
    "json wrapped": json.dumps({"schema": {"fields": [{"name": "a"}]}, "n": 30, "data": RECORDS}),
    "json paged": json.dumps([{"page": 1}, [{k: str(v) for k, v in r.items()} for r in RECORDS]]),
    "workbook": workbook(data=SHEET),
    "workbook with a cover": workbook(
        cover=[["Prices"], ["Version", 2]],
        empty=[],
        data=[["Title"], [], *([None, *r] for r in SHEET)],
    ),
    "workbook with a list of codes": workbook(
        structure=[["Dimension", "Position"], *(["Time", year] for year in YEARS), ["Geo", "a"]],
        data=SHEET,
    ),
    "workbook across": workbook(data=list(zip(*SHEET, strict=True))),
    "workbook with text numbers": workbook(
        data=[NAMES, *([a, str(b).replace(".", ","), c] for a, b, c in ROWS)]
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_each_layout_gives_the_clean_result(name):
    assert_clean(data := read(SAME[name]))
    assert_clean(read(SAME[name], **data.summary.prepare))


def test_a_number_can_be_the_key():
    assert_clean(read(long("Year Age Rate", "{time} {j} {value}")), ["1", "2", "3"])
    assert_clean(read(long("id,year,y", "{j},{time},{value}")), ["1", "2", "3"])


def test_a_key_may_start_with_a_digit():
    assert_clean(read(long("date,tenor,yield", "{time},{j}Y,{value}")), ["1Y", "2Y", "3Y"])


def test_row_numbers_do_not_hide_years_across_the_top():
    rows = np.tile(VALUES.T, (2, 1))
    lines = [["id", *YEARS], *([number, *row] for number, row in enumerate(rows.tolist()))]
    text = "\n".join(",".join(map(str, line)) for line in lines)
    np.testing.assert_array_equal(read(text).values, rows.T)


def test_a_panel_with_several_value_columns():
    text = "country,year,gdp,ir\n" + "".join(
        f"{name},{YEARS[t]},{CUBE[t, 0, j]},{CUBE[t, 1, j]}\n"
        for j, name in enumerate(NAMES)
        for t in range(30)
    )
    np.testing.assert_array_equal(read(text, matrix=True).values, CUBE)
    np.testing.assert_array_equal(read(text, value_columns=["ir"]).values, CUBE[:, 1])
    np.testing.assert_array_equal(read(text, filters={"country": "b"}).values, CUBE[:, :, 1])
    assert read(text, columns=["c", "gdp_a"]).summary.names == ["gdp_c", "ir_c", "gdp_a"]
    assert "'a', 'b', 'c'" in refusal(text, filters={"country": "z"}).message


def test_a_long_table_s_repeats_and_absences_are_named():
    text = SAME["long"] + "1990,b,1.0\n"
    assert (refusal(text).code, refusal(text).column) == ("repeated_time", "b")
    assert_clean(read(text, repeats="first"))
    assert read(text, exclude=["b"]).summary.names == ["a", "c"]
    error = refusal(with_line(SAME["long"], 42, None, replace=True))
    assert (error.code, error.column) == ("missing_value", "b")
    assert "1990" in error.message


def test_stacked_series_without_times_are_not_glued_together():
    text = long("series,value", "{key},{value}")
    assert refusal(text).code == "ambiguous_layout"
    assert_clean(read(text, keys=["series"]))


def test_named_rows_without_times_need_the_layout():
    text = across().partition("\n")[2]
    assert refusal(text).field == "prepare.layout"
    assert_clean(read(text, layout="transposed"))


def test_a_calendar_table_is_one_series():
    header = "Year," + ",".join(f"{day:%b}" for day in MONTHS[:12]) + ",Annual\n"
    rows = VALUES.ravel()[:36].reshape(3, 12)
    text = header + "".join(
        f"{2000 + n},{','.join(map(str, row))},9.5\n" for n, row in enumerate(rows)
    )
    data = read(text)
    np.testing.assert_array_equal(data.values.ravel(), rows.ravel())
    assert (data.summary.end, codes(data)) == ("2002-12", ["calendar_table"])
    assert read(text, layout="wide").values.shape == (3, 13)


@pytest.mark.parametrize(
    "text",
    [
        long_cube(),
        wide_cube("year,gdp_a,gdp_b,gdp_c,ir_a,ir_b,ir_c"),
        wide_cube("year,gdp.a,gdp.b,gdp.c,ir.a,ir.b,ir.c"),
        wide_cube(",gdp,,,ir,,", "year,a,b,c,a,b,c"),
        wide_cube("what,gdp,gdp,gdp,ir,ir,ir", "where,a,b,c,a,b,c", "year,,,,,,"),
        f"indicator,country,{','.join(map(str, YEARS))}\n"
        + "".join(f"{r},{c},{','.join(map(str, CUBE[:, i, j]))}\n" for i, j, r, c in CELLS),
        json.dumps({"series": CUBE.tolist(), "row_names": ["gdp", "ir"], "column_names": NAMES}),
    ],
    ids=range(7),
)
def test_matrix_series(text):
    data = read(text, matrix=True)
    np.testing.assert_array_equal(data.values, CUBE)
    assert (data.summary.row_names, data.summary.column_names) == (["gdp", "ir"], NAMES)
    chosen = read(text, matrix=True, column_names=["c", "a"], transform={"gdp": "log"})
    np.testing.assert_array_equal(chosen.values[:, 0], np.log(CUBE[:, 0, ::-2]))
    np.testing.assert_array_equal(chosen.values[:, 1], CUBE[:, 1, ::-2])


def test_matrix_names_may_hold_the_separator_and_come_in_any_order():
    data = read(wide_cube("year,real_gdp_a,ir_a,real_gdp_b,ir_b,real_gdp_c,ir_c"), matrix=True)
    assert data.summary.row_names == ["real_gdp", "ir"]
    np.testing.assert_array_equal(data.values, CUBE.reshape(30, 3, 2).transpose(0, 2, 1))


def test_a_matrix_must_be_complete():
    assert refusal(long_cube(CELLS[:-1]), matrix=True).column == "ir_c"
    assert refusal(table(), matrix=True).code == "not_a_matrix"
    assert read(long_cube(CELLS[:-1]), matrix=True, column_names=["a", "b"]).values.shape == (
        30,
        2,
        2,
    )


def test_the_first_sheet_with_a_table_is_read_with_a_warning():
    content = workbook(first=SHEET, second=[NAMES, *(VALUES + 1).tolist()])
    assert_clean(data := read(content))
    assert (codes(data), data.summary.prepare["sheet"]) == (["several_sheets"], "first")
    for sheet in ("second", 2):
        np.testing.assert_allclose(read(content, sheet=sheet).values, VALUES + 1)
    assert "'first', 'second'" in refusal(content, sheet="third").message


def test_a_workbook_s_faults_have_its_row_numbers():
    rows = [[], [], *SHEET[:5], [datetime(1998, 5, 1), 1.5, "oops", 2.5], *SHEET[6:]]
    error = refusal(workbook(data=rows))
    assert (error.code, error.column, error.row) == ("not_numeric", "b", 8)


def test_numbers_in_a_workbook_are_never_thousands():
    content = workbook(data=[["a", "b"], [1.234, "1,5"], [987, "2,5"]])
    for prepare in ({}, {"decimal": ","}):
        assert read(content, **prepare).values.tolist() == [[1.234, 1.5], [987, 2.5]]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ('{"a": [1, 2', "invalid_json"),
        ('{"a": 1}', "wrong_shape"),
        ('{"a": [1, 2, 3], "b": [1, 2]}', "ragged_rows"),
        ("[[1.5, 2], [3.5], [4.5, 5]]", "ragged_rows"),
        ('[{"a": 1.5}, {"a": true}, {"a": 2.5}]', "not_numeric"),
        ("[[1.5, 2], [null, null], [4.5, 5]]", "missing_value"),
        ("[" * 5000, "invalid_json"),
    ],
    ids=range(7),
)
def test_faulty_json(text, code):
    assert refusal(text).code == code
