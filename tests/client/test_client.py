"""rankspan-client against the real service."""

import io
import json
import pickle
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
from standardwebhooks import Webhook

import rankspan_client as rc
from tests.cluster import Cluster, eventually, free_port
from tests.receiver import SECRET, WEBHOOK_SETTINGS, Receiver
from tests.samples import autoregression, small_estimate, small_study, undisturbed

KEY = "a-test-key"
VALUES = autoregression()
FRAME = pd.DataFrame(VALUES, columns=["a", "b,\n<c>"])
OPTIONS = {"seed": 1, "blocks": 2}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    settings = {"api_keys": KEY, "max_values": 100_000, **WEBHOOK_SETTINGS}
    with Cluster(tmp_path_factory.mktemp("client"), **settings) as cluster:
        cluster.client.headers["Authorization"] = f"Bearer {KEY}"
        yield cluster.start()


@pytest.fixture
def caller(running):
    with rc.Client(running.url, KEY) as client:
        yield client


def test_every_kind_of_data_gives_the_answer_of_the_api(caller, running, tmp_path):
    expected = running.client.estimate("hankel", small_estimate(blocks=2))
    FRAME.to_csv(path := tmp_path / "data.csv")
    content = path.read_bytes()
    files = [path, str(path), content, io.BytesIO(content), io.StringIO(content.decode())]
    for data in (VALUES, VALUES.tolist(), FRAME, FRAME.to_dict("list"), *files):
        result = caller.estimate("hankel", data, options=OPTIONS)
        assert (result.estimate, result["methods"]) == (1, expected["methods"])
    assert result.warnings == expected["warnings"]
    assert result.support == expected.get("support")
    assert "<svg" in (report := caller.job(result.job_id).report()) or "<img" in report


@pytest.mark.parametrize(
    ("index", "start"),
    [
        (pd.period_range("1950Q2", periods=300, freq="Q"), "1950-Q2"),
        (pd.date_range("2001-01-31", periods=300, freq="ME"), "2001-01-31"),
        (pd.bdate_range("2020-01-06", periods=300, tz="Europe/Oslo"), "2020-01-06"),
        (pd.RangeIndex(1700, 2000), "1700"),
        (pd.RangeIndex(300), None),
        (pd.RangeIndex(0, 600, 2), None),
    ],
)
def test_a_frames_index_gives_the_times(caller, index, start):
    data = caller.preview(FRAME.set_axis(index))["data"]
    assert (data["start"], data["n_obs"], data["n_series"]) == (start, 300, 2)


def test_masks_indexes_and_names_are_not_lost(caller):
    masked = np.ma.masked_array(VALUES, VALUES[0, 0] == VALUES)
    for data in (masked, {"a": masked[:, 0], "b": masked[:, 1]}):
        assert caller.preview(data)["data"]["n_obs"] == 299
    assert caller.preview(FRAME.to_records(index=False))["data"]["names"] == list(FRAME)
    timed = FRAME["a"].set_axis(pd.to_timedelta(2 * np.arange(300), "s"))
    assert caller.preview({"a": timed, "b": -timed})["data"]["sample_rate"] == 0.5
    with pytest.raises(rc.InputError, match="different indexes"):
        caller.preview({"a": timed, "b": timed[::-1]})


def test_missing_values_and_two_levels_of_names(caller):
    columns = pd.MultiIndex.from_product([["gdp", "cpi"], ["US", "DE"]])
    frame = pd.DataFrame(np.hstack([VALUES, autoregression(seed=1)]), columns=columns)
    frame.iloc[0, 0] = np.nan
    for data in (frame, frame.astype("Float64")):
        read = caller.preview(data, model="mecm")["data"]
        assert (read["n_obs"], read["column_names"]) == (299, ["US", "DE"])
    assert caller.preview(frame.to_numpy().reshape(-1, 2, 2), model="mecm")["data"]["n_obs"] == 299
    assert caller.preview(frame["cpi", "US"].rename("x"))["data"]["names"] == ["x"]


def test_refusals_are_typed_and_name_the_place(caller, running):
    broken = FRAME.copy()
    broken.iloc[6, 0] = np.inf
    with pytest.raises(rc.InputError) as raised:
        caller.estimate("hankel", broken)
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.status, error.column, error.row) == (422, "a", 7)
    with pytest.raises(rc.InputError, match="blocks"):
        caller.estimate("hankel", VALUES, options={"block": 2})
    with pytest.raises(rc.InputError, match="for arrays"):
        caller.estimate("hankel", FRAME, names=["x", "y"])
    with pytest.raises(rc.LimitError):
        caller.estimate("hankel", np.zeros(100_001))
    with pytest.raises(rc.NotFoundError, match="henkel"):
        caller.estimate("henkel", VALUES)
    with rc.Client(running.url, "wrong") as stranger, pytest.raises(rc.AccessError):
        stranger.presets()
    with (
        rc.Client(f"127.0.0.1:{free_port()}", retry_seconds=0.3) as lost,
        pytest.raises(rc.UnavailableError, match="No answer"),
    ):
        lost.presets()


