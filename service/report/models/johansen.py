"""The rank tests, the cointegrating relations, and α and β."""

from collections.abc import Iterator

from service.answer import Result
from service.report.evidence import evidence_plots
from service.report.models.relations import relation_plots
from service.report.page import Block
from service.report.tables import matrix_table, records_table
from worker.dataset import Dataset


def plots(result: Result, data: Dataset | None) -> Iterator[Block]:
    yield from evidence_plots(result, "rank")
    yield from relation_plots(result, data, result["fit"]["normalised_on"])


def fit_tables(result: Result) -> Iterator[Block]:
    fit, names = result["fit"], result["data"]["names"]
    if fit["rank"]:
        note = "A column for each relation; standard errors are in brackets."
        yield matrix_table(
            "Cointegrating vectors β",
            fit["beta"] + fit["rho"],
            names + fit["restricted_terms"],
            fit["normalised_on"],
            errors=fit["beta_se"] + fit["rho_se"],
            note=note,
        )
        yield matrix_table(
            "Adjustment coefficients α",
            fit["alpha"],
            names,
            fit["normalised_on"],
            errors=fit["alpha_se"],
            note=note,
        )
    eigenvalues = [{"number": n, "eigenvalue": v} for n, v in enumerate(fit["eigenvalues"], 1)]
    yield records_table("Eigenvalues", eigenvalues)
    if lags := fit.get("lag_table"):
        yield records_table("Lags", lags, chosen=fit["lags"], note="The marked row was fitted.")
