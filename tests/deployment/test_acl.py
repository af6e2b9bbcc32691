"""Redis's ACL users: the documented one is enough, and a lesser one is told what it lacks."""

import re

import pytest
import redis

from tests.cluster import ROOT, Cluster, eventually, find_program
from tests.samples import WAIT, small_estimate, small_study

HANKEL = "/v1/estimates/hankel"
_DOCUMENTED = re.search(
    r"ACL SETUSER rankspan on >PASSWORD ([^`]+)", (ROOT / "docs/redis.md").read_text()
)
LEAST = _DOCUMENTED[1].split()


def grant(cluster, *rules):
    cluster.redis.execute_command("ACL SETUSER", "rankspan", "reset", "on", ">secret", *rules)


@pytest.fixture(scope="module")
def restricted(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("acl")) as cluster:
        cluster.start_redis(program=find_program("redis-server"))
        grant(cluster, *LEAST)
        cluster.settings["redis_url"] = f"redis://rankspan:secret@127.0.0.1:{cluster.redis_port}/1"
        cluster.start_api()
        yield cluster


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ("~* +@all", "PUBLISH on the channel rankspan:ended, SUBSCRIBE"),
        ("~other:* &* +@all", "the keys rankspan:*"),
        ("~* &* +@all -@dangerous", "INFO"),
        ("~* &* +@all -@blocking", "BRPOP"),
        ("~* &* +@all -@scripting", "EVALSHA"),
        ("~* &* +@all -pexpireat -zadd", "PEXPIREAT, ZADD"),
    ],
)
def test_what_is_missing_is_named_and_nothing_is_written(restricted, rules, named):
    grant(restricted, *rules.split())
    client, writes = restricted.client, restricted.redis.info()["rdb_changes_since_last_save"]
    for reply in client.get("/readyz"), client.post(HANKEL, json=small_estimate()):
        assert (reply.status_code, named in reply.json()["detail"]) == (503, True), reply.text
    eventually(lambda: named in restricted.log("api"))
    assert restricted.redis.info()["rdb_changes_since_last_save"] == writes


def test_a_refused_script_leaves_nothing_half_done(restricted):
    client, cancel = restricted.client, "/v1/jobs/{}/cancel"
    grant(restricted, *LEAST)
    job_id = client.submit(HANKEL, small_estimate())
    grant(restricted, *LEAST, "-pexpireat")
    assert client.post(cancel.format(job_id)).status_code == 503
    assert client.job(job_id)["status"] == "queued"

    grant(restricted, *LEAST, "resetchannels")
    assert client.post(cancel.format(job_id)).json()["status"] == "cancelled"
    with redis.Redis("127.0.0.1", restricted.redis_port, db=1) as store:
        assert min(map(store.ttl, store.keys(f"rankspan:job:{job_id}*"))) > 0


def test_the_documented_user_is_enough(restricted):
    client = restricted.client
    grant(restricted, *LEAST)
    restricted.redis.acl_log_reset()
    worker = restricted.start_worker()
    job = client.post(HANKEL, json=small_estimate(), headers=WAIT).json()
    assert job["result"]["estimate"] == 1
    assert client.get(f"/v1/jobs/{job['id']}/report").is_success
    assert client.result(client.study(small_study()))["complete"]
    assert client.get("/v1/jobs").is_success
    assert client.delete(f"/v1/jobs/{job['id']}").is_success
    worker.terminate()
    assert worker.wait(60) == 0
    assert [entry["object"] for entry in restricted.redis.acl_log()] == []


def test_every_command_of_the_scripts_is_checked_first():
    scripts = {path.name: path.read_text() for path in (ROOT / "worker/store/scripts").iterdir()}
    used = set(re.findall(r"redis\.p?call\('(\w+)'", "".join(scripts.values())))
    assert "HSET" in used
    assert used <= set(re.findall(r"\{'([A-Z]+)'", scripts["permissions.lua"]))
