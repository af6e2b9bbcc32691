"""An installed copy works away from the checkout."""

import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from tests.cluster import ROOT, find_program
from tests.samples import small_estimate


def from_wheel(folder):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def from_git(_):
    find_program("git")
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [from_wheel, from_git])
def test_serve(cluster, source):
    home = cluster.folder / "venv"
    venv.create(home, symlinks=True)
    # The dependencies are borrowed, to need no network. The checkout is not on this path.
    packages = Path(sysconfig.get_path("purelib", vars={"base": home}))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin" / "python"
    flags = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed"]
    install = [python, "-m", "pip", "install", *flags, source(cluster.folder)]
    subprocess.run(install, check=True, capture_output=True, cwd=cluster.folder)

    cluster.serve(program=home / "bin" / "rankspan")
    example = packages / "service" / "examples" / "us_macro_growth.csv"
    assert str(example) in cluster.log("serve")
    assert example.exists()
    job_id = cluster.client.submit("/v1/estimates/hankel", small_estimate())
    assert cluster.client.result(job_id)["estimate"] == 1
    assert cluster.client.get(f"/v1/jobs/{job_id}/report").status_code == 200
