"""The series that a file holds, before any is chosen or cleaned.

A file that cannot be read whole, as for a hole in one series, can still be listed, so that a user
can choose the series that can.
"""

from contextlib import suppress

from core.errors import InputError
from service.intake.request import Request
from service.reading.context import Reading
from service.reading.reader import file_frame
from service.reading.selection import with_matrix_parts
from worker.schema import Record
from worker.settings import Limits


class SeriesList(Record):
    names: list[str]
    row_names: list[str]
    """For matrix series, as are `column_names`. Empty where the names form no table."""
    column_names: list[str]


def list_series(request: Request, *, matrix: bool, limits: Limits) -> SeriesList:
    if request.file is None:
        raise InputError("not_applicable", "Only a file's series can be listed.", field="series")
    reading = Reading(
        request.body.prepare,
        limits.max_values,
        limits.max_body_bytes,
        regressors=request.regressors,
        runs=None if matrix else request.runs,
    )
    frame = file_frame(request.file, reading, matrix=matrix)
    cells: list[tuple[str, ...]] = []
    if matrix:
        with suppress(InputError):
            placed = with_matrix_parts(frame, reading).series
            cells = [one.parts for one in placed if not one.beside and len(one.parts) == 2]
    rows, columns = (list(dict.fromkeys(cell[side] for cell in cells)) for side in (0, 1))
    return SeriesList(names=frame.names, row_names=rows, column_names=columns)
