"""Choose how far into the past to look: the lags of an autoregression, and the Hankel blocks."""

import math

import numpy as np

from core.hankel.selection.canonical import canonical_correlations, information_criterion
from core.hankel.selection.moments import Blocks, Moments

# The automatic choice tries at most this many regressors, since time grows with their cube.
_MAX_REGRESSORS = 240
_OBSERVATIONS_PER_REGRESSOR = 6


def max_lags(n_obs: int, n_series: int) -> int:
    """Return the length of the longest autoregression that is tried."""
    by_size = max(_MAX_REGRESSORS // max(n_series, 2), 4 if n_series <= 150 else 2)
    return max(1, min(by_size, n_obs // (_OBSERVATIONS_PER_REGRESSOR * n_series)))


def max_lags_of(moments: Moments) -> int:
    """Return the same for a sample, whose runs may be short."""
    n_obs = moments.count_after(moments.max_window) if moments.is_pooled else moments.n_obs
    return max(1, min(max_lags(n_obs, moments.n_series), moments.max_window // 2 - 1))


def max_blocks(n_obs: int, n_series: int) -> int:
    """Return the largest number of blocks that the automatic choice tries."""
    return max(1, min(max_lags(n_obs, n_series) + 1, (n_obs - 10) // (3 * n_series)))


def choose_lags(moments: Moments) -> int:
    """Return the lag length that AIC chooses, which is at least 1.

    The range of lengths is doubled for as long as the choice lies in its upper half.
    """
    most = max_lags_of(moments)
    tried = min(most, math.ceil(12 * math.log10(moments.n_obs) / math.sqrt(moments.n_series)))
    while (lags := _aic_lags(moments, tried)) > tried / 2 and tried < most:
        tried = min(most, 2 * tried)
    return lags


def _aic_lags(moments: Moments, tried: int) -> int:
    """Minimise AIC with Hurvich and Tsai's small-sample correction, over 1 to `tried` lags.

    All lengths are fitted to the same observations, so one Cholesky factor gives every residual
    covariance.
    """
    m, n = moments.n_series, moments.count_after(tried)
    outputs = moments.n_outputs
    covariance = moments.given_inputs(moments.window_covariance(tried), 1)
    factor = np.linalg.cholesky(np.roll(covariance, (-outputs, -outputs), axis=(0, 1)))
    # The outputs now come last. Their rows of the factor have a block for each lag and one for the
    # error, and a fit with fewer lags leaves all the later blocks in its residual covariance.
    last = np.pad(factor[-outputs:], ((0, 0), (0, moments.n_inputs)))
    parts = last.reshape(outputs, tried + 1, m).swapaxes(0, 1)
    omegas = np.cumsum((parts @ parts.mT)[::-1], axis=0)[-2::-1]
    lags = np.arange(1, tried + 1)
    penalties = outputs * (n + m * lags) / np.maximum(n - m * (lags + 1) - 1, 1)
    return 1 + int(np.argmin(np.linalg.slogdet(omegas).logabsdet + penalties))


def choose_blocks(moments: Moments, lags: int, min_rank: int, limit: int) -> Blocks:
    """Return the fewest blocks that can show a rank above the highest that BIC finds.

    BIC is tried with up to `lags` + 1 blocks, and never more than `limit`. Few blocks are preferred
    because the paper's procedures lose accuracy with every block that they do not need.
    """
    n_obs, m = moments.n_obs, moments.n_series
    fewest = max(1, -(-min_rank // moments.n_outputs))
    most = max(fewest, min(max(lags, fewest) + 1, max_blocks(n_obs, m), limit))
    candidates = [min(max(fewest, 2), most)]
    while candidates[-1] < most:
        candidates.append(min(most, candidates[-1] + max(1, candidates[-1] // 4)))
    if len(candidates) == 1:
        return Blocks(most, most)
    moments.products(2 * most)  # One pass over a long sample serves them all.
    ranks = [_bic_rank(moments, Blocks(k, k), min_rank) for k in candidates]
    capacities = [k * moments.n_outputs for k in candidates]
    enough = (
        candidates[at] for at, rank in enumerate(ranks) if max(ranks) <= rank < capacities[at]
    )
    chosen = next(enough, most)
    return Blocks(chosen, chosen)


def _bic_rank(moments: Moments, blocks: Blocks, min_rank: int) -> int:
    n_obs, correlations = moments.n_obs, canonical_correlations(moments, blocks)
    bic = information_criterion(correlations, moments, blocks, penalty=math.log(n_obs))
    return max(min_rank, int(np.argmin(bic.values)))
