"""The relations under the user's own restrictions, and the tables of the short run."""

from collections.abc import Iterator
from typing import Any

from service.presenting.answer import counted, listed
from service.presenting.relations import MOST_RELATIONS, equation
from service.presenting.report.page import Paragraph
from service.presenting.tables import ResultTable, from_matrix, from_records
from service.presenting.text import number, p_value
from worker.models.johansen.result import JohansenFit


def restricted_relations(fit: JohansenFit) -> Any:
    """The fit under `restrictions.relations`, or None."""
    return fit.restrictions and fit.restrictions.relations


def restricted_findings(fit: JohansenFit) -> Iterator[Paragraph]:
    own = restricted_relations(fit)
    names = [*fit.names, *("" if term == "constant" else term for term in fit.restricted_terms)]
    for at, left in enumerate(own.normalised_on[:MOST_RELATIONS]):
        # An equation has 1 on its left, whatever value the user fixed there.
        scale = own.beta[fit.names.index(left)][at] or 1
        vector = [row[at] / scale for row in own.beta + own.rho]
        errors = [(row[at] or 0) / abs(scale) for row in own.beta_se + own.rho_se]
        yield Paragraph(f"Restricted relation {at + 1}: {equation(left, names, vector, errors)}")
    yield Paragraph(_verdict(own))
    if loose := [str(at) for at, identified in enumerate(own.identified, 1) if not identified]:
        subject = f"Relations {listed(loose)} are" if loose[1:] else f"Relation {loose[0]} is"
        yield Paragraph(
            f"{subject} not identified: other values fit exactly as well. Each relation needs "
            f"{counted(fit.rank, 'fixed coefficient')}, which no mix of the others obeys."
        )


def _verdict(own: Any) -> str:
    if not own.degrees_of_freedom:
        return "These restrictions cost no likelihood, so they cannot be tested."
    return (
        f"Test of the restrictions: likelihood ratio {number(own.statistic)} on "
        f"{counted(own.degrees_of_freedom, 'degree')} of freedom, p-value {p_value(own.p_value)} "
        f"(plain χ²: {p_value(own.asymptotic_p_value)})."
    )


def restricted_tables(fit: JohansenFit) -> Iterator[ResultTable]:
    if not (own := restricted_relations(fit)):
        return
    relations = [f"relation {at + 1}" for at in range(fit.rank)]
    yield from_matrix(
        "restricted_relations",
        "Cointegrating vectors β under the restrictions",
        own.beta + own.rho,
        fit.names + fit.restricted_terms,
        relations,
        errors=own.beta_se + own.rho_se,
        note=f"Asymptotic standard errors are in brackets. {_verdict(own)}",
    )
    title = "Adjustment coefficients α under the restrictions"
    yield from_matrix(
        "restricted_adjustment", title, own.alpha, fit.names, relations, errors=own.alpha_se
    )


def short_run_tables(fit: JohansenFit) -> Iterator[ResultTable]:
    """α, Γ and Φ with a column for each equation, and the tests of Granger causality."""
    if fit.gamma_se is not None and fit.gamma is not None:
        terms = [
            *(f"relation {at + 1}" for at in range(fit.rank)),
            *(f"Δ{name}(−{lag})" for lag in range(1, fit.lags + 1) for name in fit.names),
            *fit.unrestricted_terms,
        ]
        if terms:
            yield from_matrix(
                "short_run",
                "The short run: α, Γ and Φ",
                _stacked(fit.alpha, *fit.gamma, fit.phi),
                terms,
                fit.names,
                errors=_stacked(fit.alpha_se, *fit.gamma_se, fit.phi_se),
                rows_are="term",
                note="Each column is the equation for the change of that series, with the "
                "unrestricted relations. Asymptotic standard errors are in brackets.",
            )
    if fit.granger:
        note = (
            "Lag-augmented Wald tests. A small p-value says that the cause's past helps to predict "
            "the effect. The p-value is from F, and the asymptotic one from χ²."
        )
        yield from_records("granger", "Granger causality", fit.granger, note=note)


def _stacked(*matrices: list[list[float]]) -> list[tuple[float, ...]]:
    """From matrices with a row for each equation, one with a column for each."""
    return [column for matrix in matrices for column in zip(*matrix, strict=True)]
