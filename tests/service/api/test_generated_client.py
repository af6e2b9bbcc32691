"""A client that openapi-python-client generates sends requests and keeps every figure of a job."""

import io
import json
import subprocess
from importlib import import_module

import pytest

from tests.cluster import find_program
from tests.samples import GROWTH, WAIT, small_study
from worker.models.table import MODELS


@pytest.fixture(scope="module")
def document(service):
    return service.client.get("/openapi.json").json()


@pytest.fixture(scope="module")
def generated(document, tmp_path_factory):
    """Imports a module of the generated package."""
    folder = tmp_path_factory.mktemp("generator")
    (folder / "openapi.json").write_text(json.dumps(document))
    (folder / "config.json").write_text('{"post_hooks": []}')
    command = [find_program("openapi-python-client"), "generate", "--path", "openapi.json"]
    flags = ["--config", "config.json", "--meta", "none", "--output-path", "generated"]
    subprocess.run([*command, *flags, "--fail-on-warning"], cwd=folder, check=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        yield lambda name: import_module(f"generated.{name}")


@pytest.fixture
def call(generated, service):
    def send(operation, *path, **request):
        return generated(f"api.{operation}").sync(*path, client=client, **request)

    with generated("client").Client(service.url, httpx_args={"trust_env": False}) as client:
        yield send


@pytest.mark.parametrize("model", MODELS)
def test_a_result_is_parsed_whole(generated, call, document, client, model):
    types = generated("models")
    series = document["components"]["examples"][model]["value"]["series"]
    body = getattr(types, f"{model.title()}Request")(series=series)
    submitted = call(f"estimates.estimate_{model}", body=body, prefer=WAIT["Prefer"])
    for job in (submitted, call("jobs.get_job", submitted.id)):
        assert isinstance(job.result, getattr(types, f"{model.title()}Result"))
        assert job.result.to_dict() == client.result(job.id)


def test_an_upload_a_study_a_scan_and_a_refusal(generated, call, client):
    def growth():
        return generated("types").File(io.BytesIO(GROWTH.read_bytes()), "growth.csv")

    types = generated("models")
    form = types.EstimateHankelFilesBody(growth())
    assert "gdp" in call("estimates.estimate_hankel", body=form, prefer="wait=60").result.data.names

    study = call("studies.simulate", body=types.HankelStudy.from_dict(small_study()))
    result = client.result(study.id)
    assert call("jobs.get_job", study.id).result.to_dict() == result

    form = types.ScanHankelFilesBody(growth(), over='{"window": 200}')
    scan = call("scans.scan_hankel", body=form, prefer="wait=60")
    for job in (scan, call("jobs.get_job", scan.id)):
        assert isinstance(job.result, types.ScanResult)
        assert job.result.to_dict() == client.result(scan.id)

    refusal = call("estimates.estimate_hankel", body=types.HankelRequest(series=[1.0]))
    assert (type(refusal), refusal.status) == (types.Problem, 422)


def test_a_field_that_may_be_left_out_has_no_default_to_send(generated, document):
    """openapi-typescript would require such a field."""
    for model in MODELS:
        assert getattr(generated("models"), f"{model.title()}Options")().to_dict() == {}
        request = document["components"]["schemas"][f"{model.title()}Request"]
        assert request["required"] == ["series"]
        assert not [name for name, field in request["properties"].items() if "default" in field]
