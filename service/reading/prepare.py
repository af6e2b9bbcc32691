"""The `prepare` part of a request: what to take from the input, and how it is laid out."""

from typing import Annotated, Literal

from pydantic import Field

from worker.schema import Spec

Transform = Literal["none", "log", "diff", "log_diff"]
Name = Annotated[str, Field(max_length=2000)]
Names = Annotated[list[Name], Field(min_length=1, max_length=100_000)]
Position = Annotated[int, Field(ge=1, le=10**9)]
FewColumns = Annotated[list[Name | Position], Field(min_length=1, max_length=50)]
Whole = Annotated[int, Field(ge=-(10**15), le=10**15)]


class Prepare(Spec):
    """What to take from the input. Layout settings that are left out are detected."""

    columns: Names | None = None
    """The series to use, in this order. One key value, such as "USA", stands for all its series,
    and "0:90" for all from one name or key value to another. Left out: all, in their order."""
    exclude: Names | None = None
    """Series to leave out."""
    row_names: Names | None = None
    """For matrix series: the rows to use, in this order."""
    column_names: Names | None = None
    """For matrix series: the columns to use, in this order."""
    transform: Transform | dict[Name, Transform] = "none"
    """One transform for all series, or one for each named series (or matrix row or column)."""
    start: Name | Whole | float | None = None
    """The first time to use, such as "1991-Q1". Without dates, an observation's number from 1."""
    end: Name | Whole | float | None = None
    """The last time to use; "2019" includes all of that year."""
    frequency: Literal["annual", "semiannual", "quarterly", "monthly", "weekly", "daily"] | None = (
        None
    )
    """Which periods to keep from a table that mixes them, such as years and quarters."""
    missing: Literal["trim", "refuse", "interpolate", "previous", "drop_rows", "drop_columns"] = (
        "trim"
    )
    """`trim` cuts the ends to the common sample and refuses holes inside; `refuse` allows no
    missing value. `interpolate` and `previous` fill the holes; `drop_rows` and `drop_columns`
    leave out the times or the series that have missing values."""
    missing_marks: Annotated[list[Name], Field(max_length=50)] | None = None
    """Further marks for a missing value, such as "-1". Left out, codes like -999 count as missing
    in a file when they lie far below the rest of their series."""
    gaps: Literal["refuse", "ignore", "interpolate", "previous"] = "refuse"
    """Times that are absent: `ignore` takes the rows as consecutive; the others fill them in."""
    repeats: Literal["refuse", "first", "last", "mean"] = "refuse"
    """What to keep when a series has several values for one time."""

    encoding: Annotated[str, Field(max_length=40)] | None = None
    """The text encoding, such as "cp1251"."""
    sheet: Name | Position | None = None
    """A workbook's sheet, by name or by number from 1."""
    variable: Name | Names | None = None
    """In a MATLAB, NumPy, HDF5, TDMS or R file: the array, table or group to read, such as
    "run1/y"; or a list of arrays of one length."""
    table: Position | None = None
    """Which table to read, from 1, when the file or sheet holds several."""
    skip_rows: Annotated[int, Field(ge=0, le=10**9)] = 0
    """Lines to pass over at the top."""
    skip_footer: Annotated[int, Field(ge=0, le=10**9)] = 0
    """Lines to pass over at the bottom, not counting empty ones at the very end."""
    delimiter: Literal["whitespace"] | Annotated[str, Field(min_length=1, max_length=1)] | None = (
        None
    )
    """The character between cells, or "whitespace" for aligned text."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other one, spaces and apostrophes may group thousands."""
    header: bool | Annotated[int, Field(ge=0, le=20)] | None = None
    """Whether the table starts with a row of names, or how many such rows it has."""
    layout: Literal["wide", "long", "transposed", "calendar"] | None = None
    """`wide`: a column for each series. `long`: key columns say which series a row belongs to.
    `transposed`: time runs across the columns. `calendar`: years by months or by quarters."""
    time_column: Literal[False] | Name | Position | FewColumns | None = None
    """The column that holds the time, by name or by number from 1; several names for a time in
    parts, such as ["year", "month"]; or false when no column is a time or an index."""
    time_format: Annotated[str, Field(min_length=1, max_length=100)] | None = None
    """A strptime pattern such as "%y%m%d", or "excel" for spreadsheet day numbers."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February (true) or 2 January (false)."""
    newest_first: bool | None = None
    """True reverses input that has no dates, or only row numbers. Input with dates is always put
    in their order."""
    keys: FewColumns | None = None
    """A long or transposed table's columns that name the series. For matrix series, the key of
    the rows and then the key of the columns."""
    value_columns: Annotated[list[Name | Position], Field(min_length=1, max_length=1000)] | None = (
        None
    )
    """A long table's columns that hold the values."""
    filters: dict[Name, Name | Whole | Annotated[list[Name | Whole], Field(min_length=1)]] = Field(
        default={}, max_length=50
    )
    """Keep only the rows whose named column holds this value, or one of these."""
    name_separator: Annotated[str, Field(min_length=1, max_length=10)] | None = None
    """For matrix series in a wide table: what parts row from column in a name like gdp_USA."""
