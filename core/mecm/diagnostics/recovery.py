"""The bootstrap behind `confidence`: the model to draw from at a candidate, and one draw."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.adjustments.finding import Adjusted
from core.adjustments.limits import SlowRegressors
from core.adjustments.options import split
from core.diagnostics.confidence import Recovery, signal_share
from core.errors import NumericalError
from core.mecm.fitting.deterministic import DeterministicEffects
from core.mecm.fitting.free_parameters import FreeParameters
from core.mecm.fitting.parameters import Parameters, Ranks
from core.mecm.fitting.table_model import TableModel
from core.mecm.options import Options
from core.mecm.result import Result
from core.mecm.selection.candidates import NO_COINTEGRATION, competing_pairs, contains
from core.mecm.selection.neighbour_test import next_pairs
from core.mecm.selection.null_distributions import next_pair_moments, null_moments
from core.mecm.selection.placebo import TablePlacebo
from core.mecm.selection.procedure import (
    Settings,
    fit,
    fit_near,
    headline_ranks,
    numerical_guard,
    passing_ranks,
)
from core.sample import Sample
from core.simulation.replication import Streams
from core.types import Array

MOST_CANDIDATES = 10
_BOOTSTRAP_STARTS = 4


def candidates(result: Result) -> Sequence[Ranks]:
    """List the pairs of ranks whose plausibility is tested, nearest to the estimate first."""
    fit, least = result.fit, result.options.min_rank
    log_likelihoods = {r: value for r, value in _log_likelihoods(result).items() if min(r) >= least}
    shape = len(fit.row_names), len(fit.column_names)
    competing = competing_pairs(result.estimate, log_likelihoods, shape)
    # `candidate_model` needs the pair that each shares with the estimate, which may be skipped.
    usable = [r for r in competing if tuple(map(min, r, result.estimate)) in log_likelihoods]
    return usable[:MOST_CANDIDATES]


def recover(
    data: Sample, options: Options, result: Result, candidate: Ranks, streams: Streams, draws: range
) -> Sequence[Recovery | None]:
    """Simulate from the fit at `candidate`, and choose the ranks again in each of the `draws`."""
    terms, shape = split(data, options)[1], data.values.shape
    settings = options.settings(shape, terms).headline_at(result.fit.lags)
    # The fit is the same without the jumps, and its relations then have a steady mean.
    series = Adjusted(data, terms, terms).cleaned.reshape(shape)
    log_likelihoods = _log_likelihoods(result)
    parameters = candidate_model(
        series,
        settings,
        candidate=candidate,
        estimate=result.estimate,
        log_likelihoods=log_likelihoods,
    )
    draw_settings = for_bootstrap(settings)
    added = DeterministicEffects.of(parameters, series, terms).at(parameters.lags + 1, len(series))
    recovered = (
        recover_once(series, parameters, draw_settings, streams.data(draw), added) for draw in draws
    )
    return [None if ranks is None else Recovery(ranks) for ranks in recovered]


def _log_likelihoods(result: Result) -> dict[Ranks, float]:
    """Under free dynamics only the methods' tables have the maxima that chose the ranks."""
    is_free = result.options.dynamics == "free"
    rows = result.methods[result.method].table if is_free else result.fit.candidates
    return {row.ranks: row.log_likelihood for row in rows}


def for_bootstrap(settings: Settings) -> Settings:
    """Use few starts: only a draw's ranks count, and more starts hardly ever change them."""
    return replace(settings, starts=min(settings.starts, _BOOTSTRAP_STARTS))


