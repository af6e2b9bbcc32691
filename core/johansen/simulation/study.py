"""Simulated samples, and the replications of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from core.adjustments.options import split
from core.arguments import build
from core.calls import SampleSeed, keywords
from core.errors import NumericalError
from core.johansen.checks import check_options, require_length
from core.johansen.fitting.regression import is_nonsingular
from core.johansen.options import Options
from core.johansen.selection.methods import is_bootstrap
from core.johansen.selection.preparation import adjusted_sample, chosen_regression
from core.johansen.simulation.design import Design
from core.johansen.simulation.own_system import UNUSED, sizes
from core.sample import Sample
from core.selection.placebo import Placebo
from core.simulation.own_system import with_sizes
from core.simulation.replication import Outcome, RankTests, Streams, figures_by_rank
from core.types import Array


@dataclass(frozen=True, kw_only=True)
class _DesignKeywords(Design, SampleSeed): ...


@keywords(_DesignKeywords)
def simulate(*, seed: int = 0, **design: Any) -> Array:
    """Draw a sample from an error correction model with a known cointegration rank.

    Returns
    -------
    array, time × series
        The levels.

    Raises
    ------
    InputError
        If the rank exceeds the number of series, or the system is unstable.

    Examples
    --------
    >>> simulate(n_obs=100, n_series=4, rank=2).shape
    (100, 4)
    """
    return sample(make_design(design), Streams(seed), 0)


def sized(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """The design's fields, with those that its own `system` sets."""
    return with_sizes(fields, sizes, Design, UNUSED)


def make_design(fields: Mapping[str, Any]) -> Design:
    design = build(Design, sized(fields))
    design.check()
    return design


def check(design: Design, options: Options) -> None:
    """Raise InputError for options that cannot be used on samples of this design."""
    check_options(design.n_series, options, options.draws_for(design.shape))
    _, terms = split(Sample.blank(design.shape), options)
    require_length(*design.shape, options.specification(terms=terms), "n_obs")


def truth(design: Design) -> int:
    return design.rank


def sample(design: Design, streams: Streams, replication: int) -> Array:
    return design.sample(streams.data(replication))


def replicate(
    design: Design, options: Options, streams: Streams, replications: range
) -> Sequence[Outcome]:
    """Estimate the rank of each replication's sample by each method, without a fit or warnings."""
    outcomes = []
    for replication in replications:
        given = split(Sample.of(sample(design, streams, replication)), options)
        adjusted = adjusted_sample(*given, options, design.period)
        regression = chosen_regression(adjusted, options)
        if not is_nonsingular(regression):
            raise NumericalError("singular_sample", "The sample's regression is singular.")
        seed = streams.method_seed(replication)
        selector = options.selector(options.draws_for(design.shape), seed)
        estimates = {
            str(name): selector.estimate(regression, name) for name in options.methods_to_run
        }
        if options.requires_placebo(design.n_series):
            placebo = Placebo(adjusted.flat, adjusted.terms, options.alpha, seed)
            headline = options.headline_method
            estimates[headline] = placebo.passing(estimates[headline])
        outcomes.append(
            Outcome(
                estimates, {"lags": regression.specification.lags, **adjusted.measures(options)}
            )
        )
    return outcomes


def rank_tests(design: Design, options: Options, streams: Streams, replication: int) -> RankTests:
    """Each method's tests of the true rank and the one below, before any placebo test."""
    given = split(Sample.of(sample(design, streams, replication)), options)
    regression = chosen_regression(adjusted_sample(*given, options, design.period), options)
    selector = options.selector(options.draws_for(design.shape), streams.method_seed(replication))
    wanted = range(max(design.rank - 1, 0), min(design.rank + 1, design.n_series))
    return {
        name: figures_by_rank(
            map(selector.bootstrap_tests(regression, name).test_of, wanted)
            if is_bootstrap(name)
            else selector.select(regression, name).table
        )
        for name in options.methods_to_run
    }
