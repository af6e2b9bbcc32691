"""Record what a release answers: `python -m tests.releases.record`, with the release installed.

Once a record is committed it never changes. The requests below are those of the latest one.
"""

import gzip
import json
import tempfile
from pathlib import Path

import numpy as np

from tests.cluster import Cluster

CONFIDENCE = {"confidence": {"draws": 19}}
DESIGNS = {
    "hankel": {"n_obs": 300, "n_series": 2, "order": 2, "errors": "student_t"},
    "johansen": {"n_obs": 120, "lags": 1, "drift": 0.3, "errors": "student_t"},
    "mecm": {"n_obs": 120, "shape": [2, 2], "ranks": [1, 1], "lags": 1},
    "banded": {"n_obs": 160, "n_series": 10, "bandwidth": 1},
}
PLANT = {"n_obs": 300, "n_series": 1, "order": 2, "n_inputs": 1, "excitation": "white"}
STRUCTURE = {"n_obs": 1000, "n_series": 2, "order": 2, "family": "lightly_damped", "noisy": True}
FAULTS = {"period": 4, "seasonal_size": 2.0, "typo_size": 15.0, "shift_size": 10.0}
ADJUSTED = {"seasons": 4, "outliers": [41], "breaks": [{"time": 81}]}

# For each model, the kind of data and a specification that is written out.
WRITTEN = {
    "hankel": [
        ("clean", {"blocks": [2, 3], "lags": 3, "horizon": 3, **CONFIDENCE}),
        ("spoiled", {"blocks": 2, "lags": 3, "seasons": 4, "detrend": True, "search": "quick"}),
        ("plant", {"lags": 4, "blocks": 3, "inputs": ["y1"], "order": 2}),
        ("structure", {"lags": 8, "blocks": 3, "sample_rate": 100.0, "band": [1.0, 45.0]}),
    ],
    "johansen": [
        ("clean", {"lags": 1, "draws": 99, "horizon": 3, **CONFIDENCE}),
        ("spoiled", {"lags": 1, "draws": 99, "deterministic": "constant", **ADJUSTED}),
        ("spoiled", {"lags": 1, "draws": 99, "breaks": [{"time": 81, "kind": "trend"}]}),
        ("regressor", {"lags": 0, "draws": 99, "exogenous": ["y4"], "checks": "if_related"}),
        (
            "clean",
            {
                "lags": 1,
                "methods": ["trace", "corrected_trace", "union_bootstrap"],
                "draws": 99,
                "fit_rank": 1,
                "restrictions": {"beta": [[1, 0], [-1, 0], [0, 1]], "alpha": [[1], [0], [0]]},
            },
        ),
    ],
    "mecm": [
        ("clean", {"lags": 1, "starts": 2, "horizon": 3, **CONFIDENCE}),
        ("spoiled", {"lags": 1, "starts": 2, **ADJUSTED}),
        ("clean", {"lags": 1, "ranks": [1, 1], "short_run": "unrestricted", "pairs": "promising"}),
    ],
    "banded": [
        ("clean", {"max_bandwidth": 2, "horizon": 3, **CONFIDENCE}),
        ("spoiled", {"bandwidth": 1, "seasons": 4, "estimator": "limited_information"}),
        ("shuffled", {"max_bandwidth": 2, "arrangement": "from_data", "reweight": False}),
    ],
}
# The kinds of data that are also sent with no specification, and what must be said of them.
UNSPECIFIED = {model: [("clean", {}), ("spoiled", {}), ("dated", {})] for model in DESIGNS}
UNSPECIFIED["hankel"] += [("plant", {"inputs": ["y1"]}), ("structure", {"sample_rate": 100.0})]
UNSPECIFIED["johansen"] += [("regressor", {})]

STUDIES = [
    ("hankel", PLANT, {"lags": 4, "blocks": 3}),
    ("hankel", {"n_obs": 300, "n_series": 2, "filter_order": 2, "tone": 0.5}, {"blocks": 2}),
    ("johansen", DESIGNS["johansen"] | FAULTS, {"lags": 1, "seasons": 4, "draws": 99}),
    ("johansen", {"n_obs": 80, "errors": "garch", "slump_size": 8.0}, {"lags": 0, "draws": 99}),
    ("mecm", DESIGNS["mecm"] | FAULTS | {"drift": 0.2}, {"lags": 1, "seasons": 4, "starts": 2}),
    ("banded", DESIGNS["banded"] | {"error_correlation": 0.3}, {"max_bandwidth": 2}),
    (
        "banded",
        DESIGNS["banded"] | {"shuffled": True},
        {"max_bandwidth": 2, "arrangement": "from_data"},
    ),
]
SCANS = [
    ("johansen", {"combinations": 2}, {"lags": 1, "draws": 99}),
    ("johansen", {"combinations": 2}, {"lags": 1, "methods": ["trace"]}),
    ("hankel", {"window": 200, "step": 50}, {"lags": 3, "blocks": 2}),
    ("mecm", {"window": 100, "step": 20, "expanding": True}, {"lags": 1, "starts": 2}),
    ("banded", {"window": 120, "step": 40}, {"max_bandwidth": 2}),
]


