"""Keys, other origins, and the limits on a request."""

import io
import json
import zipfile

import openpyxl
import pytest
from starlette.datastructures import Headers

from core.errors import RankspanError
from service.api.access import ANONYMOUS, Access
from tests.cluster import Client, Cluster, rankspan
from tests.samples import GROWTH, small_estimate, small_study
from worker.settings import Settings

HANKEL = "/v1/estimates/hankel"
JSON = {"Content-Type": "application/json"}
FIRST_KEY, SECOND_KEY = "first-test-key", "second-test-key"
PAGE = "http://localhost:3000"


@pytest.fixture(scope="module")
def guarded_cluster(tmp_path_factory):
    limits = {"max_body_bytes": 2**20, "max_values": 5_000, "max_unfinished_jobs": 2}
    with Cluster(tmp_path_factory.mktemp("access"), log_level="debug", **limits) as cluster:
        cluster.start_redis()
        cluster.start_api(api_keys=f"{FIRST_KEY}, {SECOND_KEY}", cors_origins=PAGE)
        yield cluster


@pytest.fixture
def guarded(guarded_cluster):
    guarded_cluster.redis.flushall()
    return guarded_cluster


@pytest.fixture
def first(guarded):
    with Client(guarded.url, FIRST_KEY) as client:
        yield client


@pytest.fixture
def second(guarded):
    with Client(guarded.url, SECOND_KEY) as client:
        yield client


@pytest.mark.parametrize("header", [None, "Bearer", "Bearer wrong", f"Basic {FIRST_KEY}"])
def test_every_v1_route_needs_a_key(guarded, header):
    paths = guarded.client.get("/openapi.json").json()["paths"]
    for path, operations in paths.items():
        for method in operations:
            headers = {"Authorization": header} if header else {}
            reply = guarded.client.request(method, path, headers=headers)
            assert reply.status_code == (401 if path.startswith("/v1") else 200), path
    assert guarded.client.get("/v1/jobs").headers["www-authenticate"] == "Bearer"


def test_one_keys_jobs_do_not_exist_for_another(first, second):
    reuse = {"Idempotency-Key": "k"}
    job_id = first.submit("/v1/simulations", small_study(), headers=reuse)
    for method, part in [
        *(("GET", part) for part in ("", "/result", "/report", "/cells/0/replications/0")),
        ("POST", "/cancel"),
        ("POST", "/extend"),
        ("DELETE", ""),
    ]:
        assert second.request(method, f"/v1/jobs/{job_id}{part}").status_code == 404
    for route in ("/v1/simulations", "/v1/simulations/preview"):
        assert second.post(route, json={"like": job_id}).status_code == 404
    assert second.get("/v1/jobs").json()["jobs"] == []
    assert second.submit(HANKEL, small_estimate(), headers=reuse) != job_id
    assert first.job(job_id)["status"] == "queued"


def test_a_rotated_key_keeps_its_jobs(guarded, first, cluster):
    repeatable = {"json": small_estimate(), "headers": {"Idempotency-Key": "k"}}
    job_id = first.post(HANKEL, **repeatable).json()["id"]
    keys = {"api_keys": f"newer,newest,{SECOND_KEY}", "rotated_keys": f"{FIRST_KEY} newer newest"}
    cluster.start_api(redis_url=guarded.settings["redis_url"], **keys)
    for key, status in {"newer": 200, "newest": 200, FIRST_KEY: 401, SECOND_KEY: 404}.items():
        with Client(cluster.url, key) as client:
            assert client.get(f"/v1/jobs/{job_id}").status_code == status
            if status == 200:
                assert client.post(HANKEL, **repeatable).json()["id"] == job_id


def test_a_page_on_a_listed_origin_may_call_it(guarded, first):
    allowed = "access-control-allow-origin"
    asked = {
        "Access-Control-Request-Method": "DELETE",
        "Access-Control-Request-Headers": "authorization,content-type,idempotency-key,prefer",
    }
    preflight = guarded.client.options(HANKEL, headers={"Origin": PAGE, **asked})
    assert (preflight.status_code, preflight.headers[allowed]) == (200, PAGE)
    reply = first.post(HANKEL, json=small_estimate(), headers={"Origin": PAGE})
    assert "Location" in reply.headers["access-control-expose-headers"]
    refusal = guarded.client.get("/v1/jobs", headers={"Origin": PAGE})
    assert (refusal.status_code, refusal.headers[allowed]) == (401, PAGE)
    assert allowed not in first.get("/v1/jobs", headers={"Origin": f"{PAGE}1"}).headers


def test_a_listed_origin_needs_no_key_where_there_are_none():
    access = Access(Settings(cors_origins=PAGE))
    assert access.owner(Headers({"origin": PAGE})) == ANONYMOUS
    with pytest.raises(RankspanError, match="RANKSPAN_CORS_ORIGINS"):
        access.owner(Headers({"origin": f"{PAGE}1"}))


