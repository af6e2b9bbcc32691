"""`rankspan serve` as one command that looks after its parts."""

import shlex
import signal
import stat
import subprocess
from contextlib import chdir
from importlib import metadata

import pytest
import redis

from core.errors import RankspanError
from service.launching.embedded import server_for
from tests.cluster import alive, children_of, command_of, eventually, family, find_program, rankspan
from tests.samples import small_estimate


def part(server, mark):
    return next((c for c in children_of(server) if mark in command_of(c)), None)


def test_the_printed_line_works_and_an_interrupt_leaves_nothing(cluster):
    # A user's own modules in the folder must not be taken for ours.
    for name in ("core.py", "service.py", "worker/__init__.py"):
        (cluster.folder / name).parent.mkdir(exist_ok=True)
        (cluster.folder / name).write_text("raise SystemExit('shadowed')")
    server = cluster.serve()
    line = next(line for line in cluster.log("serve").splitlines() if "curl" in line)
    command = [find_program("curl"), "--noproxy", "*", *shlex.split(line)[1:]]
    assert '"status":"succeeded"' in subprocess.check_output(command, text=True)
    job_id = cluster.client.get("/v1/jobs").json()["jobs"][0]["id"]
    assert cluster.client.get(f"/v1/jobs/{job_id}/report").status_code == 200

    store = cluster.folder / "rankspan-data" / "store"
    assert stat.S_IMODE(store.stat().st_mode) == 0o700
    members = family(server)
    # Asked again if a short-lived process ends meanwhile.
    sockets = eventually(lambda: [c for m in family(server) for c in m.net_connections()])
    # The supervisor and the API share one socket.
    assert [c.laddr.ip for c in sockets if c.status == "LISTEN"] == ["127.0.0.1"] * 2
    server.send_signal(signal.SIGINT)
    assert server.wait(60) == 0
    eventually(lambda: not alive(members))
    assert '"level": "error"' not in cluster.log("serve")


def test_dead_parts_are_restarted(cluster):
    server = cluster.serve()
    job_id = cluster.client.submit("/v1/estimates/hankel", small_estimate())
    for mark in ("unixsocket", "service.api", "worker.node"):
        dead = part(server, mark)
        members = family(dead)
        dead.kill()
        eventually(lambda mark=mark, dead=dead: part(server, mark) not in (None, dead))
        eventually(lambda: cluster.client.get("/readyz").is_success)
        assert cluster.client.estimate("hankel", small_estimate())["estimate"] == 1
        eventually(lambda members=members: not alive(members))
    assert cluster.client.result(job_id)["estimate"] == 1


def test_a_killed_server_leaves_no_orphan_and_keeps_its_jobs(cluster, tmp_path_factory):
    data = tmp_path_factory.mktemp("data") / ("too-deep-for-a-socket" * 5)
    server = cluster.serve("--data-dir", data)
    second = rankspan("serve", "--port", 0, "--data-dir", data)
    assert (second.returncode, "in use" in second.stderr) == (1, True)
    taken = rankspan("serve", "--port", cluster.port, "--data-dir", data / "other")
    assert (taken.returncode, f"port {cluster.port}" in taken.stderr) == (1, True)

    socket = part(server, "unixsocket").net_connections("unix")[0].laddr
    with redis.Redis(unix_socket_path=socket) as store:
        assert store.config_get("appendfsync") == {"appendfsync": "always"}
    assert socket in cluster.log("serve")
    # As the documented backup reaches it.
    with chdir(data / "store"), redis.Redis(unix_socket_path="valkey.sock") as store:
        assert store.ping()
    job_id = cluster.client.submit("/v1/estimates/hankel", small_estimate())
    members = family(server)
    server.kill()
    eventually(lambda: not alive(members))

    cluster.serve("--data-dir", data)
    assert cluster.client.result(job_id)["estimate"] == 1


def system_server(folder, version):
    program = folder / "redis-server"
    program.write_text(f"#!/bin/sh\necho Redis server v={version} sha=0")
    program.chmod(0o755)
    return str(program)


def test_a_new_store_takes_the_systems_server_and_an_old_one_keeps_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    system_server(tmp_path, "6.2.7")
    assert "valkeylite" in server_for(tmp_path)
    program = system_server(tmp_path, "7.0.15")
    assert server_for(tmp_path) == program

    (tmp_path / "appendonlydir").mkdir()
    assert server_for(tmp_path) == program
    (tmp_path / "redis-server").unlink()
    with pytest.raises(RankspanError, match="written by redis-server, which is not installed"):
        server_for(tmp_path)

    (tmp_path / "server").unlink()  # As release 1.0.0 left it.
    system_server(tmp_path, "7.0.15")
    assert "valkeylite" in server_for(tmp_path)


def test_with_no_server_at_all_one_is_asked_for(monkeypatch, tmp_path):
    def absent(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "files", absent)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(RankspanError, match=r"valkeylite .* set RANKSPAN_REDIS_URL"):
        server_for(tmp_path)
