"""Simulated samples, and the replications of a study."""

from collections.abc import Mapping, Sequence
from typing import Any

from core.adjustments.options import split
from core.arguments import build
from core.errors import NumericalError
from core.johansen.checks import check_options, require_length
from core.johansen.estimation import adjusted_sample, chosen_regression
from core.johansen.fitting.regression import is_nonsingular
from core.johansen.options import Options
from core.johansen.simulation.design import Design
from core.sample import Sample
from core.simulation.replication import Outcome, Streams
from core.types import Array


def simulate(*, seed: int = 0, **design: Any) -> Array:
    """A sample of time × series. docs/johansen.md has the fields of `design`.

    >>> simulate(n_obs=100, n_series=4, rank=2).shape
    (100, 4)
    """
    return sample(make_design(design), Streams(seed), 0)


def make_design(fields: Mapping[str, Any]) -> Design:
    design = build(Design, fields)
    design.check()
    return design


def check(design: Design, options: Options) -> None:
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
    outcomes = []
    for replication in replications:
        given = split(Sample.of(sample(design, streams, replication)), options)
        adjusted = adjusted_sample(*given, options, design.period)
        regression = chosen_regression(adjusted, options)
        if not is_nonsingular(regression):
            raise NumericalError("singular_sample", "The sample's regression is singular.")
        selector = options.selector(
            options.draws_for(design.shape), streams.method_seed(replication)
        )
        estimates = {str(name): selector.estimate(regression, name) for name in options.methods}
        outcomes.append(
            Outcome(
                estimates, {"lags": regression.specification.lags, **adjusted.measures(options)}
            )
        )
    return outcomes
