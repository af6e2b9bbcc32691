import numpy as np
import pytest
from scipy.linalg import eigh, solve_triangular

from core.johansen import estimate, simulate
from core.johansen.fitting.regression import regress
from core.johansen.fitting.specification import Specification
from core.johansen.selection.methods import RankSelector
from core.johansen.selection.union import union_statistics
from tests.reference.johansen import johansen

TWO_LAGS = Specification(lags=2, deterministic="restricted_trend")
SELECTOR = RankSelector(alpha=0.05, draws=999, seed=0)


def sample(seed=0, **design):
    return simulate(seed=seed, n_obs=120, lags=2, drift=0.2, **design)


def plain_statistics(series, rank):
    """From the data matrices, with stacked least squares and a projection matrix."""
    changes, m = np.diff(series, axis=0), series.shape[1]
    levels = np.column_stack([np.arange(3, len(series)), series[2:-1]])
    blocks = changes[2:], np.hstack([changes[1:-1], changes[:-2]]), levels
    now, lagged, levels = (block - block.mean(axis=0) for block in blocks)
    n, residuals = len(now), johansen(series, 2, "restricted_trend", rank=rank).residuals
    onto_lags = lagged @ np.linalg.pinv(lagged)
    partial = np.eye(n) - onto_lags
    pi = np.linalg.lstsq(partial @ levels, partial @ now - residuals)[0]
    whitener = solve_triangular(np.linalg.cholesky(residuals.T @ residuals), np.eye(m), lower=True)
    design = np.column_stack([np.kron(lagged[:, j], whitener[:, j % m]) for j in range(2 * m)])
    explained = (onto_lags @ (now - levels @ pi) @ whitener.T).ravel()
    own, (misfit,), *_ = np.linalg.lstsq(design, explained)
    weight = min(1, 2 * m * (m - 1) / misfit / (n - 1 - 3 * m - rank))
    left, metric = now - (lagged * own).reshape(n, 2, m).sum(axis=1), partial + weight * onto_lags
    ratios = []
    for right in (levels, levels[:, 1:]):
        cross = left.T @ metric @ right
        fitted = cross @ np.linalg.solve(right.T @ metric @ right, cross.T)
        ratios.append(-n * np.log1p(-eigh(fitted, left.T @ metric @ left)[0][: m - rank]))
    return weight, [*np.sum(ratios, axis=1), *np.max(ratios, axis=1)]


@pytest.mark.parametrize("rank", [0, 1, 2])
def test_the_statistics_equal_a_plain_computation(rank):
    series = sample() @ np.random.default_rng(1).standard_normal((3, 3))
    series[1:, 0] += 0.5 * series[:-1, 1]
    weight, expected = plain_statistics(series, rank)
    regression = regress(series, TWO_LAGS)
    assert 0.02 < weight < 0.98
    found = union_statistics(regression.factor[None], regression, rank)[0]
    np.testing.assert_allclose(found, expected, rtol=1e-7)


def test_without_lags_they_are_johansens_in_two_cases():
    wide, narrow = (
        regress(sample(), Specification(lags=0, deterministic=case))
        for case in ("restricted_trend", "constant")
    )
    expected = [each.trace_statistics[1] for each in (wide, narrow)]
    expected += [each.max_eigenvalue_statistics[1] for each in (wide, narrow)]
    np.testing.assert_allclose(union_statistics(wide.factor[None], wide, 1)[0], expected)
    np.testing.assert_allclose(union_statistics(narrow.factor[None], narrow, 1)[0], expected[1::2])


@pytest.mark.parametrize("seed", range(3))
def test_units_origins_and_order_do_not_matter(seed):
    series = sample(seed, adjustment=0.2)
    changed = ((series + np.array([1e4, -3, 50])) * [1e12, -1, 1e-6])[:, ::-1]
    first, second = (
        SELECTOR.select(regress(y, TWO_LAGS), "union_bootstrap").table for y in (series, changed)
    )
    assert [row.p_value for row in first] == pytest.approx([row.p_value for row in second])


def test_only_a_test_that_accepts_stops_early():
    rejected, accepted = SELECTOR.select(regress(sample(1), TWO_LAGS), "union_bootstrap").table
    assert rejected.draws == 999 > accepted.draws
    assert accepted.p_value * (accepted.draws + 1) > 50


@pytest.mark.parametrize("gap", [1e-2, 1e-5])
def test_nearly_collinear_series_keep_their_rank(gap):
    series = sample(1)
    series[:, 2] = series[:, 0] + gap * series[:, 2]
    assert estimate(series, draws=99).methods["union_bootstrap"].estimate == 1


def lags_chosen(**design):
    samples = [simulate(seed=seed, n_obs=100, n_series=6, rank=0, **design) for seed in range(20)]
    return [
        sum(
            estimate(y, methods=[method], draws=0, checks="if_related").fit.lags > 0
            for y in samples
        )
        for method in ("union_bootstrap", "corrected_bootstrap")
    ]


def test_it_fits_a_modest_own_lag_that_the_usual_choice_misses():
    union, usual = lags_chosen(lags=1, persistence=0.17)
    assert union >= 18
    assert usual <= 12
    assert lags_chosen(lags=0)[0] <= 4
