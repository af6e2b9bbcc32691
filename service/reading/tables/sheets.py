"""Which sheet of a workbook holds the data."""

from dataclasses import dataclass

from core.errors import InputError, LimitError
from service.reading.cells import NUMBER, TEXT, TIME
from service.reading.context import Reading, shown
from service.reading.files.rows import read_rows
from service.reading.files.workbooks import Sheet, read_sheets
from service.reading.frame import Frame
from service.reading.tables.layouts import table_frame
from service.reading.tables.locating import locate_table

_MOST_SHEETS = 100


@dataclass(frozen=True)
class _Attempt:
    name: str
    outcome: Frame | InputError
    account: Reading
    # About how many values the sheet holds; none for a cover or a list of codes.
    size: int

    @property
    def is_dated(self) -> bool:
        return isinstance(self.outcome, Frame) and self.outcome.times is not None


def workbook_frame(content: bytes, reading: Reading, *, matrix: bool) -> Frame:
    """The first sheet with a real table. A fault in it is not passed over for a later sheet."""
    attempts: list[_Attempt] = []
    for sheet in read_sheets(content, reading)[:_MOST_SHEETS]:
        if sheet.text.content:
            attempts.append(_attempt(sheet, reading.scratch(), matrix=matrix))
        if sum(attempt.size for attempt in attempts) > 2 * reading.max_values:
            break
    if not attempts:
        raise reading.error("empty_input", "The workbook holds no data.")
    largest = max(attempt.size for attempt in attempts)
    tables = [a for a in attempts if 4 * a.size >= largest or (a.is_dated and a.size >= 20)]
    if not largest:
        tables = [a for a in attempts if isinstance(a.outcome, Frame)] or attempts
    name, outcome = tables[0].name, tables[0].outcome
    if isinstance(outcome, InputError):
        message = f"In sheet {shown(name)}: {outcome.message}"
        raise InputError(
            outcome.code, message, field=outcome.field, column=outcome.column, row=outcome.row
        )
    reading.adopt(tables[0].account)
    reading.detect(sheet=name)
    for other in attempts:
        if other is not tables[0]:
            reading.drop(f"sheet {shown(other.name)}", "another sheet was read")
    if len(tables) > 1:
        reading.warn(
            "several_sheets",
            f"Several sheets hold tables. The first, {shown(name)}, was read; choose another with "
            "prepare.sheet.",
        )
    return outcome


def _attempt(sheet: Sheet, account: Reading, *, matrix: bool) -> _Attempt:
    outcome: Frame | InputError
    size, wordy = 0, False
    try:
        table = locate_table(read_rows(sheet.text, account, ","), account, typed=True)
        numeric = sum(column.role == NUMBER for column in table.columns)
        size = len(table.lines) * numeric
        roles = [column.role for column in table.columns]
        wordy = numeric <= 1 and TEXT in roles and TIME not in roles
        outcome = table_frame(table, account, matrix=matrix)
    except LimitError:
        raise
    except InputError as failure:
        outcome = failure
        if not size and "header" in account.detected:
            size = sheet.text.content.count(b",")
    # A list of codes may have years in it, but no series beside them.
    is_list = wordy and "keys" not in account.detected
    return _Attempt(sheet.name, outcome, account, 0 if is_list else size)
