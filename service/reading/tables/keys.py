"""The columns that say which series a row belongs to."""

from collections.abc import Sequence

import numpy as np

from service.reading.cells import EMPTY
from service.reading.context import Reading
from service.reading.tables.table import Codes, Column, Table, combine_codes
from service.reading.words import REMARK_NAME, fold


def given_keys(table: Table, reading: Reading) -> list[Column]:
    return list(
        dict.fromkeys(table.find(key, "keys", reading) for key in reading.prepare.keys or ())
    )


def choose_keys(candidates: Sequence[Column], slots: Codes) -> list[Column]:
    """The first of the candidates that tell apart the rows with the same slot, in file order."""
    keys: list[Column] = []
    count = len(np.unique(slots))
    for column in candidates:
        if count == len(slots):
            break
        if column.role == EMPTY or REMARK_NAME.search(fold(column.name)):
            continue
        finer, firsts = combine_codes([slots, column.filled_down()[0]])
        if len(firsts) > count:
            keys.append(column)
            slots, count = finer, len(firsts)
    return sorted(keys, key=lambda column: column.position)


def key_values(keys: Sequence[Column]) -> tuple[Codes, list[tuple[str, ...]]]:
    """Each row's group, and each group's key values, in order of appearance."""
    coded = [key.filled_down() for key in keys]
    groups, firsts = combine_codes([codes for codes, _ in coded])
    columns = [[labels[code] for code in codes[firsts].tolist()] for codes, labels in coded]
    return groups, list(zip(*columns, strict=True))


def drop_descriptions(columns: Sequence[Column], reading: Reading) -> None:
    for column in columns:
        if column.role != EMPTY:
            labels = column.coded[1]
            same = f"always {labels[0][:60]!r}" if len(labels) == 1 else "neither a key nor values"
            reading.drop(f"column {column.title}", same)
