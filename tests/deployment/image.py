"""`make test-image`: build the Dockerfile, and run the compose file's services from the image.

With a Docker engine this is `docker compose up`. Without one, buildah builds on a stand-in for the
base image, and Redis is this machine's. It takes minutes, so `make test` does not collect it.
It never skips: a machine that can do neither fails.
"""

import os
import re
import shutil
import ssl
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.cluster import ROOT, environment
from tests.deployment.compose import Services
from tests.samples import GROWTH, small_study

BASE_PACKAGES = "python3,python3-venv,python-is-python3,passwd"
CA_BUNDLE = "/etc/host-ca.pem"


def run(*command, tries=1, env=None):
    """Steps that download get more than one try."""
    for _ in range(tries):
        ended = subprocess.run(
            list(map(str, command)), cwd=ROOT, env=env, capture_output=True, text=True, timeout=900
        )
        if ended.returncode == 0:
            return ended.stdout.strip()
    pytest.fail(f"{ended.args} failed:\n{ended.stdout[-3000:]}{ended.stderr[-3000:]}", False)


def docker_answers():
    if not shutil.which("docker"):
        return False
    return subprocess.run(["docker", "info"], capture_output=True).returncode == 0


@contextmanager
def under_docker(cluster):
    # An empty list of keys overrides any in the checkout's own .env.
    env = environment(api_keys="") | {"API_PORT": str(cluster.port)}
    compose = ["docker", "compose", "--project-name", f"rankspan-test-{cluster.port}"]
    try:
        run(*compose, "up", "--build", "--wait", env=env)
        yield lambda *command: run(*compose, "exec", "-T", "api", *command, env=env)
    finally:
        run(*compose, "down", "--volumes", "--rmi", "local", env=env)


def make_base(folder, suite):
    """Debian with Python, which reaches packages the way that this machine does."""
    listed = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian")
    bootstrap = ["debootstrap", "--variant=minbase", f"--include={BASE_PACKAGES}", suite, folder]
    run(*bootstrap, *listed.split()[:1], tries=2)

    configured = run(sys.executable, "-m", "pip", "config", "list")
    # Other settings name files of this machine. The environment's come first, and win.
    found = re.findall(r"^[^.]+\.(index-url|trusted-host|proxy|cert)='(.*)'$", configured, re.M)
    settings = dict(reversed(found))
    bundle = settings.get("cert") or ssl.get_default_verify_paths().cafile
    shutil.copy(bundle, folder / CA_BUNDLE.lstrip("/"))
    lines = (f"{name} = {value}\n" for name, value in (settings | {"cert": CA_BUNDLE}).items())
    (folder / "etc" / "pip.conf").write_text("".join(["[global]\ntimeout = 120\n", *lines]))


@contextmanager
def under_buildah(cluster):
    lacking = [
        name for name in ("buildah", "debootstrap", "redis-server") if not shutil.which(name)
    ]
    if lacking := lacking + ["root"] * (os.geteuid() != 0):
        pytest.fail(f"With no Docker engine, this test needs: {', '.join(lacking)}.", False)
    [base] = set(re.findall(r"^FROM (\S+)", (ROOT / "Dockerfile").read_text(), re.M))
    storage = cluster.folder / "containers"
    buildah = [
        "buildah",
        "--storage-driver",
        "vfs",
        "--root",
        storage,
        "--runroot",
        storage / "run",
    ]
    chroot = ["--isolation", "chroot"]

    def launch(service, command, variables):
        if service == "redis":
            return command, None
        flags = [f"--env={name}={value}" for name, value in (variables | {"no_proxy": "*"}).items()]
        return [*buildah, "run", *chroot, *flags, container, "--", *command], None

    try:
        make_base(storage / "base", suite=base.rpartition("-")[2])
        empty = run(*buildah, "from", "scratch")
        run(*buildah, "add", empty, storage / "base", "/")
        run(*buildah, "config", "--env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", empty)
        run(*buildah, "commit", "--rm", empty, f"docker.io/library/{base}")
        run(*buildah, "build", *chroot, "--pull-never", "--tag", "rankspan", ".", tries=2)
        container = run(*buildah, "from", "--pull-never", "localhost/rankspan")
        services = Services(cluster, launch)
        for name in ("redis", "api", "worker"):
            services.start(name)
        yield lambda *command: run(*launch("api", command, {})[0])
    finally:
        cluster.stop()
        shutil.rmtree(storage, ignore_errors=True)  # Gigabytes, which pytest would keep.


def test_the_image_serves_jobs(cluster, capsys):
    engine, client = under_docker if docker_answers() else under_buildah, cluster.client
    with capsys.disabled():
        print(f"\nBuilding and running the image {engine.__name__.replace('_', ' ')}.")
    with engine(cluster) as inside:
        assert inside("id", "-u") == "10001"
        job_id = client.submit("/v1/estimates/hankel", files={"file": GROWTH.read_bytes()})
        assert client.result(job_id)["estimate"] >= 1
        assert "data:image/svg+xml" in client.get(f"/v1/jobs/{job_id}/report").text
        assert client.result(client.study(small_study()))["complete"]
        assert client.get("/docs").is_success
