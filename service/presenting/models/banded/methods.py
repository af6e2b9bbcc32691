"""How a result of banded was reached, for the methods paragraph."""

from collections.abc import Iterator

from core.banded.options import Estimator, Method
from service.presenting.answer import counted
from service.presenting.models.banded.text import n_drivers, n_lags
from worker.models.banded.result import BandedResult

METHODS: dict[Method, str] = {
    "pooled_score": "score tests of each distance, pooled over the locations by a Bayes factor "
    "(rankspan's own method)",
    "ratio": "their ratio of residual sums of squares",
}
_ESTIMATORS: dict[Estimator, str] = {
    "penalised_likelihood": "Gaussian likelihood with an empirical Bayes ridge penalty "
    "(rankspan's own), which assumes that the locations' own errors are uncorrelated",
    "limited_information": "limited-information maximum likelihood with an empirical Bayes ridge "
    "penalty (rankspan's own)",
    "yule_walker": "least squares on the Yule–Walker equations",
    "reduced_equations": "least squares on the most relevant Yule–Walker equations",
}


def sentences(result: BandedResult) -> Iterator[str]:
    fit, options = result.fit, result.options
    found = options.arrangement == "from_data"
    yield (
        "We fitted the banded spatio-temporal autoregression of Gao, Ma, Wang and Yao "
        "(arXiv:1803.01699), with the locations in "
        f"{'an order found from the data' if found else 'the given order'}."
    )
    if (lags := n_lags(fit)) > 1:
        yield f"The model was extended to {lags} lags, each with a matrix of the same bandwidth."
    if drivers := n_drivers(fit):
        yield (
            f"It allows for {counted(drivers, 'common driver')}: {lags + 1} lags of the leading "
            "principal components enter every equation, and the errors follow a factor model."
        )
    if result.method == "fixed":
        yield f"The bandwidth was fixed at {result.estimate}."
    else:
        constant = f", with C = {options.ratio_constant:g}" if result.method == "ratio" else ""
        yield (
            f"A bandwidth of {result.estimate}, out of at most {options.max_bandwidth}, was chosen "
            f"by {METHODS[result.method]}{constant}."
        )
    yield f"The coefficients were estimated by {_ESTIMATORS[fit.estimator]}."
    if fit.half_life:
        yield f"As the series trend, weights halve with every {fit.half_life:.0f} steps of age."