def candidate_model(
    series: Array,
    settings: Settings,
    *,
    candidate: Ranks,
    estimate: Ranks,
    log_likelihoods: Mapping[Ranks, float],
) -> TableModel:
    """Fit the model at `candidate`, and weaken the relations that the method did not find.

    Those are fitted largely to noise. At their fitted strength the method would find them in nearly
    every draw, and a true candidate would be ruled out too often. So they keep only the share of
    the likelihood ratio against them that exceeds its mean under the null.
    """
    parameters = fit_near(series, candidate, settings)
    shared_ranks = min(candidate[0], estimate[0]), min(candidate[1], estimate[1])
    if shared_ranks == candidate:
        return parameters
    shape = series.shape[1], series.shape[2]
    slow = SlowRegressors.of(settings.terms.regressors(parameters.lags)) if settings.terms else None
    if settings.dynamics == "free":
        larger = next(pair for pair in next_pairs(shared_ranks, shape) if contains(candidate, pair))
        noise = next_pair_moments(shape, shared_ranks, larger, slow)[0]
    else:
        larger, noise = shape, null_moments(shape, shared_ranks, slow)[0]
    share = float(
        signal_share(2 * (log_likelihoods[larger] - log_likelihoods[shared_ranks]), noise)
    )
    if isinstance(parameters, FreeParameters):
        return _weakened_free(parameters, series, shared_ranks[0] * shared_ranks[1], share)
    return weakened(parameters, series, shared_ranks, share)


def _weakened_free(model: FreeParameters, series: Array, kept: int, share: float) -> FreeParameters:
    """Multiply by `share` the adjustment to all but the `kept` strongest relations."""
    relations = model.cointegrated(series).reshape(len(series), -1, 1)
    mean = relations.mean(axis=0)
    whitened = np.linalg.solve(model.error_root(), model.alpha).astype(np.float64)
    alpha = model.alpha @ _shrinkage_map(whitened, relations - mean, kept, share)
    # The mean change of the series stays as fitted.
    d = model.d + ((model.alpha - alpha) @ mean).reshape(model.d.shape)
    return replace(model, alpha=alpha, d=d)


def weakened(parameters: Parameters, series: Array, kept: Ranks, share: float) -> Parameters:
    """Multiply by `share` the adjustment to all but the `kept` strongest relations of each side."""
    relations = parameters.cointegrated(series)
    mean = relations.mean(axis=0)
    u1, u2 = parameters.u1, parameters.u2
    if kept == NO_COINTEGRATION:
        u1 = share * u1
    else:
        rows = np.linalg.solve(np.linalg.cholesky(parameters.sigma1), u1)
        columns = np.linalg.solve(np.linalg.cholesky(parameters.sigma2), u2)
        u1 = u1 @ _shrinkage_map(rows, (relations - mean) @ columns.T, kept[0], share)
        u2 = u2 @ _shrinkage_map(columns, (relations - mean).mT @ rows.T, kept[1], share)
    # The mean change of the series stays as fitted.
    d = parameters.d + parameters.u1 @ mean @ parameters.u2.T - u1 @ mean @ u2.T
    return replace(parameters, u1=u1, u2=u2, d=d)


def _shrinkage_map(adjustment: Array, relations: Array, kept: int, share: float) -> Array:
    """Return the matrix that scales by `share` the relations of one side that explain least."""
    root = np.linalg.cholesky(np.einsum("tik,tjk->ij", relations, relations))
    axes = np.linalg.svd(adjustment @ root, full_matrices=False).Vh
    scales = np.where(np.arange(len(axes)) < kept, 1.0, share)
    mapping: Array = root @ (axes.T * scales) @ axes @ np.linalg.inv(root)
    return mapping


def recover_once(
    series: Array,
    parameters: TableModel,
    settings: Settings,
    rng: np.random.Generator,
    added: Array | float = 0,
) -> Ranks | None:
    """Draw one sample that starts as `series` does, and return its ranks, or None on failure.

    `added` is what the adjustments add to the changes.
    """
    start = series[: parameters.lags + 1]
    try:
        with numerical_guard():
            path = parameters.continue_series(
                start, added + parameters.errors(len(series) - len(start), rng)
            )
        sample = np.concatenate([start, path])
        if settings.pairs == "promising" or settings.dynamics != "kronecker":
            ranks = headline_ranks(sample, settings, parameters.ranks)
        else:
            ranks = fit(sample, replace(settings, placebo=False)).headline
        if not settings.placebo:
            return ranks
        placebo = TablePlacebo(sample, settings.terms, parameters, settings.alpha, settings.seed)
        return passing_ranks(placebo, ranks, settings)
    except NumericalError:
        return None
