"""A long table as one Dataset for each value of a key, each with a sample of its own."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from core.checks import quote_names
from core.errors import InputError
from service.reading.context import Reading, shown
from service.reading.finishing import finish
from service.reading.frame import Frame, Series
from service.reading.prepare import Prepare
from service.reading.reader import file_frame
from service.reading.selection import select
from service.reading.transforms import transforms_by_name
from worker.dataset import Dataset
from worker.scan import Group, Groups
from worker.schema import DataSummary


def read_groups(
    content: bytes,
    prepare: Prepare,
    key: str,
    *,
    matrix: bool,
    max_values: int,
    max_bytes: int,
    regressors: Sequence[str] = (),
) -> Groups:
    """The file is parsed once. Raises InputError only if no group can be read."""
    # The rows and columns of a matrix are known only once the groups are apart.
    overall = prepare.model_copy(update={"row_names": None, "column_names": None})
    reading = Reading(overall, max_values, max_bytes, regressors=regressors)
    frame = file_frame(content, reading, matrix=matrix)
    group_of = _grouping(frame, reading, key)
    kinds = transforms_by_name(frame, reading)
    places: dict[str, list[int]] = {}
    position = {name: at for at, name in enumerate(frame.names)}
    for series in select(frame, reading).series:
        places.setdefault(group_of(series), []).append(position[series.name])
    for at, series in enumerate(frame.series):
        if {series.name, *series.parts} & set(regressors):
            members = places.get(group_of(series))
            if members and at not in members:
                members.append(at)
    kept = _parts_that_name_series(frame.series, places)

    def read(chosen: list[int]) -> Dataset | InputError:
        series = [_renamed(frame.series[at], kept) for at in chosen]
        names = [one.name for one in series]
        transform = {n: kinds[frame.series[at].name] for n, at in zip(names, chosen, strict=True)}
        settled = {"columns": prepare.columns and names, "exclude": None, "transform": transform}
        own = Reading(prepare.model_copy(update=settled), max_values, regressors=regressors)
        part = replace(frame, values=frame.values[:, chosen], series=series)
        try:
            with np.errstate(all="ignore"):
                return finish(_own_times(part, prepare), own, matrix=matrix)
        except InputError as error:
            return error

    groups = [Group(name, read(chosen)) for name, chosen in places.items()]
    found = [group.data.summary for group in groups if isinstance(group.data, Dataset)]
    if not found:
        first = groups[0].data
        assert isinstance(first, InputError)
        first.message = f"No group can be read. In {shown(groups[0].name)}: {first.message}"
        raise first
    names = list(dict.fromkeys(name for summary in found for name in summary.names))
    shared = len(names) < sum(summary.n_series for summary in found)
    if shared and any(summary.n_series < len(names) for summary in found):
        message = f"Not every group has all of {quote_names(names)}; see each row's names."
        reading.warn("groups_differ", message)
    summary = DataSummary(
        n_obs=sum(summary.n_obs for summary in found),
        n_series=len(names),
        names=names,
        dropped=reading.dropped,
        prepare=reading.detected | prepare.model_dump(mode="json", exclude_defaults=True),
    )
    return Groups(groups, summary, reading.notices)


def _grouping(frame: Frame, reading: Reading, key: str) -> Callable[[Series], str]:
    """`key` tells the series apart, or describes them, as a region does its countries."""
    keys = [str(name) for name in reading.detected.get("keys", ())]
    if key in keys:
        return lambda series: series.parts[keys.index(key) - len(keys)]
    if shown(key) in frame.series[0].keys:
        return lambda series: series.keys[shown(key)]
    known = dict.fromkeys([*map(shown, keys), *frame.series[0].keys])
    found = f"its keys are {', '.join(known)}" if known else "it has none"
    raise InputError(
        "unknown_column",
        f"over.groups names {shown(key)}, which is not a key of the table: {found}. If the "
        "column is there, add it to prepare.keys.",
        field="over.groups",
    )


def _parts_that_name_series(series: Sequence[Series], places: dict[str, list[int]]) -> list[int]:
    """The parts of a name like gdp_USA, without those that only name its group."""

    def names_the_group(side: int) -> bool:
        values = [{series[at].parts[side] for at in chosen} for chosen in places.values()]
        return all(len(own) == 1 for own in values) and len(set().union(*values)) == len(values)

    return [side for side in range(len(series[0].parts)) if not names_the_group(side)]


def _renamed(series: Series, kept: list[int]) -> Series:
    if len(kept) in (0, len(series.parts)):
        return series
    parts = tuple(series.parts[side] for side in kept)
    return Series("_".join(filter(None, parts)) or series.name, parts, series.fault)


def _own_times(frame: Frame, prepare: Prepare) -> Frame:
    """Without the times that only other groups have."""
    present = np.flatnonzero(~np.isnan(frame.values).all(axis=1))
    if not present.size:
        return frame
    # An empty row inside may be a gap or missing values: it is what the request can mend.
    if prepare.gaps != "refuse" or prepare.missing in ("trim", "refuse"):
        return frame.rows(present) if frame.times else frame.rows(slice(present[-1] + 1))
    return frame.rows(slice(present[0], present[-1] + 1))
