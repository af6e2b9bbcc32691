"""The client, built and installed with httpx alone, beside a caller's own `core` package."""

import re
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata
from pathlib import Path

from core import __version__
from tests.cluster import ROOT, environment
from tests.samples import LEVELS

PROGRAM = """
import importlib.resources, importlib.util, sys
import core
from rankspan_client import Client, __version__

assert core.OWNER == "the caller"
assert not any(map(importlib.util.find_spec, ["numpy", "pydantic", "service", "worker"]))
assert importlib.resources.files("rankspan_client").joinpath("py.typed").is_file()
with Client(sys.argv[1]) as client:
    result = client.estimate("johansen", sys.argv[2], options={"methods": ["trace"]})
print(__version__, result.estimate)
"""


def required(distribution):
    return {re.match(r"[\w-]+", r)[0] for r in distribution.requires or () if "extra" not in r}


def lend(names, packages):
    """Link these installed distributions, and what they require, so as to need no network."""
    for distribution in (d for name in names for d in metadata.distributions(name=name)):
        for top in {file.parts[0] for file in distribution.files} - {"..", "__pycache__"}:
            if not (packages / top).exists():
                (packages / top).symlink_to(distribution.locate_file(top))
        lend(required(distribution), packages)


def test_it_works_alone(service, tmp_path):
    def run(*command):
        ended = subprocess.run(
            command, cwd=tmp_path, env=environment(), capture_output=True, text=True
        )
        assert ended.returncode == 0, ended.stderr
        return ended.stdout

    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", ".", ROOT / "client")
    venv.create(home := tmp_path / "venv", symlinks=True)
    python, wheel = home / "bin" / "python", next(tmp_path.glob("*-py3-none-any.whl"))
    run(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", wheel)
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (installed,) = metadata.distributions(path=[str(packages)])
    assert (installed.name, required(installed)) == ("rankspan-client", {"httpx"})
    lend(["httpx"], packages)

    (tmp_path / "core.py").write_text("OWNER = 'the caller'")
    form = {"files": {"file": LEVELS.read_bytes()}, "data": {"options": '{"methods": ["trace"]}'}}
    rank = service.client.estimate("johansen", **form)["estimate"]
    assert run(python, "-c", PROGRAM, service.url, LEVELS).split() == [__version__, str(rank)]
