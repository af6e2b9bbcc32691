import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pytest

from tests.service.reading.helpers import (
    DAYS,
    MONTHS,
    NAMES,
    VALUES,
    YEARS,
    assert_clean,
    body,
    codes,
    read,
    refusal,
    table,
    with_line,
)


def comma(value):
    return str(value).replace(".", ",")


def zipped(**files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return content.getvalue()


CLEAN, UNDATED = table(), table(None)
ALIGNED = "".join(f"{year}{a:9}{b:9}{c:9}\n" for year, (a, b, c) in zip(YEARS, VALUES, strict=True))
SAME = {
    "undated": UNDATED,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": table(delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "doubled line ends, undated": UNDATED.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "semicolons": table(delimiter=";"),
    "decimal commas": table(delimiter=";", number=comma),
    "decimal commas, undated": table(None, ";", comma),
    "decimal commas and tabs": table(delimiter="\t", number=comma),
    "decimal commas and spaces": table(delimiter="  ", number=comma),
    "quoted decimal commas": table(number=lambda value: f'"{comma(value)}"'),
    "sep line": "sep=;\n" + table(delimiter=";"),
    "pipes": table(delimiter="|"),
    "markdown": with_line(
        "".join(f"| {line} |\n" for line in table(delimiter=" | ").splitlines()),
        2,
        "|---|:--:|--:|---|",
    ),
    "code fence": f"```csv\n{CLEAN}```\n",
    "spaces after commas": table(delimiter=", "),
    "tabs after commas": table(delimiter=",\t"),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing commas in the body": "date,a,b,c\n" + body().replace("\n", ",\n"),
    "trailing comma in the header": "date,a,b,c,\n" + body(),
    "empty first column": "".join(f",{line}\n" for line in CLEAN.splitlines()),
    "aligned": "Year   a   b   c\n" + ALIGNED,
    "aligned with a rule": "Year   a   b   c\n----  ---  ---  ---\n" + ALIGNED,
    "aligned with tabs": table(delimiter="\t\t").replace("\t\t-", "\t-"),
    "aligned with a clock": table([f"{day} 12:00:00" for day in DAYS], " "),
    "aligned date and clock": table([f"{day} 12:00" for day in DAYS], " ", name="date time"),
    "R write.csv": '"","a","b","c"\n' + body(f'"{n}"' for n in range(1, 31)),
    "R write.table": '"a" "b" "c"\n' + body((f'"{n}"' for n in range(1, 31)), " "),
    "R printed series": "   a  b  c\n" + body((f"{day:%b %Y}" for day in MONTHS), "  "),
    "pandas index": table(range(30), name=""),
    "pandas index twice": ",Unnamed: 0,a,b,c\n" + body(f"{n},{n}" for n in range(30)),
    "index and date": ",date,a,b,c\n" + body(f"{n},{day}" for n, day in enumerate(DAYS)),
    "numpy savetxt": "# a b c\n" + body(None, " ", "{:.18e}".format),
    "numpy savetxt with commas": "# Made by a script\n# a,b,c\n" + body(None),
    "comments": "# one, 1\n# two, 2\n" + with_line(CLEAN, 9, "# restarted"),
    "fortran": table(number=lambda value: f"{value:.6E}".replace("E", "D")),
    "plus signs": table(number="{:+}".format),
    "true minus": CLEAN.replace(",-", ",−"),
    "percent": table(number="{}%".format),
    "accounting": table(number=lambda v: f"${v}" if v >= 0 else f"(${-v})"),
    "euros": table(delimiter=";", number=lambda value: f"{comma(value)}\xa0€"),
    "title": "Prices, 1980 to 2009\n\n" + CLEAN,
    "title without a blank": "Table 3: Prices\n" + CLEAN,
    "padded title": "Prices,,,\nUnit:,percent,,\nRows:,30,,\n" + CLEAN,
    "padded settings, undated": "Rate,100,\nGain,2,\n" + UNDATED,
    "many settings": "".join(f"setting {n},{n}\n" for n in range(60)) + UNDATED,
    "units": with_line(CLEAN, 2, ",kg,m/s,%"),
    "units, undated": with_line(UNDATED, 2, "[kg],[m],[s]"),
    "groups above names": ",real,,nominal\n" + CLEAN,
    "descriptions": with_line(with_line(CLEAN, 2, "Decimals,2,2,2"), 3, "Unit,EUR,EUR,EUR"),
    "three header rows": "Price,a,b,c\nTicker,X,X,X\nDate,,,\n" + body(DAYS),
    "logger": '"TOA5","Site","CR1000","7","Std.32","CPU:x","1","Table1"\n'
    '"TIMESTAMP","RECORD","a","b","c"\n"TS","RN","V","degC","mm"\n"","","Avg","Smp","Tot"\n'
    + body(f'"2020-01-01 00:{n:02}:00",{n + 500}' for n in range(30)),
    "empty rows": with_line(with_line(CLEAN, 5, ""), 9, ",,,") + ",,,\n\n",
    "empty row below the header": with_line(CLEAN, 2, ""),
    "footer": CLEAN + "\nSource: Statistics Office, 2019\n(1) provisional\n",
    "footer without a blank": UNDATED + "Source: Office, 2019\n",
    "totals": CLEAN + "Total,1.5,2.5,3.5\n",
    "totals, undated": UNDATED + "Total,2.5,3.5\n",
    "subtotal": with_line(CLEAN, 12, "Average,1.5,2.5,3.5"),
    "repeated header": with_line(CLEAN, 12, "date,a,b,c"),
    "constant text": "date,unit,a,b,c\n" + body(f"{year},kg" for year in YEARS),
    "time last": "a,b,c,date\n"
    + "".join(f"{line},{day}\n" for line, day in zip(body(None).split(), DAYS, strict=True)),
    "newest first": "date,a,b,c\n" + "".join(reversed(body().splitlines(keepends=True))),
    "trailing minus": table(number=lambda value: f"{abs(value)}{'-' * (value < 0)}"),
    "each line in quotes": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "a remark that no row has": "date,a,b,c,Comment\n" + body(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(data=CLEAN),
}


@pytest.mark.parametrize("name", SAME)
def test_each_way_of_saving_gives_the_clean_result(name):
    data = read(SAME[name])
    assert_clean(data)
    assert not data.notices


@pytest.mark.parametrize("name", SAME)
def test_the_reported_settings_give_the_same_result(name):
    assert_clean(read(SAME[name], **read(SAME[name]).summary.prepare))


@pytest.mark.parametrize(
    "text",
    [
        body(None),
        body(),
        ALIGNED,
        body(DAYS, "\t"),
        body(None, ";", comma),
        "Mink and muskrat\n\n" + ALIGNED,
        body(np.arange(30) * 0.25),
        "".join(f"   {line}\n" for line in body(None, "   ", "{:.7e}".format).splitlines()),
    ],
)
def test_without_a_header_no_row_is_lost(text):
    assert_clean(read(text), ["y1", "y2", "y3"])


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("Year,10,11,12\n" + body(), ["10", "11", "12"]),
        ("Date,0.25,0.5,1\n" + body(DAYS), ["0.25", "0.5", "1"]),
        ("Date,2001,2002,2003\n" + body(DAYS), ["2001", "2002", "2003"]),
        (",0,1,2\n" + body(range(30)), ["0", "1", "2"]),
        ("0,1,2\n" + body(None), ["0", "1", "2"]),
        ("x,NA,007\n" + body(None), ["x", "NA", "007"]),
        ('"=1+1","<b>, ""x""",Größe 气温\n' + body(None), ["=1+1", '<b>, "x"', "Größe 气温"]),
        ('date,"two\nlines",b,c\n' + body(), ["two\nlines", "b", "c"]),
        ("Year  real gdp  money stock  rate\n" + ALIGNED, ["real gdp", "money stock", "rate"]),
        (",gdp,,ir\ndate,US,DE,US\n" + body(), ["gdp_US", "gdp_DE", "ir_US"]),
        ("a,a,c\n" + body(None), ["a", "a (2)", "c"]),
        ("T,index,period\n" + body(None), ["T", "index", "period"]),
    ],
)
def test_names_stay_as_written(text, names):
    assert_clean(read(text), names)


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1252", ["Größe", "Température", "Año"]),
        ("cp1251", ["Инфляция", "Безработица", "Валовой продукт"]),
        ("cp932", ["国内総生産", "消費者物価指数", "完全失業率です"]),
        ("cp850", ["Größe", "Zürich", "Köln"]),
    ],
)
def test_code_pages_are_guessed_with_a_warning(encoding, names):
    content = (",".join(names) + "\n" + body(None)).encode(encoding)
    assert_clean(data := read(content), names)
    assert codes(data) == ["encoding_guessed"]
    assert not read(content, encoding=encoding).notices


