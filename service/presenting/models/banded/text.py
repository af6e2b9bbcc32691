"""A result of banded in words and tables."""

from collections.abc import Iterator
from typing import NamedTuple

from core.banded.diagnostics.misfit import CORRELATION_LEVEL
from service.presenting.answer import counted, listed
from service.presenting.report.page import Block, Paragraph
from service.presenting.report.tables import sentences
from service.presenting.tables import Column, ResultTable, from_matrix, from_records
from service.presenting.text import number, shorten
from worker.models.banded import BandedResult
from worker.models.banded.result import BandedFit

SUBJECT = "the bandwidth"

_MOST_NAMED = 60
# An effect counts as clear from this many standard errors.
_CLEAR = 2
# These warnings mean that the standard errors do not hold.
_SPOILING_ERRORS = (
    "correlated_errors",
    "coefficients_at_bound",
    "not_banded",
    "bandwidth_too_narrow",
    "too_few_lags",
    "unmodelled_drivers",
)
_ERRORS_NOTE = (
    "Lag 0 is the same period. The estimates are shrunk, and the standard errors count that bias. "
    "They take the bandwidth, the lags, the drivers and the order as known, and intervals hold "
    "their level on average over the entries, unless a warning says that the model does not fit."
)
_LOADINGS_NOTE = (
    "How far each series moves, in its own units, with one standard deviation of each driver. The "
    "drivers are the principal components of the standardised series."
)
_NUMBERS = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")


class _Effect(NamedTuple):
    """One entry of A, whose lag is 0, or of a Bₗ."""

    source: str
    target: str
    lag: int
    effect: float
    standard_error: float | None

    @property
    def t_ratio(self) -> float:
        return abs(self.effect) / self.standard_error if self.standard_error else 0.0


def headline(result: BandedResult) -> str:
    bandwidth, lags, drivers = result.estimate, n_lags(result.fit), n_drivers(result.fit)
    if bandwidth:
        reach = f"{_in_words(bandwidth, 'neighbour')} on each side"
        finding = f"each series depends on up to {counted(bandwidth, 'neighbour')} on each side"
    elif any(
        one.name == "error_correlation" and one.p_value < CORRELATION_LEVEL
        for one in result.residual_checks
    ):
        reach = "neighbours that move together but do not lead one another"
        finding = "neighbours move together, but no series depends on another's past"
    else:
        reach, finding = "no neighbours", "each series depends on its own past alone"
    if drivers:
        beyond = "them" if drivers > 1 else "it"
        finding = f"{_in_words(drivers, 'common driver')}, and beyond {beyond} {reach}"
    memory = f", with {_in_words(lags, 'lag')}" if lags > 1 else ""
    return f"The bandwidth is {bandwidth}{memory}: {finding}."


def n_lags(fit: BandedFit) -> int:
    return 1 + len(fit.further_lags or ())


def n_drivers(fit: BandedFit) -> int:
    return len(fit.driver_shares or ())


def findings(result: BandedResult) -> Iterator[Paragraph]:
    fit = result.fit
    yield _order(result)
    if shares := [f"{share:.1%}" for share in fit.driver_shares or ()]:
        subject = "The drivers carry" if len(shares) > 1 else "The driver carries"
        yield Paragraph(f"{subject} {listed(shares)} of the standardised series' variance.")
    doubted = any(warning.code in _SPOILING_ERRORS for warning in result.warnings)
    between = [one for one in _effects(fit) if one.source != one.target and one.standard_error]
    if between and not doubted:
        clear, first = sum(one.t_ratio > _CLEAR for one in between), between[0]
        when = f"{_in_words(first.lag, 'period')} later" if first.lag else "in the same period"
        yield Paragraph(
            f"Of {len(between):,} effects between neighbours, {clear:,} are more than "
            f"{_CLEAR} standard errors from zero. The clearest is that of "
            f"{shorten(first.source)} on {shorten(first.target)} {when}: "
            f"{number(first.effect)} (standard error {number(first.standard_error or 0)})."
        )
    if result.forecast:
        length = f"The forecast runs {counted(len(result.forecast.mean), 'step')} ahead."
        yield Paragraph(sentences(length, *result.forecast.assumptions), muted=True, detail=True)
    if held := result.fit.forecast:
        yield Paragraph(
            f"One step ahead over the last {counted(len(held.steps), 'observation')}, the mean "
            f"squared error is {held.mse:.4g}; a random walk's is {held.random_walk_mse:.4g}."
        )


def fit_tables(result: BandedResult) -> Iterator[Block | ResultTable]:
    fit = result.fit
    yield Paragraph(fit.order_note)
    columns = {
        "series": fit.column_order,
        "own_bandwidth": fit.row_bandwidths,
        "intercept": fit.intercept,
        "error_sd": fit.error_sd,
        "next_forecast": fit.next_forecast,
    }
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    yield from_records("series", "By series", rows)
    if fit.loadings:
        drivers = [f"driver_{index + 1}" for index in range(n_drivers(fit))]
        title = "The drivers' loadings"
        yield from_matrix(
            "loadings", title, fit.loadings, fit.column_order, drivers, note=_LOADINGS_NOTE
        )
    headings = [Column("of"), Column("on"), Column("lag"), Column("effect")]
    effects = _effects(fit)
    if fit.a_se is None:
        without_errors = [effect[:-1] for effect in effects]
        yield ResultTable(
            "effects", "Effects", headings, without_errors, "Lag 0 is the same period."
        )
    else:
        headings.append(Column("effect_se", style="error"))
        yield ResultTable("effects", "Effects, the clearest first", headings, effects, _ERRORS_NOTE)


def _order(result: BandedResult) -> Paragraph:
    fit = result.fit
    if fit.column_places is None:
        return Paragraph("Neighbours are columns side by side, in the order given.", muted=True)
    if fit.column_places == sorted(fit.column_places):
        return Paragraph("No order was found that needs a narrower band than the given one.")
    names = ", ".join(map(shorten, fit.column_order[:_MOST_NAMED]))
    if (rest := len(fit.column_order) - _MOST_NAMED) > 0:
        names += f" and {rest} more, in fit.column_order"
    fails = any(warning.code == "not_banded" for warning in result.warnings)
    opening = "No order fits. The one used is" if fails else "The order found is"
    return Paragraph(f"{opening} {names}. Its reverse is as good.")


def _effects(fit: BandedFit) -> list[_Effect]:
    """All entries of A and of each Bₗ, the clearest first."""
    names, k = fit.column_order, fit.bandwidth
    errors = None if fit.a_se is None else [fit.a_se, fit.b_se, *(fit.further_lags_se or ())]
    effects = [
        _Effect(names[column], names[row], lag, value, errors[lag][row][place] if errors else None)
        for lag, band in enumerate([fit.a, fit.b, *(fit.further_lags or ())])
        for row, values in enumerate(band)
        for place, value in enumerate(values)
        if 0 <= (column := row + place - k) < len(names) and (lag or column != row)
    ]
    return sorted(effects, key=lambda effect: -effect.t_ratio)


def _in_words(count: int, noun: str) -> str:
    figure, _, rest = counted(count, noun).partition(" ")
    return f"{_NUMBERS[count] if count < len(_NUMBERS) else figure} {rest}"
