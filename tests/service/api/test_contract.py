"""Generated requests find no 500 and no response off the OpenAPI document."""

import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from tests.cluster import Cluster, environment
from tests.samples import WAIT
from worker.models.table import MODELS

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_schemathesis(tmp_path):
    # Small limits, so that a generated study cannot keep the worker busy for long.
    with Cluster(tmp_path, max_work_seconds=2) as cluster:
        cluster.start()
        command = [
            *(Path(sys.executable).parent / "schemathesis", "run", f"{cluster.url}/openapi.json"),
            *("--checks", ",".join(CHECKS), "--phases", "examples,fuzzing", "--mode", "all"),
            *("--seed", "1", "--max-examples", "12", "--suppress-health-check", "all"),
            *("--request-timeout", "120", "--no-shrink", "--no-color"),
        ]
        env = environment() | {"no_proxy": "*"}
        ended = subprocess.run(command, env=env, cwd=tmp_path, capture_output=True, text=True)
        assert ended.returncode == 0, ended.stdout + ended.stderr
        assert cluster.client.metric("jobs_submitted_total") >= 2 * len(MODELS)
        assert cluster.client.metric("job_failures_total", code="internal_error") == 0


@pytest.fixture(scope="module")
def document(service):
    return service.client.get("/openapi.json").json()


def assert_conforms(document, value, content):
    schema = content["application/json"]["schema"] | {"components": document["components"]}
    Draft202012Validator(schema).validate(value)


@pytest.mark.parametrize("model", MODELS)
def test_each_example_and_its_finished_job_match_their_schemas(client, document, model):
    study = document["paths"]["/v1/simulations"]["post"]["requestBody"]["content"]
    bodies = {
        f"/v1/estimates/{model}": document["components"]["examples"][model]["value"],
        f"/v1/scans/{model}": document["components"]["examples"][f"{model}_scan"]["value"],
        "/v1/simulations": study["application/json"]["examples"][model]["value"],
    }
    for path, body in bodies.items():
        operation = document["paths"][path]["post"]
        assert_conforms(document, body, operation["requestBody"]["content"])
        job = client.post(path, json=body, headers=WAIT).json()
        assert job["status"] == "succeeded"
        assert_conforms(document, job, operation["responses"]["200"]["content"])
