"""How a result of mecm was reached, for the methods paragraph."""

from collections.abc import Iterator

from service.presenting.answer import counted, show_estimate
from worker.models.mecm import MecmResult

METHODS = {
    "pooled_trace": "likelihood ratio tests against full rank, compared with a simulated "
    "unit-root limit (rankspan's own method)",
    "bic": "the Bayesian information criterion",
    "aic": "Akaike's information criterion",
    "hq": "the Hannan–Quinn criterion",
}


def sentences(result: MecmResult) -> Iterator[str]:
    fit, options, ranks = result.fit, result.options, show_estimate(result.estimate)
    yield (
        "We fitted the matrix error correction model of Hecq, Ricardo and Wilms (2024) to the "
        f"{len(fit.row_names)} × {len(fit.column_names)} table, with an unrestricted constant and "
        f"{counted(fit.lags, 'lagged difference')}."
    )
    if fit.lags and options.short_run == "unrestricted":
        yield "The short-run coefficients were left without a Kronecker structure."
    if fit.lag_selection:
        criterion = METHODS[options.lag_criterion or "bic"]
        yield f"The lags were chosen from 0 to {options.max_lags} by {criterion}."
    if options.optimizer == "ml":
        yield "The Gaussian likelihood was maximised by alternating reduced-rank regressions."
    else:
        yield "The fit is that of their gradient ascent, which can stop short of the maximum."
    if result.method == "fixed":
        yield f"The row and column ranks were fixed at {ranks}."
    else:
        level = (
            f", at the {options.alpha * 100:g}% level" if result.method == "pooled_trace" else ""
        )
        yield f"Row and column ranks of {ranks} were chosen by {METHODS[result.method]}{level}."
