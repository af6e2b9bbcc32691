"""The placebo test of a table's relations."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from core import mecm
from core.mecm.options import Options
from core.mecm.selection.placebo import TablePlacebo
from core.mecm.selection.procedure import fit_near
from tests.tables import spreads

QUICK = {"starts": 2, "max_lags": 1}


def severities(result):
    return {warning.code: warning.severity for warning in result.warnings}


@pytest.fixture(scope="module")
def wandering():
    return mecm.simulate(n_obs=200, shape=(2, 3), ranks=(0, 0), wandering_growth=0.15)


def test_wandering_growth_gives_no_relation_by_default(wandering):
    result = mecm.estimate(wandering, **QUICK)
    assert (result.estimate, result.options.placebo) == ((0, 0), True)
    assert result.fit.placebo[0].p_value > 0.05
    assert "placebo_lowered_rank" in severities(result)
    assert "kronecker_misfit" not in severities(result)
    assert result.support.level != "firm"
    assert mecm.estimate(wandering, **vars(result.options)).estimate == (0, 0)


def test_a_written_specification_keeps_its_ranks_and_is_warned(wandering):
    result = mecm.estimate(wandering, lags=0, starts=2)
    assert (result.options.placebo, min(result.estimate) > 0) == (False, True)
    assert severities(result)["placebo_failed"] == "serious"


def test_the_test_never_goes_below_min_rank(wandering):
    result = mecm.estimate(wandering, lags=0, starts=2, min_rank=1, placebo=True)
    assert (result.estimate, severities(result)["placebo_failed"]) == ((1, 1), "serious")


@pytest.mark.parametrize(("roots", "passed"), [(0.3, (1, 3)), ((0.3, 1, 0.3), (1, 2))])
def test_each_side_keeps_the_relations_that_it_has(roots, passed):
    series = spreads(0, n_obs=300, roots=roots)
    model = fit_near(series, (1, 3), Options(lags=0, starts=2).settings(series.shape))
    assert TablePlacebo(series, None, model, 0.01, 0).outcome((2, 3)).passed == passed


def test_a_further_relation_of_the_stated_strength_mostly_passes_the_placebo_test():
    rng = np.random.default_rng(0)

    def estimate(second_root):
        cells = [
            lfilter([1], [1, -root], rng.normal(size=400)) for root in (0.5, second_root, 1, 1)
        ]
        return mecm.estimate(np.transpose(cells)[100:].reshape(300, 2, 2), horizon=0, **QUICK)

    one_relation = estimate(1)
    assert one_relation.estimate == (1, 1)
    half_life = re.search(r"half-life under ([\d.]+)", " ".join(one_relation.support.reasons))
    root = 0.5 ** (1 / float(half_life[1]))
    assert sum(estimate(root).estimate == (1, 2) for _ in range(20)) >= 14
