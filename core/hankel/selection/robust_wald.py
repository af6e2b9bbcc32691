"""rankspan's own rank test, which keeps its level under serial correlation and heteroskedasticity.

At rank r the last mk − r canonical variates a_t of the future are uncorrelated with the last
mp − r variates b_t of the past. The statistic T‖mean(a_t b_t′)‖² = T Σ_{i>r} ρ_i² then tends to a
sum of χ²₁ variables weighted by the eigenvalues of W, the long-run covariance of a_t ⊗ b_t (Robin
and Smith's form of the Wald test). The Hankel pattern makes W singular, of a rank that depends on
the unknown system, so W is never inverted: the limit is matched by its mean tr W and its variance
2 tr W².

Under the null a_t depends on the next k innovations alone, so sums of a_t b_t′ over batches of at
least k observations are correlated only with their neighbours. Both traces follow from those sums,
as in the method of batch means.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import fdtrc

from core.hankel.selection.canonical import Variates
from core.hankel.selection.moments import Blocks, Moments
from core.hankel.selection.tables import RankTests
from core.types import Array

MIN_BATCHES = 12
MAX_BATCHES = 200


def robust_wald(moments: Moments, blocks: Blocks) -> RankTests:
    """Test each rank of one sample, by the method that the top of this file describes.

    The statistics are scaled to be about χ² with the degrees of freedom that are returned.
    """
    variates = Variates.of(*moments.future_and_past(blocks))
    sums = variates.future.T @ _batch_sums(moments, blocks) @ variates.past
    count, largest = len(sums), len(variates.correlations)
    sums -= sums.mean(axis=0)
    # The pairs of batches that share no neighbour, whose products estimate tr W² without bias.
    independent = np.abs(np.subtract.outer(np.arange(count), np.arange(count))) > 2
    # For each rank: tr W, and tr W² / (tr W)², whose reciprocal is the degrees of freedom.
    mean, relative_square = np.empty(largest), np.empty(largest)
    gram = np.zeros((count, count))
    for rank in reversed(range(largest)):
        border = np.hstack([sums[:, rank, rank:], sums[:, rank + 1 :, rank]])
        gram += border @ border.T
        with_neighbours = gram.copy()
        with_neighbours[1:] += gram[:-1]
        with_neighbours[:-1] += gram[1:]
        # Centring takes one batch's share from each of the three terms.
        with_neighbours /= 1 - 3 / count
        mean[rank] = max(np.trace(with_neighbours), np.trace(gram) / 4, 1e-300)
        with_neighbours /= mean[rank]
        relative_square[rank] = count**2 * np.mean(
            (with_neighbours * with_neighbours.T)[independent]
        )
    ranks = np.arange(largest)
    elements = (sums.shape[1] - ranks) * (sums.shape[2] - ranks)
    degrees_of_freedom = 1 / np.clip(relative_square, 1 / elements, 1)
    ratios = np.cumsum(variates.correlations[::-1] ** 2)[::-1] / mean
    # The F distribution replaces χ², because tr W is itself an estimate.
    p_values = fdtrc(degrees_of_freedom, degrees_of_freedom * count / 3, ratios).astype(np.float64)
    return RankTests(degrees_of_freedom * ratios, degrees_of_freedom, p_values)


def _batch_sums(moments: Moments, blocks: Blocks) -> Array:
    """Return Y⁺′Y⁻ summed over each batch of consecutive times: batches × mk × mp."""
    white, (m, n_obs), (k, p) = moments.white, moments.white.shape, blocks
    count = min(MAX_BATCHES, (n_obs - 1) // k)
    edges = np.arange(count + 1) * (n_obs - 1) // count
    longest = int(np.diff(edges).max())
    padded = np.zeros((n_obs + k + p, m))
    padded[p - 1 : p - 1 + n_obs] = white.T
    windows = sliding_window_view(padded, k + p, axis=0).mT
    sums = np.empty((count, *blocks.shape(m, moments.n_inputs)))
    if moments.n_inputs:
        covariance = moments.window_covariance(blocks.lags)
        is_input = moments.input_mask(len(covariance), k)
        on_inputs = np.linalg.solve(
            covariance[is_input][:, is_input], covariance[is_input][:, ~is_input]
        )
    at_once = max(1, 2**17 // (longest * m * (k + p)))
    for first in range(0, count, at_once):
        some = slice(first, first + at_once)
        times = edges[:-1][some, None] + np.arange(longest)
        rows = windows[times] * (times < edges[1:][some, None])[..., None, None]
        if moments.n_inputs or moments.is_pooled:
            # The zeros beyond the sample, or another run's values, would pass for large errors.
            rows *= moments.within_runs(times, p - 1, k)[..., None, None]
        if moments.n_inputs:
            rows = rows[:, :, ::-1].reshape(len(times), longest, -1)
            rows = rows[..., ~is_input] - rows[..., is_input] @ on_inputs
            future, past = np.split(rows, [sums.shape[1]], axis=-1)
        else:
            future = rows[:, :, p:].reshape(len(times), longest, -1)
            past = rows[:, :, p - 1 :: -1].reshape(len(times), longest, -1)
        sums[some] = future.mT @ past
    return sums
