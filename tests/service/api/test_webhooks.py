"""A job's end is announced to its webhook: signed, and again until it is heard."""

import base64
import hmac
import json
import time
from email.utils import formatdate

import pytest
import standardwebhooks

from tests.cluster import PATIENCE, Cluster, eventually, free_port, kill
from tests.receiver import SECRET, WEBHOOK_SETTINGS, Receiver
from tests.samples import GROWTH, small_estimate, small_study
from worker.webhooks import RETRY_SECONDS

HANKEL = "/v1/estimates/hankel"
NEXT_KEY = b"a short secret"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    secrets = {"webhook_secret": f"{SECRET},whsec_{base64.b64encode(NEXT_KEY).decode()}"}
    settings = WEBHOOK_SETTINGS | secrets | {"webhook_timeout_seconds": 5}
    with Cluster(tmp_path_factory.mktemp("webhooks"), **settings) as cluster:
        yield cluster.start()


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


def announced(client, webhook):
    return client.submit(HANKEL, small_estimate() | {"webhook": webhook})


def settled(client, job_id):
    eventually(lambda: client.job(job_id)["webhook"]["status"] != "pending")
    return client.job(job_id)["webhook"]


def test_every_submission_and_every_end_is_announced(running, receiver):
    client, hook = running.client, receiver.webhook
    upload = {
        "files": {"file": GROWTH.read_bytes()},
        "data": {"webhook": json.dumps(hook("/form"))},
    }
    jobs = {
        "/json?token=hush": (announced(client, hook("/json?token=hush")), "succeeded"),
        "/form": (client.submit(HANKEL, **upload), "succeeded"),
        "/study": (client.study(small_study(webhook=hook("/study"))), "succeeded"),
    }
    for status in ("cancelled", "failed"):
        endless = small_study(replications=10**8, webhook=hook(f"/{status}"))
        jobs[f"/{status}"] = client.study(endless), status
    assert client.job(jobs["/cancelled"][0])["webhook"]["attempts"] == 0
    client.post(f"/v1/jobs/{jobs['/cancelled'][0]}/cancel")
    running.backend().jobs.fail(jobs["/failed"][0], "time_limit", "It ran too long.")

    for path, (job_id, status) in jobs.items():
        shown = {"status": "delivered", "attempts": 1, "last_error": None}
        assert settled(client, job_id) == hook(path) | shown
        [call] = receiver.calls[path]
        event = standardwebhooks.Webhook(SECRET).verify(call.body, call.headers)
        assert (event["data"]["id"], event["data"]["status"]) == (job_id, status)
        assert event["type"] == f"job.{status}"
        # The second secret's signature, worked out from the standard's own recipe.
        signed = "{webhook-id}.{webhook-timestamp}.".format_map(call.headers).encode() + call.body
        digest = base64.b64encode(hmac.digest(NEXT_KEY, signed, "sha256")).decode()
        assert f"v1,{digest}" in call.headers["webhook-signature"].split()
    assert "webhook" not in client.result(jobs["/study"][0])["spec"]
    assert "hush" not in running.log("api") + running.log("worker")


def test_failures_are_retried_and_hold_up_nothing(running, receiver):
    client = running.client
    answers = {"/error": 500, "/moved": 307, "/slow": "stall"}
    jobs = [announced(client, receiver.webhook(path, answer)) for path, answer in answers.items()]
    # Its job is ended at once, however busy the workers are.
    other = client.study(small_study(replications=10**8, webhook=receiver.webhook("/other")))
    eventually(lambda: receiver.calls["/slow"])
    client.post(f"/v1/jobs/{other}/cancel")
    assert settled(client, other)["attempts"] == 1

    for path, job_id in zip(answers, jobs, strict=True):
        assert settled(client, job_id).items() >= {"status": "delivered", "attempts": 2}.items()
        first, second = receiver.calls[path]
        assert second.time - first.time > 1.9
        assert (first.body, first.headers["webhook-id"]) == (
            second.body,
            second.headers["webhook-id"],
        )
    assert not receiver.calls["/redirected"]
    assert receiver.calls["/other"][0].time < receiver.calls["/slow"][1].time


