import numpy as np
import pytest

from benchmarks.accuracy.mecm_application import read_oecd
from core.errors import InputError
from core.simulation.replication import Streams
from service.presenting.models.mecm import text
from tests.reference import mecm as reference
from tests.tables import spreads
from worker.dataset import Dataset
from worker.models.mecm import Mecm, MecmDesign, MecmOptions, MecmResult
from worker.settings import Limits
from worker.study import StudyRequest, plan_study, run_study

MODEL = Mecm()
SMALL = {"n_obs": 150, "shape": [2, 3], "ranks": [1, 2]}


@pytest.fixture(scope="module")
def data():
    return Dataset.from_array(MODEL.sample(MecmDesign(**SMALL, lags=1), Streams(0), 0))


@pytest.fixture(scope="module")
def result(data):
    return MODEL.estimate(data, MecmOptions(seed=1))


def test_the_oecd_data_give_the_papers_ranks_under_its_model(shared_data):
    data = Dataset.from_array(read_oecd(shared_data / "oecd_wide.csv"))
    assert MODEL.estimate(data, MecmOptions()).options.dynamics == "free"
    papers = MecmOptions(outliers=[], breaks=[], dynamics="kronecker", placebo=False)
    result = MODEL.estimate(data, papers)
    assert (result.estimate, result.fit.lags, result.fit.n_residuals) == ((1, 1), 1, 114)
    assert (result.methods["bic"].estimate, result.methods["aic"].estimate) == ((1, 1), (3, 4))
    np.testing.assert_allclose(np.ravel(result.fit.u3), [1, 0.529, 0.109], atol=1e-3)
    np.testing.assert_allclose(np.ravel(result.fit.u4), [1, 2.276, -0.656, -0.745], atol=1e-3)


def test_the_result_describes_the_fit_with_the_users_names(data, result):
    fit = MecmResult.model_validate_json(result.model_dump_json()).fit
    assert (result.estimate, result.method) == ((1, 2), "pooled_trace")
    assert fit.cointegrated_names == ["r1_c1", "r1_c2"]
    relations = np.transpose(fit.u3) @ data.values @ fit.u4
    np.testing.assert_allclose(fit.cointegrated_series, relations.reshape(150, 2))
    assert reference.log_likelihood(data.values, fit) == pytest.approx(fit.log_likelihood)
    assert (len(fit.candidates), np.shape(fit.forecast)) == (7, (8, 2, 3))


def test_the_echoed_options_reproduce_the_result(data, result):
    again = MODEL.estimate(data, MecmOptions.model_validate_json(result.options.model_dump_json()))
    assert (again.estimate, again.options) == (result.estimate, result.options)
    np.testing.assert_allclose(again.fit.forecast, result.fit.forecast, atol=1e-5)


@pytest.mark.parametrize("ranks", [[0, 0], [2, 1], [2, 3]])
def test_fixed_ranks_are_the_headline(data, ranks):
    result = MODEL.estimate(data, MecmOptions(ranks=ranks, lags=1, starts=2, seed=1))
    assert (list(result.estimate), result.method) == (ranks, "fixed")
    assert result.methods["pooled_trace"].estimate == (1, 2)
    log_likelihood = reference.log_likelihood(data.values, result.fit)
    assert log_likelihood == pytest.approx(result.fit.log_likelihood)


def test_gradient_ascent_warns_that_it_is_no_maximum():
    data = Dataset.from_array(MODEL.sample(MecmDesign(shape=[2, 2]), Streams(0), 0))
    options = MecmOptions(optimizer="gradient_ascent", lags=0, ranks=[1, 1], seed=1)
    assert "not_a_maximum" in [warning.code for warning in MODEL.estimate(data, options).warnings]


def test_confidence_needs_chosen_ranks(data):
    with pytest.raises(InputError) as refusal:
        MODEL.check(data, MecmOptions(ranks=[1, 1], confidence=True))
    assert refusal.value.field == "options.confidence"


def test_recovery_returns_the_simulated_candidate_however_draws_are_split(data, result):
    def recover(candidate, draws):
        found = MODEL.recover(data, result.options, result, candidate, Streams(2), draws)
        return [recovery.estimate for recovery in found]

    assert {(1, 2), (1, 1), (2, 2), (1, 3)} <= set(MODEL.candidates(result))
    assert recover((1, 1), range(3)) == [(1, 1)] * 3
    assert recover((0, 0), range(3)) == [(0, 0)] * 3
    assert recover((2, 2), range(4)) == recover((2, 2), range(1)) + recover((2, 2), range(1, 4))


def test_a_study_finds_the_ranks_in_any_chunks():
    spec = {"model": "mecm", "design": SMALL, "options": {"lags": 0}, "replications": 6, "seed": 1}
    (cell,) = run_study(spec).cells
    assert cell.methods["pooled_trace"].hit_rate == 1
    assert cell.measures["below_truth"].mean == 0
    assert run_study(spec, chunk_seconds=1e-3).cells[0].methods == cell.methods


def test_the_preset_has_the_cells_of_tables_1_and_c1():
    cells = plan_study(StudyRequest(preset="mecm-paper"), Limits()).cells
    assert len(cells) == 16
    assert all(cell.design["lags"] == cell.options["lags"] for cell in cells)


@pytest.mark.parametrize(
    ("design", "field"),
    [
        ({"ranks": [4, 1]}, "design.ranks"),
        ({"ranks": [0, 1]}, "design.ranks"),
        ({"ranks": [3, 4], "scale": 2.0}, "design.scale"),
        ({"n_obs": 8}, "design.n_obs"),
    ],
)
def test_impossible_designs_are_refused(design, field):
    with pytest.raises(InputError) as refusal:
        MODEL.check_design(MecmDesign(**design), MecmOptions())
    assert refusal.value.field == field


def test_a_free_fit_survives_json_and_leads_the_text_and_the_tables():
    data = Dataset.from_array(spreads(1, shocks=(0.3, 1, 2)))
    stored = MODEL.estimate(data, MecmOptions(starts=2, max_lags=1)).model_dump_json()
    result = MecmResult.model_validate_json(stored)
    tables = {table.name: table for table in text.fit_tables(result)}
    assert tables["relations"].rows[1] == [
        "row",
        "r1",
        "r2",
        result.fit.free.u3[1][0],
        result.fit.free.u3_se[1][0],
    ]
    assert len(tables["adjustment"].rows) == 6 * 3
    assert any("r2_c1" in paragraph.text for paragraph in text.findings(result))


def test_the_whole_options_of_a_released_study_keep_the_papers_model():
    released = MecmOptions(seed=1).model_dump(exclude={"dynamics", "placebo"})
    options = MecmOptions.model_validate(released)
    assert (options.dynamics, options.placebo) == ("kronecker", False)