def test_a_stray_byte_does_not_spoil_utf8():
    content = "Größe,Zürich,caf".encode() + b"\xe9\n" + body(None).encode()
    assert_clean(read(content), ["Größe", "Zürich", "café"])


@pytest.mark.parametrize(
    ("delimiter", "cells"),
    [
        (",", ['"1,234.5"', '"-12,345,678"', "12"]),
        (";", ["1.234,5", "-12.345.678", "12"]),
        (";", ["1 234,5", "-12\u202f345\u202f678", "12"]),
        (";", ["1'234.5", "-12’345’678", "12"]),
        ("\t", ["1,234.5", "-1,23,45,678", "12"]),
    ],
)
def test_thousands_separators(delimiter, cells):
    text = f"year{delimiter}a\n" + "".join(
        f"{2000 + n}{delimiter}{c}\n" for n, c in enumerate(cells)
    )
    assert read(text).values.ravel().tolist() == [1234.5, -12345678, 12]


def test_a_column_that_could_go_both_ways_follows_the_others():
    assert read("a;b\n1.234;1,5\n987;2,5\n").values.tolist() == [[1234, 1.5], [987, 2.5]]
    assert read("a;b\n1.234;1.5\n987;2.5\n").values.tolist() == [[1.234, 1.5], [987, 2.5]]


