"""A script: a workbook on standard input, its sheets as CSV on standard output.

It runs in a process of its own because a few bytes of workbook can make the parser ask for more
memory than there is, which ends the process. It imports nothing of the project, to start quickly.
Each sheet is a NUL, a line of JSON with its number and name, then its rows.
"""

import csv
import datetime
import io
import json
import resource
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

TOO_LARGE, TOO_MANY_CELLS, UNREADABLE = 3, 4, 5
_ONE_LINE = str.maketrans("\r\n\0", "   ")


def cell_text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds()).replace(".", decimal)
    return str(value).translate(_ONE_LINE)


def dump(wanted: str | int | None, decimal: str, max_cells: int, max_bytes: int) -> int:
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    output = io.TextIOWrapper(sys.stdout.buffer, "utf-8", "replace", newline="")
    writer = csv.writer(output, lineterminator="\n")
    for number, about in enumerate(workbook.sheets_metadata, 1):
        output.write("\0" + json.dumps([number, about.name]) + "\n")
        visible = about.visible == SheetVisibleEnum.Visible
        chosen = visible if wanted is None else wanted in (number, about.name)
        if not chosen or about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_index(number - 1)
        if sheet.start is None:
            continue
        if sheet.height * sheet.width > max_cells:
            return TOO_MANY_CELLS
        for row in sheet.iter_rows():
            cells = [cell_text(value, decimal) for value in row]
            max_bytes -= sum(map(len, cells)) + len(cells)
            if max_bytes < 0:
                return TOO_LARGE
            writer.writerow(cells)
    output.flush()
    return 0


if __name__ == "__main__":
    memory, *arguments = json.loads(sys.argv[1])
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # A lower limit may be in force already.
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_AS, (memory, memory))
    try:
        status = dump(*arguments)
    except MemoryError:
        status = TOO_MANY_CELLS
    except BaseException as error:  # The parser's panics are not Exceptions.
        status = TOO_MANY_CELLS if "limit exceeded" in str(error) else UNREADABLE
    sys.exit(status)
