"""The data and the options of each row of a scan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice
from math import comb
from typing import Any

import numpy as np

from core.adjustments.options import dummy_columns
from core.automatic import is_automatic
from core.errors import InputError
from core.sample import Time
from worker.dataset import Dataset
from worker.scan.request import Over
from worker.schema import Options
from worker.validation import suggest

# Options that name columns which are not series.
_NAMING = ("exogenous", "inputs")


@dataclass(frozen=True)
class Cut:
    """One row: the observations `span` of the `columns` of `source`. It holds no copy of them."""

    source: Dataset
    span: range
    # The series and then the columns that the options name; None for all, as they stand.
    columns: tuple[int, ...] | None
    scan_options: Options

    @property
    def shape(self) -> tuple[int, ...]:
        across = (len(self.columns),) if self.columns else self.source.values.shape[1:]
        return len(self.span), *across

    @property
    def names(self) -> list[str]:
        names = self.source.summary.names
        return [names[at] for at in self.columns] if self.columns else names

    def time_of(self, index: int) -> Time:
        return self.source.sample.time_of(self.span[index])

    def dataset(self) -> Dataset:
        """What an estimate of this row alone would be given."""
        source, rows, names = self.source, slice(self.span.start, self.span.stop), self.names
        values = source.values[rows, self.columns] if self.columns else source.values[rows]
        times = source.times and source.times[rows]
        start, end = (times[0], times[-1]) if times else (None, None)
        sizes = {"n_obs": len(values), "n_series": len(names)}
        summary = source.summary.model_copy(
            update=sizes | {"names": names, "start": start, "end": end}
        )
        values = np.ascontiguousarray(values)
        beside = None if source.beside is None else source.beside[rows]
        return replace(source, values=values, summary=summary, times=times, beside=beside)

    @cached_property
    def options(self) -> Options:
        """The scan's, without the outliers and breaks that lie outside this row."""
        dated: set[str] = set()

        def note(time: Time, option: str) -> Time:
            dated.add(option.partition(".")[0])
            return time

        self.scan_options.with_times(note)
        if not dated:
            return self.scan_options
        given = self.scan_options.model_dump(mode="json")
        inside = {name: list(self._entries_inside(given[name])) for name in dated}
        return self.scan_options.model_validate(given | inside)

    def _entries_inside(self, entries: Sequence[Any]) -> Iterator[Any]:
        times = (self.source.times or ())[self.span.start : self.span.stop]
        for entry in entries:
            time = entry["time"] if isinstance(entry, dict) else entry
            if time in times:
                yield entry
            elif isinstance(time, int) and time - 1 in self.span:
                own = time - self.span.start
                yield entry | {"time": own} if isinstance(entry, dict) else own


def fixed_names(data: Dataset, options: Options) -> dict[str, str]:
    """Each column that goes with every row, and the option that makes it so."""
    named = {option: getattr(options, option, None) for option in _NAMING}
    if hasattr(options, "exogenous") and is_automatic(options, "exogenous"):
        named["exogenous"] = dummy_columns(data.sample)
    return {n: option for option, names in named.items() if isinstance(names, list) for n in names}


def count_cuts(data: Dataset, over: Over, options: Options) -> int:
    """Raises InputError if there are none."""
    if over.combinations:
        if data.values.ndim > 2:
            message = "Matrix series cannot be combined. Scan them over windows or groups."
            raise InputError("not_applicable", message, field="over.combinations")
        available = len(_free_and_fixed(data, options)[0])
        if over.combinations > available:
            message = f"over.combinations is {over.combinations}, but there are {available} series."
            raise InputError("invalid_field", message, field="over.combinations")
        return comb(available, over.combinations)
    if over.window and over.window > len(data.values):
        message = f"over.window is {over.window:,}; there are {len(data.values):,} observations."
        raise InputError("too_short", message, field="over.window")
    return len(_window_ends(data, over))


def cuts(data: Dataset, over: Over, options: Options, rows: range) -> Iterator[Cut]:
    if over.combinations:
        free, fixed = _free_and_fixed(data, options)
        chosen = islice(combinations(free, over.combinations), rows.start, rows.stop, rows.step)
        return (Cut(data, range(len(data.values)), (*own, *fixed), options) for own in chosen)
    assert over.window is not None
    ends, length = _window_ends(data, over)[rows.start : rows.stop : rows.step], over.window
    spans = (range(0 if over.expanding else end - length, end) for end in ends)
    return (Cut(data, span, None, options) for span in spans)


def whole(data: Dataset, options: Options) -> Cut:
    return Cut(data, range(len(data.values)), None, options)


def _window_ends(data: Dataset, over: Over) -> range:
    assert over.window is not None
    return range(over.window, len(data.values) + 1, over.step or 1)


def _free_and_fixed(data: Dataset, options: Options) -> tuple[list[int], list[int]]:
    names, fixed = data.summary.names, fixed_names(data, options)
    for name, option in fixed.items():
        if name not in names:
            message = f"options.{option} names {name[:80]!r}, which is no column."
            hint = suggest(name, names) if len(names) <= 20 else ""
            raise InputError("unknown_column", message + hint, field=f"options.{option}")
    free = [at for at, name in enumerate(names) if name not in fixed]
    return free, [at for at, name in enumerate(names) if name in fixed]
