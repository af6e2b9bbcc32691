import json

import numpy as np
import pytest

from service.presenting.models import findings, headline
from tests import plants
from worker.dataset import Dataset
from worker.models.hankel import Hankel, HankelOptions


def test_runs_reach_a_worker_from_a_file_and_from_json(client):
    trial = plants.several_runs(np.random.default_rng(4), 2, n_obs=150)
    rows = [[f"day {run:g}", u, y] for u, y, run in trial.series.tolist()]
    lines = [f"{at % 150 / 4},{run},{u},{y}" for at, (run, u, y) in enumerate(rows)]
    options = {"inputs": ["u"], "runs": "run", "methods": ["likelihood"]}
    uploaded = client.estimate(
        "hankel",
        files={"file": "\n".join(["time_s,run,u,y", *lines]).encode()},
        data={"options": json.dumps(options)},
    )
    body = {"series": rows, "names": ["run", "u", "y"], "options": uploaded["options"]}
    assert client.estimate("hankel", body)["fit"] == uploaded["fit"]
    assert uploaded["data"]["runs"][3] == {"label": "day 3", "n_obs": 150}
    assert (uploaded["estimate"], uploaded["fit"]["time_unit"]) == (2, "seconds")
    assert uploaded["fit"]["gain"][0][0] == pytest.approx(trial.gain, rel=0.02)


def test_a_step_test_leads_with_its_gain_and_its_lags():
    times = np.arange(-20, 300)
    response = 0.7 * -np.expm1(-np.maximum(times - 10, 0) / 40)
    data = Dataset.from_array(np.column_stack([times >= 0, response]))
    result = Hankel().estimate(data, HankelOptions(inputs=["y1"], sample_rate=2))
    assert headline(result).startswith("In this step test the gain from y1 to y2 is 0.7000")
    assert "time constant is 20 seconds. The dead time is 5 seconds." in headline(result)
    assert [table.name for table in findings(result)] == ["gain", "step_fit"]
