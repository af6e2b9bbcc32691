"""A result of johansen in words and tables."""

from collections.abc import Iterator

from service.presenting.answer import counted
from service.presenting.relations import (
    MOST_RELATIONS,
    equation,
    half_life,
    unit_roots_table,
    who_adjusts,
)
from service.presenting.report.page import Block, Paragraph, Table
from service.presenting.report.tables import cut_note, matrix_table, records_table
from service.presenting.text import number, p_value, shorten
from worker.models.johansen import JohansenResult
from worker.models.johansen.result import JohansenFit, JohansenRestrictedFit

SUBJECT = "the cointegration rank"
# Standard errors that are too small by this factor cover 88% instead of 95%.
_NOTABLE_FACTOR = 1.25


def headline(result: JohansenResult) -> str:
    rank = result.estimate
    trends = len(result.fit.eigenvalues) - rank
    if rank == 0:
        meaning = "no long-run relation was found"
    elif trends == 0:
        meaning = "the rank is full, so the series look stationary as they are"
    else:
        meaning = f"{counted(rank, 'long-run relation')} and {counted(trends, 'common trend')}"
    return f"The cointegration rank is {rank}: {meaning}."


def findings(result: JohansenResult) -> Iterator[Paragraph | Table]:
    fit, names = result.fit, result.fit.names
    if not fit.half_lives:
        return
    if fit.rank != result.estimate:
        yield Paragraph(f"What follows is at rank {fit.rank}, as fit_rank asks.")
    # The standard errors of α are too small in short samples, so the corrected test may disagree.
    level = result.options.alpha
    doubted = [row.series for row in fit.series_tests if row.weak_exogeneity.p_value > level]
    for at in range(min(fit.rank, MOST_RELATIONS)):
        speeds, errors = ([row[at] for row in matrix] for matrix in (fit.alpha, fit.alpha_se))
        life = half_life(fit.half_lives[at], result.data.frequency)
        yield Paragraph(f"Relation {at + 1}: {_equation(fit, at)}")
        yield Paragraph(f"{who_adjusts(names, speeds, errors, doubted)} {life}", muted=True)
    if note := cut_note(MOST_RELATIONS, fit.rank, "relations"):
        yield Paragraph(note, muted=True)
    if fit.se_factor and fit.se_factor > _NOTABLE_FACTOR:
        yield Paragraph(f"In a sample this short, multiply each ± by {fit.se_factor:.1f} or more.")
    if fit.series_tests:
        kinds = ("exclusion", "weak_exogeneity", "stationarity")
        rows = [
            [shorten(row.series), *(p_value(getattr(row, kind).p_value) for kind in kinds)]
            for row in fit.series_tests
        ]
        headers = ["p-value that", "it is in no relation", "it does not adjust", "it is stationary"]
        note = f"At rank {fit.rank}. A small p-value speaks against the statement."
        yield Table("Tests of each series", headers, rows, note)
    if restricted := _restricted(fit):
        rows = [
            [
                name,
                number(test.statistic),
                str(test.degrees_of_freedom),
                p_value(test.p_value),
                p_value(test.asymptotic_p_value),
            ]
            for name, test in restricted.items()
        ]
        headers = ["restriction on", "statistic", "degrees of freedom", "p-value", "plain χ²"]
        note = "The p-value allows for the sample size; the plain one rejects too often."
        yield Table("Restrictions", headers, rows, note)


def _equation(fit: JohansenFit, at: int) -> str:
    names = [*fit.names, *("" if term == "constant" else term for term in fit.restricted_terms)]
    vector = [row[at] for row in fit.beta + fit.rho]
    errors = [row[at] for row in fit.beta_se + fit.rho_se]
    if "constant" in fit.unrestricted_terms:
        names, vector, errors = [*names, ""], [*vector, -fit.relation_means[at]], [*errors, 0]
    return equation(fit.normalised_on[at], names, vector, errors)


def _restricted(fit: JohansenFit) -> dict[str, JohansenRestrictedFit]:
    return {name: test for name, test in fit.restrictions or () if test}


def fit_tables(result: JohansenResult) -> Iterator[Block]:
    fit, names = result.fit, result.fit.names or result.data.names
    if fit.rank:
        note = (
            "A column for each relation. Bracketed standard errors are too small in short samples."
        )
        yield matrix_table(
            "Cointegrating vectors β",
            fit.beta + fit.rho,
            names + fit.restricted_terms,
            fit.normalised_on,
            errors=fit.beta_se + fit.rho_se,
            note=note,
        )
        yield matrix_table(
            "Adjustment coefficients α",
            fit.alpha,
            names,
            fit.normalised_on,
            errors=fit.alpha_se,
            note=note,
        )
    for name, test in _restricted(fit).items():
        under, rows = f"under the restriction on {name}", names + fit.restricted_terms
        yield matrix_table(f"β {under}", test.beta + test.rho, rows, test.normalised_on)
        yield matrix_table(f"α {under}", test.alpha, names, test.normalised_on)
    yield from unit_roots_table(fit.unit_roots)
    eigenvalues = [{"number": n, "eigenvalue": v} for n, v in enumerate(fit.eigenvalues, 1)]
    yield records_table("Eigenvalues", eigenvalues)
    if lags := fit.lag_table:
        yield records_table("Lags", lags, chosen=fit.lags, note="The marked row was fitted.")
