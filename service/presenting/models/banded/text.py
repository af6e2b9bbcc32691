"""A result of banded in words and tables."""

from collections.abc import Iterator
from typing import NamedTuple

from service.presenting.answer import counted
from service.presenting.report.page import Block, Paragraph, Table
from service.presenting.report.tables import cut_note, records_table, sentences
from service.presenting.text import number, shorten
from worker.models.banded import BandedResult
from worker.models.banded.result import BandedFit

_MOST_NAMED, _MOST_LINKS = 60, 20
_CLEAR = 2
_SPOILING_ERRORS = (
    "correlated_errors",
    "coefficients_at_bound",
    "not_banded",
    "bandwidth_too_narrow",
)
_ERRORS_NOTE = (
    "The estimates are shrunk, and the standard errors count that bias. They take the bandwidth "
    "and the order as known, and intervals hold their level on average over the entries, "
    "unless a warning says that the model does not fit."
)
SUBJECT = "the bandwidth"


class _Link(NamedTuple):
    clarity: float
    source: str
    target: str
    when: str
    effect: float
    error: float


def headline(result: BandedResult) -> str:
    bandwidth = result.estimate
    if bandwidth == 0:
        return "The bandwidth is 0: each series depends on its own past alone."
    return (
        f"The bandwidth is {bandwidth}: each series depends on up to "
        f"{counted(bandwidth, 'neighbour')} on each side."
    )


def findings(result: BandedResult) -> Iterator[Paragraph]:
    fit = result.fit
    if fit.column_places is None:
        yield Paragraph("Neighbours are columns side by side, in the order given.", muted=True)
    elif fit.column_places == sorted(fit.column_places):
        yield Paragraph("No order was found that needs a narrower band than the given one.")
    else:
        names = ", ".join(map(shorten, fit.column_order[:_MOST_NAMED]))
        rest = len(fit.column_order) - _MOST_NAMED
        more = f" and {rest} more, in fit.column_order" * (rest > 0)
        fails = any(warning.code == "not_banded" for warning in result.warnings)
        opening = "No order fits. The one used is" if fails else "The order found is"
        yield Paragraph(f"{opening} {names}{more}. Its reverse is as good.")
    doubted = any(warning.code in _SPOILING_ERRORS for warning in result.warnings)
    if not doubted and (links := _links(fit)):
        clear = [link for link in links if link.clarity > _CLEAR]
        yield Paragraph(
            f"Of {len(links):,} effects between neighbours, {len(clear):,} are more than "
            f"{_CLEAR} standard errors from zero. The clearest is that of "
            f"{shorten(links[0].source)} on {shorten(links[0].target)} {links[0].when}: "
            f"{number(links[0].effect)} (standard error {number(links[0].error)})."
        )
    if result.forecast:
        steps = counted(len(result.forecast.mean), "step")
        yield Paragraph(
            sentences(f"The forecast runs {steps} ahead.", *result.forecast.assumptions), muted=True
        )
    if held := result.fit.forecast:
        yield Paragraph(
            f"One step ahead over the last {counted(len(held.steps), 'observation')}, the mean "
            f"squared error is {held.mse:.4g}; a random walk's is {held.random_walk_mse:.4g}."
        )


def fit_tables(result: BandedResult) -> Iterator[Block]:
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
    yield records_table("By series", rows)
    if links := _links(fit):
        yield Table(
            "The clearest effects between neighbours",
            ["of", "on", "when", "effect", "standard error"],
            [
                [
                    shorten(one.source),
                    shorten(one.target),
                    one.when,
                    number(one.effect),
                    number(one.error),
                ]
                for one in links[:_MOST_LINKS]
            ],
            sentences(_ERRORS_NOTE, cut_note(_MOST_LINKS, len(links), "effects")),
            text_columns=3,
        )


def _links(fit: BandedFit) -> list[_Link]:
    """The entries of A and B off the diagonal, the clearest first."""
    names, k = fit.column_order, fit.bandwidth
    matrices = ("in the same period", fit.a, fit.a_se), ("one period later", fit.b, fit.b_se)
    links = [
        _Link(abs(effect) / error, names[row + place - k], names[row], when, effect, error)
        for when, band, errors in matrices
        for row, row_errors in enumerate(errors or ())
        for place, (effect, error) in enumerate(zip(band[row], row_errors, strict=True))
        if error and place != k
    ]
    return sorted(links, reverse=True)
