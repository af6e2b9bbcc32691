"""The search for a sample size, on hit rates whose answer is known."""

import numpy as np
import pytest
from scipy.stats import norm

from core.simulation.solving import Search, Trial, step_numbers
from core.simulation.spans import joined, missing


def solved(rate_at, rng, hit_rate=0.8, start=200):
    search, steps = Search(hit_rate, start, 20, 4_000), []
    for numbers in step_numbers(2_000):
        if (n_obs := search.next_size(steps)) is None:
            break
        steps.append(Trial(n_obs, rng.binomial(len(numbers), rate_at(n_obs)), len(numbers)))
    return search.solution(steps), steps


@pytest.mark.parametrize("scale", [6, 40, 300])
def test_the_answer_has_the_rate_and_the_interval_covers_the_true_size(scale):
    """The power of a z-test, times the 95% with which the next test then accepts."""
    true_size = scale * (1.645 + norm.ppf(0.8 / 0.95)) ** 2

    def rate_at(n_obs):
        return 0.95 * norm.cdf(np.sqrt(n_obs / scale) - 1.645)

    rng = np.random.default_rng(scale)
    found = [solved(rate_at, rng)[0] for _ in range(40)]
    assert max(abs(rate_at(one.n_obs) - 0.8) for one in found) < 0.035
    assert sum(one.lower <= true_size <= one.upper for one in found) >= 34
    assert np.median([one.upper / one.lower for one in found]) < 1.25


def test_a_rate_out_of_reach_ends_the_search_early_with_no_answer():
    solution, steps = solved(lambda n_obs: 0.3, np.random.default_rng(0))
    assert solution is None
    assert [step.n_obs for step in steps] == [200, 600, 1_800, 4_000]


def test_a_rate_that_any_size_reaches_gives_the_smallest():
    assert solved(lambda n_obs: 0.95, np.random.default_rng(0))[0].n_obs == 20


def test_spans_behave_as_sets():
    rng = np.random.default_rng(0)
    for _ in range(200):
        ranges = [range(*sorted(rng.integers(30, size=2))) for _ in range(4)]
        spans, wanted = joined(ranges[1:]), ranges[0]
        assert [n for span in spans for n in span] == sorted(set().union(*ranges[1:]))
        left = [n for span in missing(wanted, spans) for n in span]
        assert left == sorted(set(wanted).difference(*spans))
