"""Simulated samples, and the replications of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from core.adjustments.finding import Adjusted
from core.adjustments.options import split
from core.arguments import build
from core.calls import SampleSeed, keywords
from core.errors import InputError
from core.mecm.checks import check_settings
from core.mecm.diagnostics.kronecker_check import check_kronecker
from core.mecm.estimation import adjusted_sample
from core.mecm.fitting.parameters import Ranks
from core.mecm.options import Options
from core.mecm.selection.procedure import Fitted, Settings, fit
from core.mecm.simulation.design import Design, System, check_design, draw_system
from core.mecm.simulation.design import sample as sample
from core.mecm.simulation.own_system import UNUSED, sizes
from core.sample import Sample
from core.simulation.own_system import with_sizes
from core.simulation.replication import Outcome, RankTests, Streams, figures_by_rank
from core.types import Array


@dataclass(frozen=True)
class _Keywords(Design, SampleSeed):
    pass


@keywords(_Keywords)
def simulate(
    design: Design | None = None,
    streams: Streams | None = None,
    replication: int = 0,
    *,
    seed: int = 0,
    **fields: Any,
) -> Array:
    """Draw a sample from a matrix error correction model with random coefficients.

    Parameters
    ----------
    design, streams, replication : Design, Streams and int, optional
        In place of the keywords below: draw that replication of a study.

    Returns
    -------
    array of time × rows × columns
        The levels.

    Raises
    ------
    InputError
        If a field is meaningless, or no stable system has these ranks and this scale.

    Examples
    --------
    >>> simulate(n_obs=100, shape=(2, 3), ranks=(1, 2)).shape
    (100, 2, 3)
    """
    return sample(design or make_design(fields), streams or Streams(seed), replication)


def sized(fields: Mapping[str, Any]) -> Mapping[str, Any]:
    """The design's fields, with those that its own `system` sets."""
    return with_sizes(fields, sizes, Design, UNUSED)


def make_design(fields: Mapping[str, Any]) -> Design:
    """Build a design from its fields, or refuse them by name."""
    design = build(Design, sized(fields))
    # Lists from JSON become tuples, so that the design can key the cache of drawn systems.
    design = replace(design, shape=(design.shape[0], design.shape[1]), ranks=truth(design))
    check_design(design)
    return design


def check(design: Design, options: Options) -> None:
    """Raise InputError if samples of this design cannot be estimated with these options."""
    if options.ranks is not None:
        message = "A study measures how the ranks are chosen; set the true ones in the design."
        raise InputError("invalid_field", message, field="ranks")
    shape = (design.n_obs, *design.shape)
    check_settings(
        shape, options.settings(shape, split(Sample.blank(shape), options)[1]), field="n_obs"
    )


def truth(design: Design) -> Ranks:
    return design.ranks[0], design.ranks[1]


def replicate(
    design: Design, options: Options, streams: Streams, replications: range
) -> Sequence[Outcome]:
    outcomes = []
    for replication in replications:
        adjusted, settings, fitted = _analysed(design, options, streams, replication)
        estimates = {str(name): found.estimate for name, found in fitted.selections.items()}
        drawn = draw_system(design, streams) if design.system is None else None
        measures = _measures(fitted, design.lags, drawn, settings)
        outcomes.append(Outcome(estimates, measures | adjusted.measures(options)))
    return outcomes


def rank_tests(design: Design, options: Options, streams: Streams, replication: int) -> RankTests:
    """Return the tests of each pair of ranks in one replication's sample."""
    selections = _analysed(design, options, streams, replication)[2].selections
    return {name: figures_by_rank(found.table, "ranks") for name, found in selections.items()}


def _analysed(
    design: Design, options: Options, streams: Streams, replication: int
) -> tuple[Adjusted, Settings, Fitted]:
    given = split(Sample.of_matrices(sample(design, streams, replication)), options)
    adjusted = adjusted_sample(*given, options, design.period)
    settings = options.settings(adjusted.sample.values.shape, adjusted.terms)
    settings = replace(settings, seed=streams.method_seed(replication))
    return adjusted, settings, fit(adjusted.sample.values, settings)


def _measures(
    fitted: Fitted, lags: int, drawn: System | None, settings: Settings
) -> dict[str, float]:
    """Compute the figures of one replication that a study averages besides the hit rates."""
    moments, candidates = fitted.moments, fitted.maxima.candidates
    truth = drawn.parameters if drawn and not drawn.with_speeds else None
    measures = {"converged": float(all(c.converged for c in candidates.values()))}
    if settings.dynamics == "auto":
        measures["dynamics_freed"] = float(fitted.dynamics != "kronecker")
    if fitted.lag_selection:
        measures["lags_right"] = float(moments.lags == lags)
    if truth and moments.lags >= lags and truth.ranks in candidates:
        gain = candidates[truth.ranks].log_likelihood - truth.log_likelihood(moments)
        measures |= {"likelihood_gain": gain, "below_truth": float(gain < 0)}
    if settings.optimizer == "ml":
        check = check_kronecker(moments, fitted.kronecker_fit(fitted.headline))
        if check is not None:
            measures["kronecker_misfit"] = float(check.misfit)
    return measures
