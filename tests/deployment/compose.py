"""The compose file's own commands, environments and health checks, run without Docker."""

import re
import subprocess

import yaml

from tests.cluster import ROOT, eventually

SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def with_defaults(text):
    return re.sub(r"\$\{\w+:-(.*?)\}", r"\1", text)


class Services:
    """They share this machine's network, so each address becomes one of `cluster`'s.

    `launch(service, command, variables)` gives the command and the environment to run.
    """

    def __init__(self, cluster, launch):
        self._cluster = cluster
        self._launch = launch
        self._local = {
            "//redis:": "//127.0.0.1:",
            "0.0.0.0": "127.0.0.1",
            "6379": str(cluster.redis_port),
            "8000": str(cluster.port),
            "/data": str(cluster.folder),
        }

    def _localised(self, text):
        pattern = "|".join(map(re.escape, self._local))
        return re.sub(pattern, lambda found: self._local[found[0]], with_defaults(text))

    def _prepare(self, name, command):
        listed = SERVICES[name].get("environment", {})
        variables = {key: self._localised(text) for key, text in listed.items()}
        return self._launch(name, list(map(self._localised, command)), variables)

    def healthy(self, name):
        command, env = self._prepare(name, SERVICES[name]["healthcheck"]["test"][1:])
        return subprocess.run(command, env=env, capture_output=True).returncode == 0

    def start(self, name):
        assert not self.healthy(name)
        process = self._cluster.spawn(name, *self._prepare(name, SERVICES[name]["command"]))
        eventually(lambda: process.poll() is not None or self.healthy(name))
        assert process.poll() is None, self._cluster.log(name)
        return process