@pytest.mark.parametrize("text", ["a;b\n1.234;5\n987;6\n", "a\tb\n1,234\t5\n2,345\t6\n"])
def test_an_ambiguous_mark_is_refused_until_it_is_set(text):
    assert refusal(text).field == "prepare.decimal"
    assert {read(text, decimal=mark).values[0, 0] for mark in ".,"} == {1.234, 1234}


def test_values_that_look_like_years_are_no_header():
    values = np.round(VALUES + 2000).astype(int)
    values[0] = values[9] = 1999, 2000, 2001
    np.testing.assert_array_equal(read(table(None, values=values)).values, values)


def test_one_column():
    for text in ("a\n1,5\n-2,25\n3,75\n", "1,5\n-2,25\n3,750\n4\n", "my data\n1.5\n-2.25\n3.75\n"):
        assert read(text).values[:3].tolist() == [[1.5], [-2.25], [3.75]]
    assert refusal("7,5\n2,25\n3,75\n").code == "ambiguous_delimiter"
    assert read("7,5\n2,25\n3,75\n", delimiter=",").values.shape == (3, 2)


def test_blank_stretches_in_aligned_text_are_missing_values():
    lines = ALIGNED.splitlines()
    lines[0] = lines[0][:13] + " " * 9 + lines[0][22:]
    np.testing.assert_array_equal(read("\n".join(lines)).values, VALUES[1:])


def test_flags_are_ignored_but_multipliers_are_not():
    for flag in (" p", " (e)", "*", "¹"):
        data = read(f"a,b\n1.5,2\n2.5{flag},1\n")
        assert (data.values[1, 0], codes(data)) == (2.5, ["flags_ignored"])
    for suffix in (" bn", "k", " m", "_0"):
        assert refusal(f"a,b\n1.5,2\n2.5{suffix},1\n3.5,4\n").code == "not_numeric"


SECOND = body(values=VALUES + 1)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN + "\nAnother table\ndate,a,b,c\n" + SECOND,
        CLEAN + "date,a,b,c\n" + SECOND,
        CLEAN + "\ndate,d,e,f\n" + SECOND,
        CLEAN + "date,d,e,f\n" + SECOND,
        UNDATED + "\na,b,c\n" + body(None, values=VALUES + 1),
        UNDATED + "\nRun 2\n" + body(None, values=VALUES + 1),
        UNDATED + "\n" + SECOND,
    ],
)
def test_a_second_table_is_never_glued_on(text):
    assert_clean(data := read(text))
    assert codes(data) == ["several_tables"]
    np.testing.assert_array_equal(read(text, table=2).values, VALUES + 1)
    assert refusal(text, table=3).field == "prepare.table"


