"""How a result of mecm was reached, for the methods paragraph."""

from collections.abc import Iterator

from core.mecm.selection.placebo import placebo_alpha
from core.selection.placebo import placebo_level
from service.presenting.answer import counted, show_estimate
from worker.models.mecm import MecmResult

METHODS = {
    "pooled_trace": "likelihood ratio tests against full rank, compared with a simulated "
    "unit-root limit (rankspan's own method)",
    "bic": "the Bayesian information criterion",
    "aic": "Akaike's information criterion",
    "hq": "the Hannan–Quinn criterion",
}
_FREE_TEST = (
    "likelihood ratio tests against the next larger ranks, compared with a simulated unit-root "
    "limit (rankspan's own method)"
)


def sentences(result: MecmResult) -> Iterator[str]:
    fit, options, ranks = result.fit, result.options, show_estimate(result.estimate)
    yield (
        "We fitted the matrix error correction model of Hecq, Ricardo and Wilms (2024) to the "
        f"{len(fit.row_names)} × {len(fit.column_names)} table, with an unrestricted constant and "
        f"{counted(fit.lags, 'lagged difference')}."
    )
    if options.dynamics == "free":
        yield (
            "Only the cointegrating vectors were restricted to a Kronecker product; the "
            "adjustment, the short run and the error covariance were left free."
        )
    elif fit.lags and options.short_run == "unrestricted":
        yield "The short-run coefficients were left without a Kronecker structure."
    if options.dynamics == "free_variances":
        yield "Each series had its own error variance, and the fit was weighted accordingly."
    if fit.lag_selection:
        criterion = METHODS[options.lag_criterion or "bic"]
        yield f"The lags were chosen from 0 to {options.max_lags} by {criterion}."
    if options.dynamics == "free":
        yield "The concentrated Gaussian likelihood was maximised by Fisher scoring."
    elif options.optimizer == "ml":
        yield "The Gaussian likelihood was maximised by alternating reduced-rank regressions."
    else:
        yield "The fit is that of their gradient ascent, which can stop short of the maximum."
    if result.method == "fixed":
        yield f"The row and column ranks were fixed at {ranks}."
    else:
        level = (
            f", at the {options.alpha * 100:g}% level" if result.method == "pooled_trace" else ""
        )
        is_free_test = (options.dynamics, result.method) == ("free", "pooled_trace")
        method = _FREE_TEST if is_free_test else METHODS[result.method]
        yield f"Row and column ranks of {ranks} were chosen by {method}{level}."
        if options.placebo and fit.placebo:
            yield (
                "Each relation also had to be more stable, at the "
                f"{placebo_level(placebo_alpha(options.alpha)) * 100:g}% level, than any "
                "combination of independent series with the same spectra (a placebo test, "
                "rankspan's own)."
            )
