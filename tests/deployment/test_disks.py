"""Disks that fill up, and an append-only file that a crash has torn."""

import gzip
import io
import os
import resource
from pathlib import Path

import numpy as np
import pytest

from service.launching.append_only import repair
from service.launching.embedded import server_programs
from tests.cluster import alive, eventually, family, kill
from tests.samples import small_estimate

HANKEL = "/v1/estimates/hankel"
MIB = 2**20


def command(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(w), w) for w in words)


HALF = command(b"MULTI") + command(b"SET", b"rankspan:half", b"1")
WHOLE = HALF + command(b"EXEC")


@pytest.mark.parametrize("program", dict(server_programs()).values(), ids=dict(server_programs()))
@pytest.mark.parametrize(
    ("tail", "is_cut"),
    [
        (b"", False),
        (HALF, True),
        (WHOLE[:-3], True),
        (bytes(500), True),
        (HALF[:-4] + bytes(500), True),
        (bytes(9) + WHOLE, False),
    ],
    ids=["sound", "no end", "torn end", "zeros", "half and zeros", "damage in the middle"],
)
def test_only_a_torn_end_is_cut_and_it_is_kept(tmp_path, program, tail, is_cut):
    (folder := tmp_path / "appendonlydir").mkdir()
    (folder / "appendonly.aof.manifest").write_text("file a seq 1 type b\nfile b seq 1 type i\n")
    (folder / "b").write_bytes(WHOLE + tail)
    repair(program, tmp_path)
    assert (folder / "b").read_bytes() == (WHOLE if is_cut else WHOLE + tail)
    assert [path.read_bytes() for path in tmp_path.glob("cut-*")] == ([tail] if is_cut else [])


def test_serve_starts_on_a_torn_file_and_finishes_its_job(cluster):
    server = cluster.serve()
    job_id = cluster.client.submit(HANKEL, small_estimate())
    members = family(server)
    kill(server)
    eventually(lambda: not alive(members))
    [file] = (cluster.folder / "rankspan-data").rglob("*.incr.aof")
    with file.open("ab") as opened:
        opened.write(HALF + bytes(4_096))
    cluster.serve()
    assert cluster.client.result(job_id)["estimate"] == 1
    assert "store_repaired" in cluster.log("serve")


def test_a_nearly_full_disk_refuses_jobs_by_name_until_some_are_deleted(cluster, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "small_disk"), os.pathsep)
    monkeypatch.setenv("DISK_BYTES", str(44 * MIB))
    cluster.serve()
    client, jobs = cluster.client, []
    np.save(file := io.BytesIO(), np.random.default_rng(0).standard_normal((100_000, 2)))

    def submit(number):
        form = {"options": '{"methods": ["bartlett"], "blocks": 2, "lags": 1}'}
        key = {"Idempotency-Key": str(number)}
        return client.post(HANKEL, files={"file": file.getvalue()}, data=form, headers=key)

    def used():
        return sum(map(os.path.getsize, (cluster.folder / "rankspan-data").rglob("*.[ar][od][fb]")))

    while (reply := submit(len(jobs))).status_code == 202:
        jobs.append(reply.json()["id"])
    assert (reply.status_code, reply.json()["code"]) == (503, "store_full")
    assert "disk" in reply.json()["detail"]
    assert 5 <= len(jobs) < 12
    assert submit(0).json()["id"] == jobs[0]
    assert used() > 7 * MIB
    for job_id in jobs:
        client.delete(f"/v1/jobs/{job_id}")
    eventually(lambda: used() < 6 * MIB)
    assert submit(99).status_code == 202


def test_readyz_names_the_disk_whether_or_not_the_store_is_up(cluster, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parent / "small_disk"), os.pathsep)
    monkeypatch.setenv("DISK_BYTES", str(MIB))
    cluster.start_redis()
    cluster.start_api(wait=False, store_folder=cluster.folder)
    eventually(lambda: "disk is nearly full" in cluster.client.get("/readyz").text)
    assert cluster.client.metric("store_full") == 1
    kill(cluster.store)
    reply = cluster.client.get("/readyz")
    assert (reply.status_code, "disk is nearly full" in reply.text) == (503, True)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux's prlimit")
def test_a_body_is_limited_as_unpacked_and_a_full_temporary_folder_is_a_503(cluster):
    cluster.start_redis()
    cluster.start_api(max_body_bytes=4 * MIB)
    client, as_json = cluster.client, {"Content-Type": "application/json"}
    packed = {"content": gzip.compress(b" " * 5 * MIB)}
    reply = client.post(HANKEL, **packed, headers=as_json | {"Content-Encoding": "gzip"})
    assert (reply.status_code, reply.json()["code"]) == (413, "body_too_large")

    # A limit on the size of files stands in for the end of the disk.
    resource.prlimit(cluster.api.pid, resource.RLIMIT_FSIZE, (MIB, MIB))
    large = b" " * (MIB + 100_000)
    for request in ({"content": large, "headers": as_json}, {"files": {"file": large}}):
        reply = client.post(HANKEL, **request)
        assert (reply.status_code, reply.json()["code"]) == (503, "no_temporary_space")
        assert "retry-after" in reply.headers
    client.submit(HANKEL, small_estimate())