def test_a_study_gives_progress_and_its_result(caller):
    job, seen = caller.simulate(small_study()), []
    assert job.wait(on_progress=seen.append) == undisturbed(small_study())
    assert (seen[-1].done, seen[-1].total) == (50, 50)
    assert "hit_rate" in job.csv()
    assert next(caller.jobs("succeeded")).wait() == job.wait()
    job.delete()
    with pytest.raises(rc.NotFoundError):
        job.refresh()


def test_a_job_outlasts_a_timeout_and_keeps_its_work_when_cancelled(caller):
    with pytest.raises(rc.WaitTimeoutError) as raised:
        caller.simulate(small_study(replications=10**8)).wait(timeout=0.05)
    job = caller.job(raised.value.job_id)
    eventually(lambda: job.refresh().progress.done)
    assert job.cancel().partial_result["cells"]
    with pytest.raises(rc.JobError, match="cancelled"):
        job.wait()


def test_a_webhook_is_called_for_arrays_files_and_studies(caller):
    with Receiver() as receiver:
        url = receiver.webhook("/")["url"]
        jobs = [caller.submit("hankel", d, options=OPTIONS, webhook=url) for d in (VALUES, FRAME)]
        jobs.append(caller.simulate(small_study(), webhook=url))
        eventually(lambda: len(receiver.calls["/"]) == 3)
    told = json.dumps([Webhook(SECRET).verify(c.body, c.headers) for c in receiver.calls["/"]])
    assert all(job.id in told for job in jobs)


class FaultyProxy(BaseHTTPRequestHandler):
    """Passes every request on, but loses the first answer and turns the second into a 503."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        reply = self.server.upstream.post(self.path, content=body, headers=dict(self.headers))
        self.server.passed.append((time.monotonic(), reply.json()["id"]))
        if len(self.server.passed) > 1:
            self.send_response(503 if len(self.server.passed) == 2 else reply.status_code)
            self.send_header("Content-Type", f"{reply.headers['content-type']}; charset=utf-8")
            self.send_header("Retry-After", "1")
            self.end_headers()
            self.wfile.write(reply.content)

    def log_message(self, *_):
        pass


def test_a_lost_answer_is_asked_for_again_and_makes_one_job(running):
    with ThreadingHTTPServer(("127.0.0.1", 0), FaultyProxy) as proxy:
        proxy.upstream, proxy.passed = running.client, []
        threading.Thread(target=proxy.serve_forever, args=[0.05], daemon=True).start()
        with rc.Client(f"127.0.0.1:{proxy.server_port}", KEY) as client:
            job = client.submit("hankel", io.BytesIO(FRAME.to_csv().encode()), options=OPTIONS)
        proxy.shutdown()
    times, ids = zip(*proxy.passed, strict=True)
    assert ids == (job.id,) * 3
    assert times[2] - times[1] >= 1


class Gateway(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(403)
        self.send_header("Content-Type", "application/problem+json")
        self.end_headers()
        self.wfile.write(b'{"title": "Log in first"}')

    def log_message(self, *_):
        pass


def test_a_gateways_own_problem_is_an_error_of_the_client():
    with ThreadingHTTPServer(("127.0.0.1", 0), Gateway) as gateway:
        threading.Thread(target=gateway.handle_request, daemon=True).start()
        with (
            rc.Client(f"127.0.0.1:{gateway.server_port}") as client,
            pytest.raises(rc.AccessError, match="Log in first") as refusal,
        ):
            client.presets()
    assert (refusal.value.code, refusal.value.status) == ("unexpected_answer", 403)


def test_a_scan_of_a_frame_or_an_array_gives_rows_and_a_table(caller):
    walks = np.random.default_rng(3).standard_normal((200, 3)).cumsum(axis=0)
    walks[:, 2] = walks[:, 0] + VALUES[:200, 1]
    job = caller.scan("johansen", pd.DataFrame(walks, columns=list("abc")), {"combinations": 2})
    result = job.wait()
    assert [row["names"] for row in result.rows if row["q_value"] < 0.05] == [["a", "c"]]
    assert (job.progress.total, len(job.csv().splitlines())) == (3, 4)
    same = caller.scan("johansen", walks, {"combinations": 2}, names=list("abc"))
    assert same.wait().rows == result.rows


def test_a_study_like_a_result_is_previewed_and_extended(caller):
    estimate = caller.estimate("hankel", VALUES, options=OPTIONS)
    spec = {"like": estimate, "replications": 2, "support": 0}
    assert caller.preview_simulation(spec)["cells"][0]["truth"] == estimate.estimate
    job = caller.simulate(spec)
    job.wait()
    longer = job.extend(5).wait()
    assert longer["cells"] == undisturbed(longer["spec"])["cells"]
    assert (longer["replications"], longer.solution) == (5, None)
