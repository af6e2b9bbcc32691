"""A result of johansen in words and tables."""

from collections.abc import Iterator
from typing import Any

from core.selection.placebo import placebo_level
from service.presenting.answer import counted, listed
from service.presenting.models.johansen import inference
from service.presenting.relations import (
    MOST_RELATIONS,
    equation,
    half_life,
    placebo_table,
    unit_roots_table,
    who_adjusts,
)
from service.presenting.report.page import Block, Paragraph
from service.presenting.report.tables import cut_note
from service.presenting.tables import Column, ResultTable, from_matrix, from_records
from service.presenting.text import shorten
from worker.models.johansen import JohansenResult
from worker.models.johansen.result import JohansenFit, JohansenRestrictedFit

SUBJECT = "the cointegration rank"
# Standard errors that are too small by this factor cover 88% instead of 95%.
_NOTABLE_FACTOR = 1.25
_MOST_NAMED = 4
_SERIES_TESTS = {
    "exclusion": "it is in no relation",
    "weak_exogeneity": "it does not adjust",
    "stationarity": "it is stationary",
}


def headline(result: JohansenResult) -> str:
    fit, rank = result.fit, result.estimate
    trends = len(fit.eigenvalues) - rank
    if rank == 0:
        meaning = "no long-run relation was found"
    elif trends == 0:
        meaning = "the rank is full, so the series look stationary as they are"
    elif fit.stationary and fit.rank == rank:
        ties = rank - len(fit.stationary)
        others = counted(ties, "long-run relation") if ties else "no long-run relation"
        meaning = f"{_stationary(fit.stationary)}, with {others} among the series"
    else:
        meaning = f"{counted(rank, 'long-run relation')} and {counted(trends, 'common trend')}"
    return f"The cointegration rank is {rank}: {meaning}."


def _stationary(names: list[str]) -> str:
    if len(names) == 1:
        return f"the series {shorten(names[0])} is stationary by itself"
    named = listed([shorten(name) for name in names])
    subject = f"the series {named}" if len(names) <= _MOST_NAMED else f"{len(names)} series"
    return f"{subject} are stationary by themselves"


def findings(result: JohansenResult) -> Iterator[Paragraph | ResultTable]:
    fit = result.fit
    # A result that was stored without half-lives has too little for the sentences.
    if fit.half_lives:
        yield from _relations(result)
    if (
        fit.next_relation
        and fit.next_relation.rank != fit.rank
        and not inference.restricted_relations(fit)
    ):
        yield from _next_relation(result)
    if restricted := _restricted(fit):
        columns = [Column("restriction", "restriction on"), Column("statistic")]
        columns += [Column("degrees_of_freedom"), Column("p_value", "p-value", "p_value")]
        columns.append(Column("asymptotic_p_value", "plain χ²", "p_value"))
        rows = [
            [name, test.statistic, test.degrees_of_freedom, test.p_value, test.asymptotic_p_value]
            for name, test in restricted.items()
        ]
        note = "The p-value allows for the sample size; the plain one rejects too often."
        yield ResultTable("restrictions", "Restrictions", columns, rows, note)


def _relations(result: JohansenResult) -> Iterator[Paragraph]:
    fit = result.fit
    if fit.rank != result.estimate:
        yield Paragraph(f"What follows is at rank {fit.rank}, as you asked.")
    if inference.restricted_relations(fit):
        yield from inference.restricted_findings(fit)
    else:
        yield from _unrestricted_relations(result)
    has_equations = fit.rank > len(fit.stationary)
    if has_equations and fit.se_factor and fit.se_factor > _NOTABLE_FACTOR:
        yield Paragraph(f"In a sample this short, multiply each ± by {fit.se_factor:.1f} or more.")


def _unrestricted_relations(result: JohansenResult) -> Iterator[Paragraph]:
    fit = result.fit
    # The standard errors of α are too small in short samples, so the corrected test may disagree.
    level = result.options.alpha
    doubted = [row.series for row in fit.series_tests if row.weak_exogeneity.p_value > level]
    for at in range(min(fit.rank, MOST_RELATIONS)):
        yield Paragraph(f"Relation {at + 1}: {_relation(fit, fit, at)}")
        life = half_life(fit.half_lives[at], result.data.frequency)
        if fit.normalised_on[at] not in fit.stationary:
            speeds, errors = ([row[at] for row in matrix] for matrix in (fit.alpha, fit.alpha_se))
            life = f"{who_adjusts(fit.names, speeds, errors, doubted)} {life}"
        yield Paragraph(life, muted=True)
    if note := cut_note(MOST_RELATIONS, fit.rank, "relations"):
        yield Paragraph(note, muted=True)


