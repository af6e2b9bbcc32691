"""The series that `prepare` asks for, and their arrangement as a matrix."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from core.checks import quote_names
from core.errors import InputError
from service.reading.context import Reading, shown
from service.reading.frame import Frame, Series
from service.reading.naming import expanded, lookup, require_known

_SEPARATORS = ("_", ".", ":", "|", "/", " - ", "-", ",", " ")
_MOST_CUTS = 6


def select(frame: Frame, reading: Reading) -> Frame:
    prepare, known = reading.prepare, lookup(frame.series)
    chosen = list(range(len(frame.series)))
    if prepare.columns:
        words = expanded(prepare.columns, known, frame.series)
        require_known(words, known, frame, "columns", reading)
        word, count = Counter(words).most_common(1)[0]
        if count > 1:
            message = f"prepare.columns names {shown(word)} twice."
            raise reading.error("duplicate_name", message, "columns", column=word)
        chosen = list(dict.fromkeys(at for word in words for at in known[word]))
    if prepare.exclude:
        # A column of text or times is gone already, and may be named too.
        gone = {item.what for item in reading.dropped}
        gone |= {f"column {shown(str(reading.detected.get('time_column')))}"}
        words = [word for word in prepare.exclude if f"column {shown(word)}" not in gone]
        words = expanded(words, known, frame.series)
        require_known(sorted(words), known, frame, "exclude", reading)
        excluded = {at for word in words for at in known[word]}
        chosen = [at for at in chosen if at not in excluded]
    for side, setting in enumerate(("row_names", "column_names")):
        if wanted := getattr(prepare, setting):
            cells = {at: frame.series[at].parts for at in chosen if not frame.series[at].beside}
            present = list(dict.fromkeys(parts[side] for parts in cells.values()))
            if absent := sorted(set(wanted) - set(present)):
                message = f"prepare.{setting} names {shown(absent[0])}, but there are only "
                raise reading.error(
                    "unknown_column", f"{message}{quote_names(present, 20)}.", setting
                )
            kept = set(wanted)
            chosen = [at for at in chosen if at not in cells or cells[at][side] in kept]
    if all(frame.series[at].beside for at in chosen):
        raise reading.error("empty_input", "No series is left.", "exclude")
    named = set(reading.regressors)
    chosen += sorted({at for at, one in enumerate(frame.series) if one.name in named} - set(chosen))
    left_out = [frame.series[at].name for at in sorted(set(range(len(frame.series))) - set(chosen))]
    if left_out:
        reading.drop(f"series {quote_names(left_out)}", "not chosen in prepare")
    return frame.columns(chosen)


def with_matrix_parts(frame: Frame, reading: Reading) -> Frame:
    """Give each series that may be chosen a row and a column as its two parts, or set it beside."""
    named = set(reading.regressors)
    dummies = {frame.series[at].name for at in frame.dummies()} - named
    if not dummies or _fills_a_grid(_set_beside(frame, named), reading.scratch()):
        return _with_parts(_set_beside(frame, named), reading)
    frame = _with_parts(_set_beside(frame, named | dummies), reading)
    cells = [one.parts for one in frame.series if not one.beside and len(one.parts) == 2]
    rows, columns = ({parts[side] for parts in cells} for side in (0, 1))
    placed = {
        one.name
        for one in frame.series
        if len(one.parts) == 2 and one.parts[0] in rows and one.parts[1] in columns
    }
    return _set_beside(frame, named | (dummies - placed))


def _set_beside(frame: Frame, names: set[str]) -> Frame:
    series = [
        one if one.beside == (one.name in names) else replace(one, beside=not one.beside)
        for one in frame.series
    ]
    return replace(frame, series=series)


def _fills_a_grid(frame: Frame, reading: Reading) -> bool:
    try:
        as_grid(select(_with_parts(frame.rows(slice(0)), reading), reading), reading)
    except InputError:
        return False
    return True


def _with_parts(frame: Frame, reading: Reading) -> Frame:
    prepare = reading.prepare
    sizes = {len(one.parts) for one in _cells(frame, reading)}
    if sizes == {2} and not prepare.name_separator:
        return frame
    if min(sizes) > 2:
        raise reading.error(
            "not_a_matrix",
            f"Series like {shown(frame.names[0])} have {min(sizes)} keys, and a matrix has two. "
            "Fix the others with prepare.filters or prepare.value_columns.",
            "filters",
        )
    names = [one.short_name or one.name for one in frame.series]
    short = dict(zip(frame.names, names, strict=True))
    free = {short[one.name] for one in _cells(frame, reading)}
    wanted = {short.get(word, word) for word in prepare.columns or ()} & free or free
    wanted -= {short.get(word, word) for word in prepare.exclude or ()}
    best: tuple[float, str, list[tuple[str, ...]]] | None = None
    separators = [prepare.name_separator] if prepare.name_separator else _SEPARATORS
    for separator, parts in _splits(names, separators):
        pairs = {pair for pair, name in zip(parts, names, strict=True) if name in wanted}
        if not pairs or not all(row.strip() and column.strip() for row, column in pairs):
            continue
        rows, columns = ({pair[side] for pair in pairs} for side in (0, 1))
        # A full grid wins, and among full grids one with several rows and columns.
        score = len(pairs) / (len(rows) * len(columns)) + 1e-6 * (min(len(rows), len(columns)) > 1)
        if best is None or score > best[0]:
            best = score, separator, [(row.strip(), column.strip()) for row, column in parts]
    if best is None:
        odd = next((n for n in names if n in wanted and separators[0] not in n), names[0])
        raise reading.error(
            "not_a_matrix",
            f"A matrix series needs a long table with two keys, or names like 'gdp_USA' that give "
            f"a row and a column; {shown(odd)} does not. Set prepare.name_separator or "
            "prepare.keys, or leave it out with prepare.exclude.",
            "name_separator",
            column=odd,
        )
    reading.detect(name_separator=best[1])
    series = [replace(one, parts=pair) for one, pair in zip(frame.series, best[2], strict=True)]
    return replace(frame, series=series)


def _splits(
    names: list[str], separators: Sequence[str]
) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    """Each name cut at its last separator, at its first, and where both sides recur the most."""
    for separator in separators:
        yield separator, [name.rpartition(separator)[::2] for name in names]
        yield separator, [name.partition(separator)[::2] for name in names]
        if not all(separator in name for name in names):
            continue
        cuts = [
            [(separator.join(p[:at]), separator.join(p[at:])) for at in range(len(p) - 1, 0, -1)]
            for p in (name.split(separator, _MOST_CUTS) for name in names)
        ]
        rows, columns = (Counter(cut[side] for own in cuts for cut in own) for side in (0, 1))
        uses = {cut: rows[cut[0]] * columns[cut[1]] for own in cuts for cut in own}
        yield separator, [max(own, key=uses.__getitem__) for own in cuts]


def _cells(frame: Frame, reading: Reading) -> list[Series]:
    if cells := [one for one in frame.series if not one.beside]:
        return cells
    message = f"No series is left for the matrix beside the regressors {quote_names(frame.names)}."
    raise reading.error("not_a_matrix", message)


def as_grid(frame: Frame, reading: Reading) -> tuple[Frame, list[str], list[str]]:
    """The matrix's series row by row, with the names of the rows and of the columns."""
    prepare, cells = reading.prepare, _cells(frame, reading)
    rows = list(dict.fromkeys(prepare.row_names or (one.parts[0] for one in cells)))
    columns = list(dict.fromkeys(prepare.column_names or (one.parts[1] for one in cells)))
    places = {one.parts: at for at, one in enumerate(frame.series) if not one.beside}
    if len(places) < len(cells):
        twice = next(one for one in cells if frame.series[places[one.parts]] is not one)
        message = f"Several series are in the place of {shown(twice.name)} in the matrix."
        raise reading.error("not_a_matrix", message, "keys", column=twice.name)
    for row, column in product(rows, columns):
        if (row, column) not in places:
            raise reading.error(
                "incomplete_matrix",
                f"The matrix has no series in row {shown(row)} and column {shown(column)}. "
                "Choose a full set with prepare.row_names and prepare.column_names.",
                "column_names",
                column=f"{row}_{column}",
            )
    return frame.columns([places[cell] for cell in product(rows, columns)]), rows, columns
