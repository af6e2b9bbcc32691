"""A scan's result in sentences and tables, for the report and the command line."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import groupby

from core.codes import meaning_of
from service.presenting.answer import counted, listed, show_estimate, what_was_read
from service.presenting.report.page import Table
from service.presenting.report.tables import sentences
from service.presenting.text import MISSING, shorten
from worker.scan import ScanResult, ScanRow
from worker.scan.result import DISCOVERY_RATE

_MOST_ESTIMATES = 6
_ESTIMATED = {"hankel": "order", "johansen": "rank", "mecm": "pair of ranks", "banded": "bandwidth"}


def estimated(result: ScanResult) -> str:
    return _ESTIMATED.get(result.model, "estimate")


def noun(result: ScanResult) -> str:
    """What one row is."""
    over = result.over
    if over.combinations:
        return {1: "column", 2: "pair", 3: "triple"}.get(over.combinations, "combination")
    return "window" if over.window else "group"


def is_found(row: ScanRow) -> bool:
    return row.q_value is not None and row.q_value < DISCOVERY_RATE


def is_tested(result: ScanResult) -> bool:
    return any(row.p_value is not None for row in result.rows)


def estimate_counts(result: ScanResult) -> list[tuple[str, int]]:
    """The commonest first."""
    made = (show_estimate(row.estimate) for row in result.rows if row.estimate is not None)
    return Counter(made).most_common()


def headline(result: ScanResult) -> str:
    rows, counts = counted(len(result.rows), noun(result)), estimate_counts(result)
    opening = "" if result.complete else "An unfinished scan. "
    if not counts:
        return f"{opening}There is no estimate among {rows}."
    if is_tested(result) and not result.over.window:
        found = sum(map(is_found, result.rows))
        verb = "rejects" if found < 2 else "reject"
        return (
            f"{opening}Of {rows}, {f'{found:,}' if found else 'none'} {verb} "
            f"{estimated(result)} 0 at a false discovery rate of {DISCOVERY_RATE:.0%}."
        )
    commonest, count = counts[0]
    if count == len(result.rows) > 1:
        return f"{opening}The {estimated(result)} is {commonest} in all {rows}."
    return f"{opening}The {estimated(result)} is {commonest} in {count:,} of {rows}."


def summary(result: ScanResult) -> Iterator[str]:
    counts, tested = estimate_counts(result), is_tested(result)
    if not result.complete:
        yield f"It stopped after {len(result.rows):,} of {counted(result.total, noun(result))}."
    if len(counts) > 1 or (counts and tested and not result.over.window):
        shown = [f"{estimate} in {count:,}" for estimate, count in counts[:_MOST_ESTIMATES]]
        if rest := sum(count for _, count in counts[_MOST_ESTIMATES:]):
            shown.append(f"another in {rest:,}")
        yield f"Taken one at a time, the {estimated(result)} is {listed(shown)}."
    if result.over.window and len(counts) > 1:
        yield "An estimate can change by chance alone, and windows that overlap err together."
    elif tested and not result.over.window and len(result.rows) > 1:
        yield "Among many tests some reject by chance: go by the q-value, which allows for that."


def scope(result: ScanResult) -> str:
    return f"{'In all groups, read' if result.over.groups else 'Read'} {what_was_read(result.data)}"


def _probability(value: float | None) -> str:
    return MISSING if value is None else f"{value:.2g}" if value else "< 1e-300"


def _outcome(row: ScanRow) -> str:
    return "refused" if row.estimate is None else show_estimate(row.estimate)


def title_of(row: ScanRow, result: ScanResult) -> str:
    if result.over.combinations:
        return ", ".join(shorten(name, 28) for name in row.names)
    return f"{row.start} to {row.end}" if row.group is None else shorten(row.group)


def ranked(result: ScanResult) -> Sequence[ScanRow]:
    """The strongest evidence first, where there are tests; windows keep their order."""
    if result.over.window:
        return result.rows
    return sorted(result.rows, key=lambda row: 2 if row.p_value is None else row.p_value)


def _cut_note(most: int, count: int) -> str:
    if count <= most:
        return ""
    return f"The first {most:,} of {count:,}; the CSV and JSON have all rows."


def rows_table(result: ScanResult, most: int) -> Table:
    rows, tested = ranked(result)[:most], is_tested(result)
    columns = {noun(result): [title_of(row, result) for row in rows]}
    if result.over.groups:
        columns["sample"] = [f"{r.start} to {r.end}" if r.start else MISSING for r in rows]
    columns[estimated(result)] = [_outcome(row) for row in rows]
    if any(row.support for row in rows):
        columns["support"] = [row.support.level if row.support else MISSING for row in rows]
    if tested:
        columns["p-value"] = [_probability(row.p_value) for row in rows]
        columns["q-value"] = [_probability(row.q_value) for row in rows]
    columns["warnings"] = [row.error.code if row.error else ", ".join(row.warnings) for row in rows]
    marked = [at for at, row in enumerate(rows) if is_found(row)]
    marks = f"Marked rows have a q-value under {DISCOVERY_RATE:g}, and count as found."
    return Table(
        "",
        list(columns),
        list(zip(*columns.values(), strict=True)),
        sentences(marks if marked else "", _cut_note(most, len(result.rows))),
        text_columns=len(columns),
        marked_rows=marked,
    )


def spells_table(result: ScanResult, most: int) -> Table:
    """Runs of windows with one estimate."""
    spells = [(outcome, list(run)) for outcome, run in groupby(result.rows, _outcome)]
    return Table(
        "",
        ["windows ending from", "to", estimated(result), "windows"],
        [[str(run[0].end), str(run[-1].end), what, f"{len(run):,}"] for what, run in spells[:most]],
        _cut_note(most, len(spells)),
        text_columns=2,
    )


def warnings_table(result: ScanResult) -> Table:
    counts = Counter(code for row in result.rows for code in set(row.warnings))
    return Table(
        "Warnings in the rows",
        ["warning", "what it means", f"{noun(result)}s"],
        [
            [code, meaning_of(code), f"{count:,}"]
            for code, count in sorted(counts.items(), key=lambda c: (-c[1], c))
        ],
        "An estimate of one row alone names the series and the remedy.",
        text_columns=2,
    )