def first_sample(client, job_id):
    return client.get(f"/v1/jobs/{job_id}/cells/0/replications/0").json()["series"]


def drawn(client, model, design):
    job_id = client.study({"model": model, "design": design, "replications": 1, "seed": 1})
    client.result(job_id)
    return np.array(first_sample(client, job_id))


def spoiled(series):
    """With a quarterly pattern, a spike and a shift, which a later release may allow for."""
    series = series.copy()
    flat = series.reshape(len(series), -1)
    spread = np.diff(flat[:, 0]).std()
    flat[:, 0] += spread * np.resize([3, -1, 0, -2], len(flat))
    flat[40, 1] += 20 * spread
    flat[80:, 0] += 15 * spread
    return series


def quarterly_table(series):
    """A CSV file's text: wide for vector series, and long for matrix series."""
    quarters = [f"{1950 + t // 4}-Q{t % 4 + 1}" for t in range(len(series))]
    if series.ndim == 3:
        rows = [["quarter", "indicator", "country", "value"]] + [
            [quarters[t], ("output", "prices")[row], ("north", "south")[column], value]
            for (t, row, column), value in np.ndenumerate(series)
        ]
    else:
        rows = [["quarter", *"abcdefghij"[: series.shape[1]]]]
        rows += [[quarter, *row] for quarter, row in zip(quarters, series, strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def data_sets(client, model):
    """The data of a request, by their kind."""
    clean = drawn(client, model, DESIGNS[model])
    arrays = {"clean": clean, "spoiled": spoiled(clean)}
    if model == "hankel":
        arrays["plant"] = drawn(client, model, PLANT)
        arrays["structure"] = drawn(client, model, STRUCTURE)
    elif model == "johansen":
        arrays["regressor"] = np.column_stack([clean, np.arange(len(clean)) % 7 == 0])
    elif model == "banded":
        arrays["shuffled"] = clean[:, np.random.default_rng(0).permutation(clean.shape[1])]
    bodies = {kind: {"series": array.round(4).tolist()} for kind, array in arrays.items()}
    return bodies | {"dated": {"file": quarterly_table(arrays["spoiled"].round(4))}}


def send(client, model, request):
    """The result of a recorded estimate's request, which holds either `series` or a `file`."""
    if "file" not in request:
        return client.estimate(model, request)
    form = {"options": json.dumps(request["options"])}
    return client.estimate(model, files={"file": request["file"].encode()}, data=form)


def record_estimates(client, model, data):
    for written, cases in ((True, WRITTEN[model]), (False, UNSPECIFIED[model])):
        for kind, options in cases:
            request = data[kind] | {"options": {"seed": 1, **options}}
            result = send(client, model, request)
            yield {"data": kind, "written": written, "request": request, "result": result}


def record(client):
    data = {model: data_sets(client, model) for model in DESIGNS}
    estimates = [case for model in data for case in record_estimates(client, model, data[model])]
    studies, samples, scans = [], [], []
    for model, design, options in STUDIES:
        spec = {"model": model, "design": design, "options": options, "replications": 3, "seed": 1}
        job_id = client.study(spec)
        studies.append(client.result(job_id))
        last_values = first_sample(client, job_id)[-2:]
        samples.append({"model": model, "spec": spec, "last_values": last_values})
    for model, over, options in SCANS:
        request = data[model]["clean"] | {"over": over, "options": {"seed": 1, **options}}
        result = client.result(client.submit(f"/v1/scans/{model}", request))
        scans.append({"request": request, "result": result})
    return {
        "openapi": client.get("/openapi.json").json(),
        "estimates": estimates,
        "studies": studies,
        "samples": samples,
        "scans": scans,
    }


def main():
    with tempfile.TemporaryDirectory() as folder, Cluster(folder) as cluster:
        recorded = record(cluster.start().client)
    path = Path(__file__).parent / f"{recorded['openapi']['info']['version']}.json.gz"
    with path.open("xb") as file:
        file.write(gzip.compress(json.dumps(recorded).encode(), mtime=0))


if __name__ == "__main__":
    main()
