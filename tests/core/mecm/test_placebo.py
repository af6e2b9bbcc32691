"""The placebo test of a table's relations."""

import pytest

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