def _next_relation(result: JohansenResult) -> Iterator[Paragraph]:
    fit, higher = result.fit, result.fit.next_relation
    if higher.rank == len(fit.eigenvalues):
        yield Paragraph(f"Rank {higher.rank} stays open. It would make every series stationary.")
        return
    level = placebo_level(result.options.alpha)
    has_failed = any(test.rank <= higher.rank and test.p_value > level for test in fit.placebo)
    status = "fails the placebo test" if has_failed else "is not established"
    yield Paragraph(f"Rank {higher.rank} {status}, but stays open. It would give:")
    for at in range(min(higher.rank, MOST_RELATIONS)):
        sentences = [_relation(fit, higher, at).removesuffix(".") + "."]
        sentences.append(half_life(higher.half_lives[at], result.data.frequency))
        yield Paragraph(" ".join(sentences), muted=True)


def _relation(fit: JohansenFit, relations: Any, at: int) -> str:
    """One of `relations`, which is the fit itself or its `next_relation`, as an equation."""
    series = relations.normalised_on[at]
    if series in relations.stationary:
        return f"{shorten(series)} is stationary by itself, so it needs no other series."
    names = [*fit.names, *("" if term == "constant" else term for term in fit.restricted_terms)]
    vector = [row[at] for row in relations.beta + relations.rho]
    errors = [row[at] for row in relations.beta_se + relations.rho_se]
    if "constant" in fit.unrestricted_terms:
        names, errors = [*names, ""], [*errors, 0]
        vector.append(-relations.relation_means[at])
    return equation(series, names, vector, errors)


def _restricted(fit: JohansenFit) -> dict[str, JohansenRestrictedFit]:
    return {name: test for name, test in fit.restrictions or () if test and name != "relations"}


def fit_tables(result: JohansenResult) -> Iterator[Block]:
    fit, names = result.fit, result.fit.names or result.data.names
    terms = names + fit.restricted_terms
    note = "A column for each relation. Standard errors are too small in short samples."

    def beta_table(name: str, title: str, relations: Any) -> ResultTable:
        vectors, errors = relations.beta + relations.rho, relations.beta_se + relations.rho_se
        columns = relations.normalised_on
        return from_matrix(name, title, vectors, terms, columns, errors=errors, note=note)

    if fit.rank:
        yield beta_table("relations", "Cointegrating vectors β", fit)
        title, columns = "Adjustment coefficients α", fit.normalised_on
        yield from_matrix(
            "adjustment", title, fit.alpha, names, columns, errors=fit.alpha_se, note=note
        )
    if higher := fit.next_relation:
        yield beta_table("next_relation", f"β at rank {higher.rank}, which stays open", higher)
    if fit.series_tests:
        yield _series_tests(fit)
    for name, test in _restricted(fit).items():
        under, columns = f"under the restriction on {name}", test.normalised_on
        vectors = test.beta + test.rho
        yield from_matrix(f"relations_under_{name}", f"β {under}", vectors, terms, columns)
        yield from_matrix(f"adjustment_under_{name}", f"α {under}", test.alpha, names, columns)
    yield from placebo_table(fit.placebo, result.options.alpha)
    yield from inference.restricted_tables(fit)
    yield from inference.short_run_tables(fit)
    yield from unit_roots_table(fit.unit_roots)
    eigenvalues = [{"number": n, "eigenvalue": v} for n, v in enumerate(fit.eigenvalues, 1)]
    yield from_records("eigenvalues", "Eigenvalues", eigenvalues)
    if fit.lag_table:
        note = "The marked row was fitted."
        yield from_records("lags", "Lags", fit.lag_table, chosen=fit.lags, note=note)


def _series_tests(fit: JohansenFit) -> ResultTable:
    columns = [Column("series", "p-value that")]
    for kind, statement in _SERIES_TESTS.items():
        columns.append(Column(f"{kind}_p_value", statement, "p_value"))
        columns.append(Column(f"{kind}_asymptotic_p_value", "plain χ²", "p_value"))
    rows = []
    for row in fit.series_tests:
        tests = [getattr(row, kind) for kind in _SERIES_TESTS]
        rows.append([row.series, *(p for t in tests for p in (t.p_value, t.asymptotic_p_value))])
    note = (
        f"At rank {fit.rank}. A small p-value speaks against the statement. It allows for the "
        "sample size; the plain one beside it rejects too often."
    )
    return ResultTable("series_tests", "Tests of each series", columns, rows, note)
