"""The command line, in-process and against a real server."""

import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from service.cli import app
from service.presenting.text import number
from tests.cluster import RANKSPAN, environment, eventually, free_port, rankspan
from tests.samples import GROWTH, autoregression, small_study, undisturbed


def printed(*arguments, stdin=None):
    """Without a new process, whose imports take longer than these commands."""
    ended = CliRunner().invoke(app, list(map(str, arguments)), stdin, catch_exceptions=False)
    assert ended.exit_code == 0
    return ended.stdout


def test_help_loads_nothing_heavy():
    probe = "import sys, service.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", probe], text=True).split())
    assert not loaded & {"numpy", "scipy", "pydantic", "celery", "fastapi", "matplotlib", "httpx"}
    assert "simulate" in rankspan("--help").stdout


def test_a_server_and_this_process_give_the_same_json(service, tmp_path):
    command = ["estimate", "hankel", GROWTH, "--seed", 1, "-o", "blocks=[2,3]", "--json"]
    command += ["--columns", "investment", "--columns", "gdp", "--methods", "bic,aic"]
    local = rankspan(*command, "--report", tmp_path / "local.html")
    remote = rankspan(*command, "--report", tmp_path / "remote.html", "--url", service.url)
    result = json.loads(local.stdout)
    assert result == json.loads(remote.stdout)
    assert (result["method"], result["data"]["names"]) == ("bic", ["investment", "gdp"])
    for page in ("local.html", "remote.html"):
        assert f"order is {result['estimate']}" in (tmp_path / page).read_text()


def test_the_answer_comes_first_and_names_stay_text():
    rows = "\n".join(f"{a},{b}" for a, b in autoregression())
    table = f"[bold]x[/red],y\u202ez\n{rows}"
    shown = rankspan("estimate", "hankel", "-", "-o", 'confidence={"draws":19}', stdin=table).stdout
    assert shown.startswith("The state-space order is 1:")
    assert "[bold]x[/red], y\\u202ez" in shown
    assert "the data do not rule out: 1" in shown


def test_the_table_shows_the_evidence_and_the_holdout_errors():
    walks = np.random.default_rng(0).standard_normal((80, 8)).cumsum(axis=0)
    table = "\n".join(",".join(map(str, row)) for row in walks)
    command = ["estimate", "banded", "-", "-o", "holdout=3"]
    result = json.loads(printed(*command, "--json", stdin=table))
    shown = printed(*command, stdin=table)
    naive = np.mean(np.diff(walks, axis=0)[-3:] ** 2)
    assert f"{result['fit']['forecast']['mse']:.4g}; a random walk's is {naive:.4g}." in shown
    evidence = number(result["methods"]["pooled_score"]["table"][0]["log_bayes_factor"])
    assert evidence not in shown
    assert evidence in printed(*command, "--verbose", stdin=table)


def test_a_horizon_brings_the_forecast_to_the_terminal():
    command = ["estimate", "hankel", GROWTH, "-o", "horizon=2"]
    forecast = json.loads(printed(*command, "--json"))["forecast"]
    shown = printed(*command)
    assert forecast["times"][1] in shown
    assert f"{number(forecast['mean'][1][0])} {number(forecast['lower'][1][0])}" in " ".join(
        shown.split()
    )


def test_preview_says_what_was_read():
    shown = rankspan("preview", GROWTH).stdout
    assert "202 quarterly observations of 3 series" in shown
    assert "2.4942" in shown


def test_simulate_takes_a_file_and_overrides(service, tmp_path):
    (tmp_path / "study.json").write_text(json.dumps(small_study()))
    flags = ["--replications", 10, "-d", "n_obs=99", "--json", "--csv", "out.csv"]
    ended = rankspan("simulate", "study.json", *flags, "--url", service.url, cwd=tmp_path)
    expected = undisturbed(small_study(replications=10, design={"n_obs": 99}))
    assert json.loads(ended.stdout) == expected
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 3


def test_simulate_is_like_a_saved_result_or_a_job_and_can_be_previewed(service, client, tmp_path):
    saved = tmp_path / "result.json"
    saved.write_text(printed("estimate", "hankel", GROWTH, "--json"))
    study = ["simulate", "--replications", 2, "--seed", 1, "--json", "--like"]
    here = json.loads(printed(*study, saved, "--data", GROWTH))
    there = json.loads(rankspan(*study, saved, "--data", GROWTH, "--url", service.url).stdout)
    assert "residuals" in here["spec"]["design"]["system"]
    assert here["cells"] == there["cells"]
    job_id = client.submit("/v1/estimates/hankel", {"series": autoregression().tolist()})
    client.result(job_id)
    shown = rankspan("simulate", "--like", job_id, "--dry-run", "--url", service.url).stdout
    assert "1 cell of hankel, 1,000 replications in all" in shown


def test_simulate_takes_a_preset():
    shown = printed("simulate", "hankel-paper", "--replications", 2)
    assert shown.startswith("A study of hankel: 54 cells of 2 replications")
    assert shown.count("bartlett") >= 54


def test_an_interrupted_study_shows_what_it_has():
    spec = json.dumps(small_study(replications=10**8))
    env = environment() | {"TTY_COMPATIBLE": "1", "TERM": "xterm"}
    with subprocess.Popen(
        [RANKSPAN, "simulate", spec, "--json"],
        env=env,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while b"%" not in (bar := process.stderr.read1()):
            assert bar, "it ended without a progress bar"
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate()[0])
    assert (process.returncode, result["complete"]) == (130, False)
    assert result["cells"][0]["replications"] > 0


def test_jobs_are_listed_cancelled_watched_and_deleted(service):
    job_id = service.client.study(small_study(replications=10**8))
    eventually(lambda: service.client.job(job_id)["progress"]["done"])
    assert job_id in rankspan("jobs", "--status", "running", url=service.url).stdout
    assert "cancelled" in rankspan("jobs", "--url", service.url, "cancel", job_id).stdout
    watched = rankspan("jobs", "watch", job_id, "--url", service.url)
    assert (watched.returncode, watched.stdout.startswith("An unfinished study")) == (1, True)
    assert rankspan("jobs", "delete", job_id, url=service.url).returncode == 0
    assert rankspan("jobs", "watch", job_id, url=service.url).returncode == 2


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["estimate", "hankel", "absent.csv"], 2, "Cannot read absent.csv"),
        (["estimate", "hankle", GROWTH], 2, "Did you mean 'hankel'?"),
        (["estimate", "hankel", GROWTH, "-o", "block=2"], 2, "Did you mean 'blocks'?"),
        (["estimate", "hankel", GROWTH, "--report", "absent/page.html"], 2, "Cannot write"),
        (["simulate", "hankel-papers"], 2, "Did you mean 'hankel-paper'?"),
        (["jobs", "--url", "http://127.0.0.1:{port}"], 3, "Is rankspan running there?"),
    ],
)
def test_a_failure_has_one_line_and_an_exit_code(tmp_path, arguments, code, message):
    ended = rankspan(*(str(a).format(port=free_port()) for a in arguments), cwd=tmp_path)
    assert (ended.returncode, ended.stdout, ended.stderr.count("\n")) == (code, "", 1)
    assert message in ended.stderr
