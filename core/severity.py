"""How much a warning bears on the estimate."""

from typing import Literal

Severity = Literal["info", "caution", "serious"]

# An assumption of the method fails, so its answer is not firm however clear the tests are.
_SERIOUS = {
    *("unmodelled_seasons", "unmodelled_outliers", "unmodelled_break", "unmodelled_trend"),
    *("trend_break", "dummy_column", "exogenous_unit_root", "looks_i2", "drift_ignored"),
    *("too_few_lags", "kronecker_misfit", "not_a_maximum", "residual_serial_correlation"),
    *("looks_nonstationary", "exactly_predictable", "rank_at_limit", "long_memory"),
    *("feedback", "poor_excitation"),
    *("not_banded", "at_max_bandwidth", "bandwidth_too_narrow", "unreliable_method"),
    *("non_stationary",),
}
# These say how to read the fit, or what was left out of the result.
_INFO = {
    *("normalisation_pivoted", "pivoted", "rival_maximum", "realisation_standardised"),
    *("forecast_left_out", "methods_left_out", "residual_normality", "restrictions_untested"),
}


def severity_of(code: str) -> Severity:
    return "serious" if code in _SERIOUS else "info" if code in _INFO else "caution"
