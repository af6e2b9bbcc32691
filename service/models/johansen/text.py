"""A result of johansen in words and tables."""

from collections.abc import Iterator

from service.answer import counted
from service.report.page import Block
from service.report.tables import matrix_table, records_table
from worker.models.johansen import JohansenResult


def headline(result: JohansenResult) -> str:
    rank, data = result.estimate, result.data
    trends = data.n_series - rank
    if rank == 0:
        meaning = "no long-run relation was found"
    elif trends == 0:
        meaning = "the rank is full, so the series look stationary as they are"
    else:
        meaning = f"{counted(rank, 'long-run relation')} and {counted(trends, 'common trend')}"
    return f"The cointegration rank is {rank}: {meaning}."


def fit_tables(result: JohansenResult) -> Iterator[Block]:
    fit, names = result.fit, result.data.names
    if fit.rank:
        note = "A column for each relation; standard errors are in brackets."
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
    eigenvalues = [{"number": n, "eigenvalue": v} for n, v in enumerate(fit.eigenvalues, 1)]
    yield records_table("Eigenvalues", eigenvalues)
    if lags := fit.lag_table:
        yield records_table("Lags", lags, chosen=fit.lags, note="The marked row was fitted.")
