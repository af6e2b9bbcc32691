"""The rank and what led to it, before any fit. Most rows of a wide scan need no more."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from core.adjustments.finding import Adjusted
from core.johansen.checks import most_relations, restriction_matrices
from core.johansen.fitting.regression import Regression
from core.johansen.options import Options
from core.johansen.selection.lags import LagChoice
from core.johansen.selection.methods import Method
from core.johansen.selection.preparation import adjusted_regression, lag_choice
from core.johansen.selection.rank_tests import RankSelection
from core.sample import Sample
from core.selection.placebo import MOST_SERIES, Placebo, PlaceboTest
from core.types import Array


@dataclass(frozen=True)
class RankDecision:
    """Each method's choice, with the adjustments, lags and regression that they share."""

    sample: Sample
    options: Options
    adjusted: Adjusted
    lag_choice: LagChoice
    regression: Regression
    # The headline's estimate is the final rank, which the placebo test may have lowered.
    methods: Mapping[Method, RankSelection]
    # What the headline method finds without the placebo test.
    method_rank: int
    placebo: Placebo

    @property
    def requires_placebo(self) -> bool:
        return self.options.requires_placebo(self.regression.n_series)

    @property
    def placebo_tests(self) -> list[PlaceboTest]:
        """The tests of the relations that the headline method finds, up to the first that fails."""
        is_made = self.requires_placebo or self.regression.n_series <= MOST_SERIES
        return self.placebo.tests(self.method_rank) if is_made else []

    @property
    def failed_placebo(self) -> PlaceboTest | None:
        return next(
            (test for test in self.placebo_tests if test.p_value > self.placebo.level), None
        )

    @property
    def headline(self) -> RankSelection:
        return self.methods[self.options.headline_method]

    @property
    def rank(self) -> int:
        return self.headline.estimate

    @property
    def fit_rank(self) -> int:
        if relations := (self.options.restrictions or {}).get("relations"):
            return len(relations)
        return self.rank if self.options.fit_rank is None else self.options.fit_rank

    @property
    def draws(self) -> int:
        return self.options.draws_for(self.sample.values.shape)

    @property
    def is_checked(self) -> bool:
        """Whether the estimate gets its sensitivity, residual checks and the warnings from them."""
        options = self.options
        return options.checks == "always" or self.rank > 0 or bool(options.restrictions)

    def restrictions(self) -> tuple[dict[str, Array], list[str]]:
        """The restrictions' matrices that can be tested at `fit_rank`, and the others' names."""
        n_series = self.regression.n_series
        matrices = restriction_matrices(self.options, n_series, self.regression.specification)
        testable = {
            name: matrix
            for name, matrix in matrices.items()
            if 0 < self.fit_rank <= most_relations(matrix, n_series)
        }
        return testable, sorted(matrices.keys() - testable.keys())

    def resolved_options(self) -> Options:
        """The options with all that was found filled in, so that they repeat the result."""
        options, specification = self.options, self.regression.specification
        _, untested = self.restrictions()
        return replace(
            options,
            methods=options.methods_to_run,
            lags=specification.lags,
            max_lags=options.lag_limit(self.adjusted.flat.shape, self.adjusted.terms),
            deterministic=specification.deterministic,
            placebo=self.requires_placebo,
            draws=self.draws,
            # A request with a rank that its restrictions do not admit would be refused.
            fit_rank=options.fit_rank if untested else self.fit_rank,
            **self.adjusted.options,
        )


def decide(sample: Sample, options: Options, precomputed: Array | None = None) -> RankDecision:
    """Adjust the series, choose the lags, apply each method, and make the placebo test.

    `precomputed` holds bootstrap statistics as rounds × bootstraps × ranks × draws.
    """
    # The search for trend breaks would double the work of a scan's row. So with `if_related` and
    # no bootstrap it waits, like the checks, until a relation is found.
    is_quick = options.checks == "if_related" and not options.bootstraps
    decision = _decide(sample, options, precomputed, find_trend_breaks=not is_quick)
    if is_quick and decision.is_checked:
        return _decide(sample, options, precomputed, find_trend_breaks=True)
    return decision


def _decide(
    sample: Sample, options: Options, precomputed: Array | None, *, find_trend_breaks: bool
) -> RankDecision:
    adjusted, base = adjusted_regression(sample, options, find_trend_breaks)
    choice = lag_choice(base, options)
    regression = base.with_lags(choice.lags if options.lags is None else options.lags)
    selector = options.selector(options.draws_for(sample.values.shape))
    statistics: dict[Method, Array] = {}
    if precomputed is not None:
        statistics.update(zip(options.bootstraps, precomputed.swapaxes(0, 1), strict=True))
    methods = {
        name: selector.select(regression, name, statistics.get(name))
        for name in options.methods_to_run
    }
    headline = methods[options.headline_method]
    placebo = Placebo(adjusted.flat, adjusted.terms, options.alpha, options.seed, precise=True)
    if options.requires_placebo(regression.n_series):
        rank = placebo.passing(headline.estimate)
        methods[options.headline_method] = replace(headline, estimate=rank)
    return RankDecision(
        sample, options, adjusted, choice, regression, methods, headline.estimate, placebo
    )