@pytest.mark.parametrize("path", ["/healthz", "/readyz", "/metrics"])
def test_probes_answer_head(guarded, path):
    assert guarded.client.head(path).status_code == 200


def test_unfinished_jobs_are_limited_for_each_key(first, second):
    jobs = [first.submit(HANKEL, small_estimate()) for _ in range(2)]
    reply = first.post(HANKEL, json=small_estimate())
    assert (reply.status_code, reply.json()["code"]) == (429, "too_many_jobs")
    assert "retry-after" in reply.headers
    second.submit(HANKEL, small_estimate())
    first.post(f"/v1/jobs/{jobs[0]}/cancel")
    first.submit(HANKEL, small_estimate())


def swollen_workbook():
    """A sound workbook of a few kilobytes whose sheet unpacks to 50 MiB."""
    plain, swollen = io.BytesIO(), io.BytesIO()
    openpyxl.Workbook().save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(swollen, "w", 8) as target:
        for name in source.namelist():
            padding = b" " * (50 * 2**20 if "worksheets/" in name else 0)
            target.writestr(name, source.read(name) + padding)
    return swollen.getvalue()


@pytest.mark.parametrize(
    ("request_", "status", "setting"),
    [
        (lambda: {"content": b" " * (2**20 + 1), "headers": JSON}, 413, "MAX_BODY_BYTES"),
        (lambda: {"content": iter([b" " * 2**16] * 17), "headers": JSON}, 413, "MAX_BODY_BYTES"),
        (lambda: {"files": {"file": b"1\n" * 2**20}}, 413, "MAX_BODY_BYTES"),
        (lambda: {"files": {"file": swollen_workbook()}}, 413, "MAX_BODY_BYTES"),
        (lambda: {"json": {"series": [[1.5, 2.5]] * 2_501}}, 413, "MAX_VALUES"),
        (lambda: {"files": {"file": b"1.5,2.5\n2.5,1.5\n" * 2_000}}, 413, "MAX_VALUES"),
        (lambda: {"content": b"[" * 100_000, "headers": JSON}, 422, "MAX_NESTING"),
        (
            lambda: {"json": small_estimate(blocks=json.loads("[" * 20 + "]" * 20))},
            422,
            "MAX_NESTING",
        ),
    ],
)
def test_a_refusal_past_a_limit_names_the_setting(first, request_, status, setting):
    reply = first.post(HANKEL, **request_())
    assert reply.status_code == status, reply.text
    assert f"RANKSPAN_{setting}" in reply.json()["detail"]


def test_logs_are_json_with_ids_and_without_keys_or_data(guarded, first):
    body = small_estimate() | {"names": ["confidential", "b"]}
    job_id = first.submit(HANKEL, body, headers={"X-Request-Id": "trace-7"})
    body["series"][3][0] = "classified"
    assert first.post(HANKEL, json=body).status_code == 422
    first.post(HANKEL, files={"file": ("confidential.csv", b"classified")})
    first.get(f"/v1/jobs/{FIRST_KEY}?key={FIRST_KEY}")
    first.get("/healthz")

    traced = [event for event in guarded.events("api") if event.get("request_id") == "trace-7"]
    assert [(event["job_id"], event["status"]) for event in traced] == [(job_id, 202)]
    for secret in (FIRST_KEY, "confidential", "classified", repr(body["series"][0][0])):
        assert secret not in guarded.log("api")
        assert secret not in first.get("/metrics").text
    assert not guarded.redis.keys(f"*{FIRST_KEY}*")


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"},
    ],
)
def test_without_keys_another_origin_can_neither_submit_nor_read(client, headers):
    for reply in (
        client.post(HANKEL, files={"file": GROWTH.read_bytes()}, headers=headers),
        client.get("/v1/jobs", headers=headers),
    ):
        assert reply.status_code == 403
        assert "access-control-allow-origin" not in reply.headers


def test_the_services_own_pages_may_call_it(service):
    assert service.client.get("/v1/jobs", headers={"Origin": service.url}).status_code == 200


@pytest.mark.parametrize("command", ["api", "serve"])
def test_binding_beyond_loopback_needs_keys_or_a_setting(service, tmp_path, command):
    ended = rankspan(command, "--host", "0.0.0.0", cwd=tmp_path, **service.settings)
    assert ended.returncode == 1
    assert "RANKSPAN_ALLOW_OPEN_NETWORK" in ended.stderr


def test_a_list_of_no_keys_does_not_open_the_service(service):
    ended = rankspan("api", api_keys=",", **service.settings)
    assert (ended.returncode, "RANKSPAN_API_KEYS" in ended.stderr) == (1, True)
