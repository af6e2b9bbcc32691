"""Skipping pairs of ranks, and running Algorithm 1 on several samples at once."""

import pytest

from core import mecm
from core.errors import InputError
from core.mecm.fitting.gradient_ascent import GradientAscent
from core.mecm.fitting.moments import sample_moments
from core.mecm.options import Options
from core.mecm.selection import lags
from core.mecm.selection import procedure as fitting
from core.mecm.selection.candidates import rank_pairs


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ({"ranks": (2, 3)}, {}),
        ({"ranks": (0, 0)}, {"min_rank": 2}),
        ({"ranks": (4, 5)}, {"methods": ["bic", "aic"], "seasons": 4}),
        ({"ranks": (1, 1), "lags": 1}, {"lags": 1, "short_run": "unrestricted"}),
        ({"ranks": (2, 2)}, {"ranks": (1, 4)}),
    ],
)
def test_promising_pairs_give_the_choices_and_the_fit_of_all(design, options):
    series = mecm.simulate(shape=(5, 6), **design)
    options = {"lags": 0, "starts": 2} | options
    whole, part = (mecm.estimate(series, pairs=one, **options) for one in ("all", "promising"))
    assert [one.estimate for one in part.methods.values()] == [
        one.estimate for one in whole.methods.values()
    ]
    assert part.fit.log_likelihood == pytest.approx(whole.fit.log_likelihood, abs=1e-6)
    assert len(part.fit.candidates) < len(whole.fit.candidates) == 31
    assert "not_converged" not in {warning.code for warning in part.warnings}


def test_the_lags_and_the_sensitivity_are_those_of_a_search_of_all_pairs(monkeypatch):
    series = mecm.simulate(n_obs=80, shape=(5, 6), ranks=(2, 2), scale=0.8)
    options = {"max_lags": 1, "lag_criterion": "aic", "starts": 2}
    quick = mecm.estimate(series, **options)
    monkeypatch.setattr(fitting, "MANY_PAIRS", 100)
    monkeypatch.setattr(lags, "MANY_PAIRS", 100)
    slow = mecm.estimate(series, **options)
    assert quick.sensitivity == slow.sensitivity
    assert any(row.at_least == row.at_most for row in quick.fit.lag_selection)
    for ours, theirs in zip(quick.fit.lag_selection, slow.fit.lag_selection, strict=True):
        assert vars(ours) == pytest.approx(vars(theirs), abs=1e-4)


def test_confidence_works_with_skipped_pairs():
    series = mecm.simulate(shape=(3, 4), ranks=(1, 2))
    result = mecm.estimate(series, lags=0, starts=0, pairs="promising", confidence={"draws": 2})
    assert result.confidence.recovery_rate == 1


@pytest.mark.parametrize(
    ("shape", "order", "pairs"),
    # The largest that release 1.0.0 took keep every pair.
    [((34, 34), 0, "all"), ((24, 24), 4, "all"), ((1, 118), 0, "all"), ((36, 36), 1, "promising")],
)
def test_only_sizes_that_were_refused_skip_by_default(shape, order, pairs):
    assert Options(lags=order).settings((200, *shape)).pairs == pairs


@pytest.mark.parametrize("option", [{"pairs": "promising"}, {"short_run": "unrestricted"}])
def test_algorithm_1_stays_as_published(option):
    with pytest.raises(InputError, match=f"needs {next(iter(option))}"):
        mecm.estimate(mecm.simulate(), optimizer="gradient_ascent", **option)


def test_ascents_end_together_where_they_end_alone(draw):
    samples, pairs = [sample_moments(draw(seed=s)[0], 1) for s in range(2)], rank_pairs((2, 3))
    together, alone = GradientAscent.together(samples, pairs)[1], GradientAscent(samples[1], pairs)
    for ranks in pairs:
        one, other = together.candidates[ranks], alone.candidates[ranks]
        assert one.log_likelihood == pytest.approx(other.log_likelihood)