def test_tables_side_by_side_must_share_their_times():
    text = "date,a,,date,b\n" + "".join(f"{DAYS[n]},1.5,,{DAYS[n + 1]},2.5\n" for n in range(9))
    assert refusal(text).code == "several_time_columns"


@pytest.mark.parametrize("row", [2, 3, 17, 31])
@pytest.mark.parametrize(
    ("text", "line", "code", "column"),
    [
        (UNDATED, "1.5,oops,2.5", "not_numeric", "b"),
        (UNDATED, "oops,1.5,2.5", "not_numeric", "a"),
        (UNDATED, "1.5,2.5,inf", "not_numeric", "c"),
        (UNDATED, "1.5,2.5,1e999", "not_numeric", "c"),
        (UNDATED, "1.5,2.5", "ragged_rows", None),
        (UNDATED, "1.5,2.5,3.5,4.5", "ragged_rows", None),
        (UNDATED, '1.5,"2.5,3.5', "unclosed_quote", None),
        (CLEAN, "{year},1.5,about 2,2.5", "not_numeric", "b"),
        (CLEAN, "{year},no,no,no", "not_numeric", "a"),
        (CLEAN, "{year},1.5", "ragged_rows", None),
        (CLEAN, "19x0,1.5,2.5,3.5", "invalid_time", "date"),
        (CLEAN, ",1.5,2.5,3.5", "invalid_time", "date"),
    ],
)
def test_a_faulty_row_is_named(text, line, code, column, row):
    error = refusal(with_line(text, row, line.format(year=1978 + row), replace=True))
    assert (error.code, error.column, error.row) == (code, column, row)
    assert str(row) in error.message


@pytest.mark.parametrize("row", [3, 17, 31])
def test_words_in_a_single_column_do_not_end_it(row):
    text = with_line("a\n" + body(None, values=VALUES[:, :1]), row, "oops", replace=True)
    assert (refusal(text).code, refusal(text).row) == ("not_numeric", row)


@pytest.mark.parametrize("header", ["a,b", "a,b,c,d"])
def test_a_header_of_another_width_is_refused(header):
    assert refusal(f"{header}\n{body(None)}").code == "ragged_rows"


def test_a_faulty_column_may_be_left_out():
    text = with_line(UNDATED, 5, f"{VALUES[3, 0]},oops,{VALUES[3, 2]}", replace=True)
    np.testing.assert_array_equal(read(text, exclude=["b"]).values, VALUES[:, ::2])


def test_text_columns_are_dropped_with_a_warning():
    text = "date,note,a,b,c\n" + body(f"{year},{'wet' if year % 3 else 'dry'}" for year in YEARS)
    assert_clean(data := read(text))
    assert codes(data) == ["text_dropped"]
    assert refusal(text, columns=["note", "a"]).column == "note"


def test_unlabelled_totals_are_noticed():
    assert_clean(read(UNDATED + body(None, values=VALUES.sum(axis=0, keepdims=True).round(2))))


def test_skipping_rows_by_hand():
    text = "1,2,3\n4,5,6\n" + UNDATED + "7,8\n\n"
    assert_clean(read(text, skip_rows=2, skip_footer=1))


def test_the_header_can_be_asserted_or_denied():
    assert_clean(read("7,2,5\n" + body(None), header=True), ["7", "2", "5"])
    assert len(read("0,1,2\n" + body(None), header=False).values) == 31


@pytest.mark.parametrize("content", ["", "\n \n", ",".join(NAMES), "\ufeff", "[]", "{}"])
def test_empty_files(content):
    assert refusal(content).code == "empty_input"


@pytest.mark.parametrize(
    "content",
    [
        b"%PDF-1.7 1,2",
        b"<!DOCTYPE html>\n1,2\n3,4",
        bytes(range(256)) * 4,
        gzip.compress(CLEAN.encode())[:-20],
        b"PK\x03\x04 broken",
        b"\xd0\xcf\x11\xe0 broken",
        zipped(one=CLEAN, two=CLEAN),
    ],
    ids=range(7),
)
def test_other_files_are_refused(content):
    assert refusal(content).code == "unreadable_file"
