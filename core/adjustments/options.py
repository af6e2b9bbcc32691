"""The options that ask johansen and mecm for adjustments, and their refusals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Annotated, Any, get_args

import numpy as np
from annotated_types import Le, MaxLen, MinLen

from core.adjustments.seasons import require_cycles, written_periods
from core.adjustments.terms import SHORTEST_REGIME, Break, BreakKind, Terms
from core.automatic import LONGEST_PERIOD, Auto, is_automatic
from core.checks import quote_names, require_finite, require_independent, require_varying
from core.declarations import Keys, NamesColumns, Positive, ServiceLimit
from core.errors import InputError
from core.options import SharedOptions
from core.sample import Sample, Time
from core.types import Array

_Time = (
    Annotated[str, ServiceLimit(max_length=100)]
    | Annotated[int, ServiceLimit(ge=-(10**15), le=10**15)]
)


@dataclass(frozen=True)
class BreakOption:
    time: _Time
    """The first observation of the new regime."""
    kind: BreakKind = "level"
    """A trend break allows for a level shift too."""


_Break = Annotated[Mapping[str, Time], Keys(BreakOption)]
_Periods = Annotated[Sequence[Annotated[Positive, Le(LONGEST_PERIOD)]], MinLen(1), MaxLen(4)]


@dataclass(frozen=True, kw_only=True)
class AdjustedOptions(SharedOptions):
    """Each is "auto" if left out, unless `lags`, `deterministic`, `seasons` or `ranks` is set."""

    seasons: Annotated[Positive, ServiceLimit(le=366)] | _Periods | Auto | None = None
    """The period of centred seasonal dummies, such as 4 or 12; 1 means none. In a list of
    periods, such as [7, 365], one over 52 gets smooth waves instead. Like the next three, it is
    found from the data unless you write a specification."""
    outliers: Annotated[Sequence[_Time], ServiceLimit(max_length=200)] | Auto | None = None
    """The times of outliers, as labels or as observation numbers from 1."""
    breaks: Annotated[Sequence[_Break], ServiceLimit(max_length=20)] | Auto | None = None
    """Each has a `time`, the first of the new regime, and a `kind`, `level` or `trend`."""
    exogenous: Annotated[
        Annotated[Sequence[str], ServiceLimit(max_length=500)] | Auto | None, NamesColumns
    ] = None
    """Columns that are regressors and not series; "auto" takes those of only 0s and 1s."""

    @property
    def given_period(self) -> int:
        """The period of the seasonal dummies that the options state; 1 for none."""
        return self.seasonal_terms().seasons

    def seasonal_terms(self) -> Terms:
        """The seasons that the options state. A lone number gets dummies, however large it is."""
        periods = written_periods(self.seasons)
        if isinstance(self.seasons, Sequence):
            return Terms().with_periods(periods)
        return Terms(seasons=max(periods, default=1))


def listed(option: Sequence[Any] | None) -> Sequence[Any]:
    """The entries of a list option; none if it is left out or "auto"."""
    return () if option is None or isinstance(option, str) else option


def as_options(terms: Terms) -> dict[str, Any]:
    """The options that state these terms."""
    return {
        "seasons": list(terms.periods) if terms.cycles else terms.seasons,
        "outliers": [terms.label(index) for index in terms.outliers],
        "breaks": [{"time": terms.label(one.index), "kind": one.kind} for one in terms.breaks],
        "exogenous": list(terms.exogenous),
    }


def dummy_columns(sample: Sample) -> list[str]:
    """The names of the columns of only 0s and 1s, unless no series would be left without them."""
    columns = _columns(sample)
    dummies = [
        name
        for name, column in columns.items()
        if column[0] in (0, 1) and np.isin(column, (0, 1)).all() and np.ptp(column)
    ]
    return dummies if sample.beside or len(dummies) < len(columns) else []


def split(sample: Sample, options: AdjustedOptions) -> tuple[Sample, Terms]:
    """Separate the series from the regressors, and read the terms that the options state."""
    columns = _columns(sample)
    automatic = is_automatic(options, "exogenous")
    names = dummy_columns(sample) if automatic else list(dict.fromkeys(listed(options.exogenous)))
    if missing := [name for name in names if name not in columns]:
        known = f"There are {quote_names(list(columns))}." if columns else "None is."
        place = "a column" if sample.values.ndim == 2 else "a column beside the matrix"
        message = f"exogenous names {missing[0]!r}, which is not {place}. {known}"
        raise InputError("unknown_column", message, field="exogenous", column=missing[0])
    outliers = {sample.index_of(time, "outliers") for time in listed(options.outliers)}
    terms = replace(
        options.seasonal_terms(),
        n_obs=len(sample.values),
        outliers=tuple(sorted(outliers)),
        breaks=tuple(sorted(_break(given, sample) for given in listed(options.breaks))),
        exogenous={name: np.ascontiguousarray(columns[name]) for name in names},
        label=sample.time_of,
        future=sample.future,
    )
    require_cycles(terms.n_obs, terms.cycles)
    _check_regimes(terms)
    if names:
        require_distinct(np.column_stack(list(terms.exogenous.values())), names)
    if names and sample.values.ndim == 2:
        kept = [at for at, name in enumerate(sample.names) if name not in names]
        if not kept:
            raise InputError("invalid_field", "exogenous leaves no series.", field="exogenous")
        values = np.ascontiguousarray(sample.values[:, kept])
        sample = replace(sample, values=values, names=[sample.names[at] for at in kept])
    return sample, terms


def _columns(sample: Sample) -> Mapping[str, Array]:
    """The columns that could be regressors, by name."""
    if sample.values.ndim == 3:
        return sample.beside
    return dict(zip(sample.names, sample.values.T, strict=True))


def _break(given: Mapping[str, Time], sample: Sample) -> Break:
    kind: Any = given.get("kind", "level")
    if given.keys() - {"kind"} != {"time"} or kind not in get_args(BreakKind):
        message = 'Each of breaks needs a "time", and a "kind" of "level" or "trend".'
        raise InputError("invalid_field", message, field="breaks")
    return Break(sample.index_of(given["time"], "breaks"), kind)


def _check_regimes(terms: Terms) -> None:
    """Refuse breaks that leave a regime too short to estimate."""
    edges = [0, *(one.index for one in terms.breaks), terms.n_obs]
    for place, (start, stop) in enumerate(pairwise(edges)):
        if terms.breaks and stop - start < SHORTEST_REGIME:
            if place == 0:
                at, other = stop, "the start"
            else:
                at = start
                other = "the end" if stop == terms.n_obs else f"the one at {terms.label(stop)}"
            raise InputError(
                "break_too_close",
                f"The break at {terms.label(at)} is too near {other}: a regime needs "
                f"{SHORTEST_REGIME} observations. List a shorter one in outliers.",
                field="breaks",
            )


def require_distinct(columns: Array, names: Sequence[str]) -> None:
    """Refuse time × regressors of which any is not finite, is constant or repeats others."""
    leave_out = "out of exogenous and of the data"
    try:
        require_finite(columns, names)
        require_varying(columns, names, what="Regressor", leave_out=leave_out)
        if len(columns) > len(names) + 1:
            require_independent(columns, names, what="Regressor", leave_out=leave_out)
    except InputError as error:
        error.field = "exogenous"
        raise
