"""The columns that say which series a row belongs to."""

from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from service.reading.cells import EMPTY
from service.reading.context import Reading
from service.reading.tables.table import Codes, Column, Table, combine_codes
from service.reading.words import is_remark

_MOST_CANDIDATES, _MOST_KEYS = 100, 12


def given_keys(table: Table, reading: Reading) -> list[Column]:
    return list(
        dict.fromkeys(table.find(key, "keys", reading) for key in reading.prepare.keys or ())
    )


def choose_keys(candidates: Sequence[Column], slots: Codes) -> list[Column]:
    """The fewest of the earliest candidates that tell apart the rows with the same slot."""

    def count_groups(keys: Sequence[Column]) -> int:
        return len(combine_codes([slots, *(key.filled_down()[0] for key in keys)])[1])

    keys: list[Column] = []
    count = int(slots.max()) + 1
    # "Status" may be a key, as in marital status, but only if nothing else will do.
    for column in sorted(candidates[:_MOST_CANDIDATES], key=lambda c: is_remark(c.name)):
        if count == len(slots) or len(keys) == _MOST_KEYS:
            break
        if column.role == EMPTY or (is_remark(column.name) and count > 0.75 * len(slots)):
            continue
        if (finer := count_groups([*keys, column])) > count:
            keys.append(column)
            count = finer
    for key in keys[:-1]:
        if count_groups([other for other in keys if other is not key]) == count:
            keys.remove(key)
    return sorted(keys, key=lambda column: column.position)


def _same_when_composed(codes: Codes, labels: list[str]) -> tuple[Codes, list[str]]:
    """An accent may be part of its letter or follow it; the first spelling stands for both."""
    firsts: dict[str, int] = {}
    same = [firsts.setdefault(normalize("NFC", label), at) for at, label in enumerate(labels)]
    return np.array(same, np.int32)[codes], labels


def key_values(keys: Sequence[Column]) -> tuple[Codes, list[tuple[str, ...]]]:
    """Each row's group, and each group's key values, in order of appearance."""
    coded = [_same_when_composed(*key.filled_down()) for key in keys]
    groups, firsts = combine_codes([codes for codes, _ in coded])
    columns = [[labels[code] for code in codes[firsts].tolist()] for codes, labels in coded]
    return groups, list(zip(*columns, strict=True))


def descriptions(columns: Sequence[Column], groups: Codes) -> list[dict[str, str]]:
    """Each group's value in the columns of words that differ between groups but not within."""
    firsts = np.unique(groups, return_index=True)[1]
    found: list[dict[str, str]] = [{} for _ in firsts]
    for column in [c for c in columns if c.has_words and not is_remark(c.name)][:_MOST_KEYS]:
        codes, labels = column.filled_down()
        if len(set(labels) - {""}) > 1 and (codes == codes[firsts][groups]).all():
            for own, code in zip(found, codes[firsts].tolist(), strict=True):
                own[column.title] = labels[code]
    return found


def drop_descriptions(columns: Sequence[Column], reading: Reading) -> None:
    for column in columns:
        if column.role != EMPTY:
            labels = column.coded[1]
            same = f"always {labels[0][:60]!r}" if len(labels) == 1 else "neither a key nor values"
            reading.drop(f"column {column.title}", same)
