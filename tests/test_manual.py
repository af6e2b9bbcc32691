"""The commands of the README and the worked pages run, and print what the pages show."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from docs.generate import MANUAL, regenerated
from tests.cluster import PATIENCE, ROOT, environment, find_program

WORKED = [
    "README.md",
    "docs/python.md",
    "docs/exports.md",
    *(f"docs/{p.name}" for p in ROOT.glob("docs/for-*.md")),
]
PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), ROOT / "examples/README.md"]
# A block of commands, and any block of output right after it.
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.M | re.S)


def squeezed(text):
    return " ".join(text.split())


@pytest.mark.parametrize("page", sorted(WORKED))
def test_commands(page, service, tmp_path):
    find_program("curl")
    programs = Path(sys.executable).parent
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    (tmp_path / ".venv").symlink_to(programs.parent)
    env = environment() | {
        "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT / "client"),
        "COLUMNS": "200",
    }
    examples = EXAMPLE.findall((ROOT / page).read_text("utf-8"))
    assert any(shown for *_, shown in examples)
    for language, commands, shown in examples:
        # What these lines install and start is here already.
        script = re.sub(r"^(make|pip) .*", "", commands, flags=re.M)
        script = script.replace("http://127.0.0.1:8000", service.url)
        shell = ["bash", "-eo", "pipefail"] if language == "sh" else [sys.executable]
        run = subprocess.run(
            [*shell, "-c", script],
            cwd=tmp_path,
            env=env,
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )
        assert run.returncode == 0, f"{commands}\n{run.stderr}"
        printed = squeezed(run.stdout)
        assert '"type":"about:blank"' not in printed or shown, printed
        # A page may leave parts out, at a "…" or between lines.
        for part in re.split("[\n…]", shown):
            assert squeezed(part) in printed, f"{commands}\n{run.stdout}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!http)([\w./#-]+)\)", page.read_text("utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [p.name for p in ROOT.glob("docs/*.md") if f"(docs/{p.name})" not in readme] == []


def test_the_generated_tables_follow_the_declarations():
    pages = {path.name: path.read_text("utf-8") for path in MANUAL.rglob("*.md")}
    assert any("<!-- end -->" in page for page in pages.values())
    assert [name for name, page in pages.items() if regenerated(page) != page] == [], "make docs"
