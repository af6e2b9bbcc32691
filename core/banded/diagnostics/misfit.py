"""Two tests of what the band leaves out: correlated errors, and dependence on distant locations."""

import numpy as np
from scipy.special import chdtrc

from core.banded.analysis import Analysis
from core.banded.fitting.limited_information import limited_information
from core.banded.fitting.moments import JITTER
from core.banded.fitting.trends import score_inflation
from core.banded.selection.bayes_factor import BayesFactor
from core.banded.selection.scores import error_scores, far_scores, pair_scores
from core.diagnostics.residuals import ResidualCheck

CORRELATION_LEVEL = 0.01
# The search for distant dependence reads all the data once for each row that it examines. These
# bound the values that it reads and the pairs that it tests.
_FAR_SEARCH_VALUES, _FAR_SEARCH_PAIRS = 8e7, 1e5
_FEWEST_SEARCHED_ROWS = 8


def check_error_correlation(analysis: Analysis) -> ResidualCheck:
    """Within the band A takes up any correlation of the errors, so this looks just beyond it.

    Two tests share the level. One sums the squared correlations of the errors there. The other is
    for a correlation ρ between all adjacent errors: the fit then mixes ρ times row i + 1 into row
    i, and the outer entry of B that does not fit in the band is left in the residual.
    """
    regression, fit = analysis.regression, analysis.likelihood_fit(analysis.bandwidth)
    errors = fit.own_errors(regression, fit.weights)
    last = regression.residual_maker(fit.weights)(regression.lagged[:, :, 0])
    errors -= errors.mean(axis=0)
    distance, b = fit.process.bandwidth + 1, fit.process.b
    together = error_scores(errors, fit, distance)[:-distance, -1]
    with_past = pair_scores(errors, last, distance)
    left_over = np.concatenate([with_past[:-1, -1], with_past[1:, 0]])
    expected = np.concatenate([b[1:, -1], b[:-1, 0]])
    # With no band there is no A to hide anything.
    adjacent = (left_over @ expected) ** 2 / (expected @ expected + JITTER) if distance > 1 else 0
    share = analysis.panel.unused_share * regression.unused_share
    tests = (len(together), share * float(together @ together)), (1, share * float(adjacent))
    p_value, statistic = min((float(chdtrc(count, value)), value) for count, value in tests)
    hypothesis = "The errors of nearby locations are uncorrelated"
    return ResidualCheck("error_correlation", hypothesis, statistic, min(2 * p_value, 1.0))


def distant_dependence(analysis: Analysis) -> tuple[int, int] | None:
    """If errors depend on the past of locations beyond every bandwidth that was tried, the row and
    the location of the clearest case."""
    series, settings, regression = analysis.panel.standard, analysis.settings, analysis.given_shocks
    n_series = series.shape[1]
    bandwidth = max(analysis.bandwidth, analysis.select(settings.methods[0]).estimate)
    limit = max(bandwidth, settings.max_bandwidth)
    # This fit stays right under correlated errors, which would otherwise raise a false alarm.
    errors = limited_information(regression, bandwidth).own_errors(regression)
    affordable = min(_FAR_SEARCH_VALUES / series.size, _FAR_SEARCH_PAIRS / n_series)
    count = min(max(int(affordable), _FEWEST_SEARCHED_ROWS), n_series)
    rows = np.linspace(0, n_series - 1, count).round().astype(np.int64)
    is_far = np.abs(rows[:, None] - np.arange(n_series)) > limit
    scores = np.where(is_far, far_scores(errors, regression.centred()[1], rows, bandwidth), 0)
    scores *= analysis.panel.unused_share * regression.unused_share
    scores /= score_inflation(series)[rows, None]
    pooled = BayesFactor(scores[is_far], np.ones(is_far.sum()), in_all=(1,), in_some=(4, 16, 64))
    if not pooled.is_significant:
        return None
    place, column = divmod(int(scores.argmax()), n_series)
    return int(rows[place]), column
