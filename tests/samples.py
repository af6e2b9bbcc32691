"""Requests that the service's tests and benchmarks share."""

import json
import time
from functools import cache

import numpy as np

from service.intake.request import Request
from service.intake.scans import checked_scan
from service.presenting.exports import export
from service.presenting.naming import JobNames
from tests.cluster import ROOT
from worker.models.table import MODELS
from worker.plan import run_locally
from worker.settings import Settings
from worker.study import run_study

GROWTH = ROOT / "examples" / "us_macro_growth.csv"
LEVELS = ROOT / "examples" / "us_macro.csv"
WAIT = {"Prefer": "wait=60"}


def autoregression(n_obs=300, seed=0):
    """Two series of order 1: the first is an AR(1) and the second is white noise."""
    series = np.random.default_rng(seed).standard_normal((n_obs, 2))
    for t in range(1, n_obs):
        series[t, 0] += 0.8 * series[t - 1, 0]
    return series


def small_estimate(seed=0, **options):
    return {"series": autoregression(seed=seed).tolist(), "options": {"seed": 1, **options}}


def small_study(**fields):
    return {
        "model": "hankel",
        "design": {"n_obs": 200},
        "options": {"methods": ["bartlett", "bic"], "blocks": 2},
        "replications": 50,
        "support": 0,
        "seed": 1,
        **fields,
    }


@cache
def _seconds_per_replication():
    run_study(small_study())
    start = time.process_time()
    run_study(small_study(replications=1_000))
    return (time.process_time() - start) / 1_000


def study_lasting(seconds, **fields):
    """A study that takes about this much processor time on this machine."""
    return small_study(replications=round(seconds / _seconds_per_replication()), **fields)


def undisturbed(spec):
    """The study's result from this process, as the API would give it."""
    return json.loads(run_study(spec).model_dump_json())


def prices(n_obs=200, n_series=5, seed=0):
    """Random walks, of which the first two are cointegrated."""
    rng = np.random.default_rng(seed)
    series = rng.standard_normal((n_obs, n_series)).cumsum(axis=0)
    series[:, 1] = series[:, 0] + rng.standard_normal(n_obs)
    return series


def pair_scan(n_series=5, seed=0, **fields):
    series = prices(n_series=n_series, seed=seed).tolist()
    return {"series": series, "over": {"combinations": 2}, **fields}


def scanned(model, content, chunk_seconds=1, **texts):
    """The scan of a JSON body, or of a file with `texts`, from this process."""
    settings = Settings(chunk_seconds=chunk_seconds)
    if texts:
        given = content.encode(), {name: json.dumps(value) for name, value in texts.items()}
    else:
        given = json.dumps(content).encode(), None
    request = Request.of(*given, settings, ["over"])
    return json.loads(run_locally(*checked_scan(MODELS[model], request, settings)))


def result_csv(result):
    return export(result, "csv", JobNames()).decode()