def test_a_receiver_can_end_or_put_off_its_calls(running, receiver):
    client, in_an_hour = running.client, formatdate(time.time() + 3_600, usegmt=True)
    gone = announced(client, receiver.webhook("/gone", 410))
    assert settled(client, gone).items() >= {"status": "failed", "attempts": 1}.items()
    for asked, seconds in (("1800", 1_800), (in_an_hour, 3_600), ("9" * 30, 86_400)):
        job_id = announced(client, receiver.webhook(f"/{seconds}", (429, {"Retry-After": asked})))
        eventually(lambda job_id=job_id: client.job(job_id)["webhook"]["attempts"])
        due = running.redis.zscore("rankspan:calls", job_id) / 1_000
        assert due - time.time() == pytest.approx(seconds, abs=PATIENCE)
        client.delete(f"/v1/jobs/{job_id}")


def test_a_short_secret_is_warned_of(running):
    eventually(lambda: "webhook_secret_short" in running.log("api"))


def test_a_call_is_given_up_after_a_day(running, receiver):
    assert 24 <= sum(RETRY_SECONDS) / 3_600 < 25
    client = running.client
    failed_before = client.metric("webhook_calls_total", outcome="failed")
    job_id = client.study(small_study(replications=10**8, webhook=receiver.webhook("/", 503)))
    running.redis.hset(f"rankspan:job:{job_id}", "webhook_attempts", len(RETRY_SECONDS))
    client.post(f"/v1/jobs/{job_id}/cancel")
    shown = settled(client, job_id)
    assert (shown["status"], shown["last_error"]) == ("failed", "The receiver answered 503.")
    assert client.metric("webhook_calls_total", outcome="failed") == failed_before + 1


def test_deleting_a_job_ends_its_calls(running):
    client = running.client
    job_id = announced(client, {"url": f"http://127.0.0.1:{free_port()}/"})
    assert "cannot be reached" in eventually(lambda: client.job(job_id)["webhook"]["last_error"])
    client.delete(f"/v1/jobs/{job_id}")
    eventually(lambda: client.metric("webhooks_due") == 0)
    assert not running.redis.keys(f"rankspan:job:{job_id}*")


@pytest.mark.parametrize(
    ("url", "code"),
    [
        ("http://localhost:{port}/", "webhook_not_allowed"),
        ("http://127.0.0.1@localhost:{port}/", "invalid_field"),
        ("ftp://127.0.0.1:{port}/", "invalid_field"),
        ("127.0.0.1:{port}", "invalid_field"),
        ("http://127.0.0.1:{beyond}/", "invalid_field"),
        ("http://127.0.0.1:{port}/\r\nX: y", "invalid_field"),
    ],
)
def test_a_url_that_may_not_be_called_is_refused(running, receiver, url, code):
    port = receiver.server_port
    webhook = {"webhook": {"url": url.format(port=port, beyond=port + 2**16)}}
    for path, body in {HANKEL: small_estimate(), "/v1/simulations": small_study()}.items():
        problem = running.client.post(path, json=body | webhook).json()
        assert (problem["status"], problem["code"], problem["field"]) == (422, code, "webhook.url")


def test_webhooks_are_off_by_default(client, receiver):
    body = small_estimate() | {"webhook": receiver.webhook("/")}
    reply = client.post(HANKEL, json=body)
    assert (reply.status_code, "RANKSPAN_WEBHOOK_HOSTS" in reply.json()["detail"]) == (422, True)
    assert client.post("/v1/preview", json=body).status_code == 200


def test_the_webhook_is_part_of_an_idempotent_request(running, receiver):
    def submit(path):
        body = small_study(webhook=receiver.webhook(path))
        return running.client.post("/v1/simulations", json=body, headers={"Idempotency-Key": "k"})

    job_id = submit("/a").json()["id"]
    assert submit("/a").json()["id"] == job_id
    assert submit("/b").json()["code"] == "idempotency_key_reused"
    assert settled(running.client, job_id)["attempts"] == 1


def test_a_job_that_an_older_release_ended_is_announced(cluster, receiver):
    """Release 1.0.0 sets the status and the time, and knows nothing of calls or promised room."""
    cluster.start_redis()
    cluster.start_api(**WEBHOOK_SETTINGS)
    job_id = announced(cluster.client, receiver.webhook("/"))
    assert cluster.client.metric("promised_bytes") > 0
    cluster.redis.hset(f"rankspan:job:{job_id}", mapping={"status": "cancelled", "finished": 1})
    assert settled(cluster.client, job_id)["status"] == "delivered"
    assert cluster.client.metric("promised_bytes") == 0


def test_a_call_survives_the_death_of_every_process(running, receiver):
    job_id = announced(running.client, receiver.webhook("/", "stall"))
    eventually(lambda: receiver.calls["/"])
    kill(running.store, running.api, running.worker)
    running.start()
    assert settled(running.client, job_id)["status"] == "delivered"
    assert len(receiver.calls["/"]) == 2
