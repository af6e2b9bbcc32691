"""From a sample to the regression that the rank tests run on: its adjustments and its lags."""

from core.adjustments.finding import Adjusted, adjust
from core.adjustments.terms import Terms
from core.automatic import calendar_period
from core.johansen.checks import usable_regression
from core.johansen.fitting.regression import Regression, is_nonsingular, regress
from core.johansen.options import Options
from core.johansen.selection.lags import LagChoice, choose_lags, with_own_lag
from core.sample import Sample


def adjusted_regression(
    sample: Sample, options: Options, find_trend_breaks: bool = True
) -> tuple[Adjusted, Regression]:
    """Check the sample and find its adjustments. The regression has the given lags, or none."""
    series, regression = usable_regression(sample, options)
    given = regression.specification.adjustments.terms
    adjusted = adjusted_sample(series, given, options, calendar_period(sample), find_trend_breaks)
    if adjusted.terms is not given:
        regression = regress(series.values, options.specification(terms=adjusted.terms))
    return adjusted, regression


def adjusted_sample(
    sample: Sample, given: Terms, options: Options, period: int, find_trend_breaks: bool = True
) -> Adjusted:
    """Add to the `given` terms the seasons, outliers and breaks that the model has room for."""

    def has_room(terms: Terms) -> bool:
        specification = options.specification(terms=terms)
        # Found terms may take half of the spare observations.
        without = options.specification(terms=given).fewest_observations(len(sample.names))
        needed = 2 * specification.fewest_observations(len(sample.names)) - without
        if len(sample.values) < needed:
            return False
        return is_nonsingular(regress(sample.values, specification))

    return adjust(sample, given, options, period, has_room, find_trend_breaks=find_trend_breaks)


def lag_choice(regression: Regression, options: Options) -> LagChoice:
    """Compare the numbers of lags, whether or not the options fix one."""
    terms = regression.specification.adjustments.terms
    choice = choose_lags(regression, options.lag_limit(regression.levels.shape, terms))
    # Shrinking makes one more lag cheap; the other methods would pay for all its coefficients.
    if options.headline_method == "union_bootstrap":
        return with_own_lag(choice, regression)
    return choice


def chosen_regression(adjusted: Adjusted, options: Options) -> Regression:
    """The regression of an adjusted sample, with the given lags or else the chosen ones."""
    base = regress(adjusted.flat, options.specification(0, adjusted.terms))
    return with_chosen_lags(base, options)


def with_chosen_lags(regression: Regression, options: Options) -> Regression:
    lags = lag_choice(regression, options).lags if options.lags is None else options.lags
    return regression.with_lags(lags)
