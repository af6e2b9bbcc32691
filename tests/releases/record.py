"""Record what a release answers: `python -m tests.releases.record URL`, with its service at URL."""

import gzip
import json
import sys
from pathlib import Path

import numpy as np

from tests.cluster import Client

CONFIDENCE = {"confidence": {"draws": 19}}
DESIGNS = {
    "hankel": {"n_obs": 300, "n_series": 2, "order": 2, "errors": "student_t"},
    "johansen": {"n_obs": 120, "lags": 1, "drift": 0.3, "errors": "student"},
    "mecm": {"n_obs": 120, "shape": [2, 3], "ranks": [1, 2], "lags": 1},
    "banded": {"n_obs": 200, "n_series": 12, "bandwidth": 1},
}
OPTIONS = {
    "hankel": [
        {"blocks": [2, 3], "methods": ["bartlett", "gaussian_elimination"], **CONFIDENCE},
        {"blocks": 2, "lags": 3, "min_rank": 1},
    ],
    "johansen": [
        {"lags": 1, "draws": 99, **CONFIDENCE},
        {"deterministic": "constant", "seasons": 4, "methods": ["trace", "wild_bootstrap"]},
    ],
    "mecm": [
        {"lags": 1, "starts": 2, **CONFIDENCE},
        {"lags": 0, "methods": ["aic"], "min_rank": 1, "horizon": 2},
    ],
    "banded": [
        {"max_bandwidth": 2, **CONFIDENCE},
        {"bandwidth": 1, "estimator": "yule_walker", "methods": ["ratio"], "holdout": 2},
    ],
}


def spoiled(series):
    """With a quarterly pattern, a spike and a shift, which a later release may allow for."""
    series = np.array(series)
    flat = series.reshape(len(series), -1)
    spread = np.diff(flat[:, 0]).std()
    flat[:, 0] += spread * np.resize([3, -1, 0, -2], len(flat))
    flat[40, 1] += 20 * spread
    flat[80:, 0] += 15 * spread
    return series.round(6).tolist()


def record(client):
    estimates, studies = [], []
    for model, design in DESIGNS.items():
        for options in OPTIONS[model]:
            spec = {"model": model, "design": design, "options": options}
            job = client.study(spec | {"replications": 4, "seed": 1})
            studies.append(client.result(job))
        sample = client.get(f"/v1/jobs/{job}/cells/0/replications/0").json()["series"]
        clean = np.round(sample, 6).tolist()
        cases = [(clean, {}), (spoiled(sample), {}), *((clean, each) for each in OPTIONS[model])]
        for series, options in cases:
            body = {"series": series, "options": {"seed": 1, **options}}
            estimates.append({"request": body, "result": client.estimate(model, body)})
    document = client.get("/openapi.json").json()
    return {"openapi": document, "estimates": estimates, "studies": studies}


if __name__ == "__main__":
    recorded = record(Client(sys.argv[1]))
    path = Path(__file__).parent / f"{recorded['openapi']['info']['version']}.json.gz"
    path.write_bytes(gzip.compress(json.dumps(recorded).encode(), mtime=0))
