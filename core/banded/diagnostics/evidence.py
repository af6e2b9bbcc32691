"""What `support` needs to know of a bandwidth."""

from collections.abc import Sequence
from math import inf, log, sqrt

from core.banded.analysis import Analysis
from core.banded.diagnostics.misfit import CORRELATION_LEVEL
from core.banded.fitting.trends import is_trending
from core.banded.selection.bayes_factor import THRESHOLD
from core.banded.selection.pooled_score import PooledScore, widest_row
from core.diagnostics.residuals import ResidualCheck
from core.diagnostics.support import Evidence

# The faintest standardised coefficient that is worth naming, and the least score of a further
# diagonal that is like the last one, as a share of the last one's score.
_FAINTEST_COEFFICIENT, _SIMILAR_SHARE = 0.34, 0.1
# benchmarks/accuracy/support.py set these so that at most 4% of firm answers are wrong.
_WIDEST_ROW_LEVEL, _FEWEST_FOR_FIRM = 0.2, 100
# Estimating the coefficients multiplies the noncentrality that detection needs by about this. The
# table `seen` of that benchmark checks it.
_FITTING_COST = 1.7
_CORRELATED = (
    "The errors of nearby locations are correlated (p {}), so A may reach farther than the past "
    "can show."
)
_SEEN = (
    "A standardised coefficient of {:.2g} in B beyond the band, even in a single row, would be "
    "found or hinted at 4 times in 5."
)
_UNSEEN = "A single row that reaches beyond the band could go unseen, however strongly it does."


def evidence(analysis: Analysis, names: Sequence[str], correlation: ResidualCheck) -> Evidence:
    """The strength of the last diagonal that was found, and of the strongest one beyond it."""
    chosen = analysis.select("pooled_score")
    assert isinstance(chosen, PooledScore)
    n_obs, n_series = analysis.panel.standard.shape
    bandwidth = chosen.estimate
    scores = {
        at: _normal_score(value) for at, value in enumerate(chosen.log_bayes_factors.tolist(), 1)
    }
    beyond = {at: value for at, value in scores.items() if at > bandwidth}
    # This is the noncentrality at which one row is found 4 times in 5. The Bayes factor spreads
    # its weight over the rows and over about 50 alternatives.
    needed = _FITTING_COST * (sqrt(2 * (THRESHOLD + log(50 * n_series))) + 0.84) ** 2
    significant = [at for at in range(1, bandwidth) if scores[at] > _normal_score(THRESHOLD)]
    return Evidence(
        component="diagonal",
        choice=bandwidth,
        last_score=scores.get(bandwidth, inf),
        next_score=max(beyond.values(), default=0.0),
        critical_score=_normal_score(THRESHOLD),
        relative_power=n_obs * _FAINTEST_COEFFICIENT**2 / needed,
        similar_share=_SIMILAR_SHARE,
        power_statement=_SEEN.format(sqrt(needed / (n_obs - needed)))
        if n_obs > 2 * needed
        else _UNSEEN,
        lower_answers=[max(significant, default=0)],
        higher_answers=[max(beyond, key=beyond.__getitem__, default=bandwidth + 1)],
        remedy="A longer sample would help.",
        hints=[*_correlation_hints(correlation), *_wide_row_hints(analysis, bandwidth, names)],
    )


def _correlation_hints(correlation: ResidualCheck) -> list[str]:
    if (p_value := correlation.p_value) >= CORRELATION_LEVEL:
        return []
    return [_CORRELATED.format("< 0.0001" if p_value < 1e-4 else f"= {p_value:.4f}")]


def _wide_row_hints(analysis: Analysis, bandwidth: int, names: Sequence[str]) -> list[str]:
    """Nearly every wrong bandwidth that passes the tests misses a few rows that reach further."""
    series = analysis.panel.standard
    if len(series) < _FEWEST_FOR_FIRM:
        return ["The sample is too short to show a few wider rows."]
    if bandwidth >= analysis.settings.max_bandwidth or is_trending(series):
        return []
    row, p_value = widest_row(analysis.regression, analysis.likelihood_fit(bandwidth))
    hint = f"The row of {names[row]!r} may reach beyond the band (p = {p_value:.2g})."
    return [hint] if p_value < _WIDEST_ROW_LEVEL else []


def _normal_score(log_bayes_factor: float) -> float:
    """Roughly the normal score that gives this factor. Under the null its log is near −2.5."""
    return (
        sqrt(2 * log_bayes_factor + 2)
        if log_bayes_factor > 0
        else sqrt(2) + 0.55 * log_bayes_factor
    )
