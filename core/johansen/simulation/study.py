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
from core.johansen.selection.preparation import adjusted_sample, chosen_regression
from core.johansen.simulation.design import Design
from core.sample import Sample
from core.selection.placebo import Placebo
from core.simulation.replication import Outcome, Streams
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


def make_design(fields: Mapping[str, Any]) -> Design:
    design = build(Design, fields)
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
