import numpy as np
import pytest

from core.mecm.fitting import alternation, search
from core.mecm.fitting.gradient_ascent import GradientAscent
from core.mecm.fitting.moments import moments_on_all_observations, sample_moments, stack_blocks
from core.mecm.fitting.search import MultistartSearch
from core.mecm.selection.candidates import rank_pairs
from tests.reference import mecm as reference

# The best values that long searches by plain alternating regressions found, by (r1, r2).
OECD_MAXIMA = [
    3247.322,
    *(3279.514, 3287.055, 3289.632, 3290.642),
    *(3285.333, 3291.956, 3297.594, 3298.898),
    *(3285.453, 3294.979, 3299.819, 3301.157),
]


def searched(series, lags, starts=8):
    return MultistartSearch(
        sample_moments(series, lags), rank_pairs(series.shape[1:]), starts=starts
    )


def values(maxima):
    return np.array([candidate.log_likelihood for candidate in maxima.candidates.values()])


def assert_ordered(maxima, shape):
    none, grid = values(maxima)[0], values(maxima)[1:].reshape(shape)
    assert grid[0, 0] > none - 1e-6
    assert np.diff(grid, axis=0).min() > -1e-6
    assert np.diff(grid, axis=1).min() > -1e-6


@pytest.mark.parametrize(
    ("rows", "columns"), [([0, 1, 2], [0, 1, 2, 3]), ([2, 0, 1], [3, 1, 0, 2])]
)
def test_reaches_the_best_known_oecd_maxima_in_any_order(oecd, rows, columns):
    found = searched(oecd[:, rows][:, :, columns], 1, starts=24)
    np.testing.assert_allclose(values(found), OECD_MAXIMA, atol=0.01, rtol=0)


def test_reaches_the_oecd_maxima_with_rows_and_columns_swapped(oecd):
    found = values(searched(oecd.mT, 1, starts=24))[1:].reshape(4, 3).T
    np.testing.assert_allclose(found.ravel(), OECD_MAXIMA[1:], atol=0.01, rtol=0)


@pytest.mark.parametrize("lags", [0, 1])
def test_agrees_with_plain_alternating_regressions(draw, lags):
    series, _ = draw(lags=lags)
    found, rng = searched(series, lags).candidates, np.random.default_rng(0)
    for ranks in [(1, 1), (1, 2), (2, 3)]:
        plain = reference.best_log_likelihood(series, ranks, lags, 4, rng)
        assert found[ranks].log_likelihood == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize("shape", [(1, 4), (4, 1)])
def test_a_single_row_or_column_is_johansens_model(shape):
    walks = np.random.default_rng(1).standard_normal((90, 4)).cumsum(axis=0)
    expected = [reference.vecm_log_likelihood(walks, rank, 2) for rank in range(5)]
    np.testing.assert_allclose(values(searched(walks.reshape(-1, *shape), 2, 0)), expected)


@pytest.mark.parametrize("optimiser", ["ml", "gradient_ascent"])
def test_each_pairs_parameters_have_the_reported_likelihood(draw, optimiser):
    series, _ = draw(shape=(2, 2), ranks=(1, 1), lags=2, drift=0.5)
    series = series + 10
    moments, pairs = sample_moments(series, 2), rank_pairs((2, 2))
    found = searched(series, 2) if optimiser == "ml" else GradientAscent(moments, pairs)
    for ranks, candidate in found.candidates.items():
        direct = reference.log_likelihood(series, found.parameters(ranks))
        assert direct == pytest.approx(candidate.log_likelihood, abs=1e-5)


@pytest.mark.parametrize(
    ("ranks", "lags", "scale"),
    [((1, 1), 0, 4.0), ((1, 4), 0, 4.0), ((3, 1), 1, 4.0), ((2, 2), 0, 8.0), ((3, 4), 1, 1.0)],
)
def test_never_falls_below_the_truth_or_as_a_rank_rises(draw, ranks, lags, scale):
    series, truth = draw(shape=(3, 4), ranks=ranks, lags=lags, scale=scale, seed=3)
    found = searched(series, lags)
    assert found.candidates[ranks].log_likelihood > reference.log_likelihood(series, truth)
    assert_ordered(found, (3, 4))


def test_a_search_that_is_cut_short_says_so_and_stays_ordered(draw, monkeypatch):
    monkeypatch.setattr(search, "_MAX_STEPS", 0)
    monkeypatch.setattr(search, "_MAX_TOTAL_STEPS", 0)
    found = searched(draw(shape=(3, 4), ranks=(0, 0))[0], 1)
    assert not any(candidate.converged for candidate in found.candidates.values())
    assert_ordered(found, (3, 4))


def test_two_equally_strong_relations_are_rival_maxima():
    series = np.random.default_rng(0).standard_normal((300, 2, 2))
    series[:, [0, 1], [1, 0]] = series[:, [0, 1], [1, 0]].cumsum(axis=0)
    # With its mirror image added, the sample speaks for both stationary cells alike.
    moments = sample_moments(series, 0).extended(stack_blocks(series[:, ::-1, ::-1], 0))
    found = MultistartSearch(moments, rank_pairs((2, 2)), starts=24).candidates
    assert found[1, 1].rival_gap == pytest.approx(0, abs=1e-3)
    assert found[0, 0].rival_gap is None


def test_the_cross_product_and_qr_paths_agree(draw, monkeypatch):
    series, _ = draw()
    quick = values(searched(series, 1))
    monkeypatch.setattr(alternation, "_ROUNDING_ALLOWED", 1e-30)
    np.testing.assert_allclose(values(searched(series, 1)), quick, atol=1e-6, rtol=0)


def test_moments_do_not_depend_on_how_the_sample_is_pieced_together(draw):
    series, truth = draw(n_obs=20_000, drift=0.1)
    expected = reference.log_likelihood(series, truth)
    assert truth.log_likelihood(sample_moments(series, 1)) == pytest.approx(expected)
    regained = moments_on_all_observations(sample_moments(series, 3), series, 1)
    assert truth.log_likelihood(regained) == pytest.approx(expected)


def test_gradient_ascent_finds_a_strong_relation_but_not_the_maximum(draw):
    series, truth = draw(shape=(3, 4), ranks=(1, 1), lags=0, scale=2.0)
    ascent = GradientAscent(sample_moments(series, 0), [(1, 1)])
    found = ascent.parameters((1, 1))
    np.testing.assert_allclose(found.u3, truth.u3 / truth.u3[0], atol=0.05)
    best = searched(series, 0).candidates[1, 1].log_likelihood
    assert ascent.candidates[1, 1].log_likelihood < best - 1
