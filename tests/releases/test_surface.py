"""A program written against a release still finds its names, kept by `surface.py`."""

import json
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

import pytest

from tests.cluster import PATIENCE, ROOT, environment
from tests.releases import surface
from worker.settings import Settings

FOLDER = Path(__file__).parent
SURFACES = {
    path.name.removesuffix("-surface.json"): json.loads(path.read_text())
    for path in sorted(FOLDER.glob("*-surface.json"))
}
# Warnings whose severity was changed on purpose, with today's.
REGRADED = {}


@pytest.fixture(params=SURFACES)
def released(request):
    return SURFACES[request.param]


def takes_the_calls_of(new, old):
    """Whether the parameters `new` take every call that the named parameters of `old` took."""

    def names(parameters, *kinds):
        return [name for name, kind, _ in parameters if kind in kinds]

    def required(parameters):
        return {name for name, _, is_required in parameters if is_required}

    positional, keyword = "POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY"
    in_order = names(old, positional)
    by_name = set(names(old, keyword)) <= set(names(new, positional, keyword))
    return (
        names(new, positional)[: len(in_order)] == in_order
        and (by_name or bool(names(new, "VAR_KEYWORD")))
        and required(new) <= required(old)
    )


def test_exports_remain_and_take_the_same_calls(released):
    old, new = released["exports"], surface.exports()
    assert sorted(old.keys() - new.keys()) == []
    changed = [name for name in old if old[name] and not takes_the_calls_of(new[name], old[name])]
    assert changed == []


def missing_attributes(tree, value, path="result"):
    for name, below in tree.items():
        try:
            if name == "0":
                item = value[0]
            else:
                item = value[name] if isinstance(value, Mapping) else getattr(value, name)
        except (AttributeError, KeyError):
            yield f"{path}.{name}"
        except IndexError:
            continue  # A list such as the warnings may now be empty.
        else:
            yield from missing_attributes(below, item, f"{path}.{name}")


@pytest.mark.parametrize("model", surface.PYTHON_CALLS)
def test_a_python_call_gives_the_same_sample_estimate_and_attributes(released, model):
    old = released["python"][model]
    sample, result = surface.python_call(model)
    assert sample[-1].ravel().tolist() == pytest.approx(old["last_values"])
    assert json.loads(json.dumps(result.estimate)) == old["estimate"]
    assert list(missing_attributes(old["attributes"], result)) == []


def test_commands_and_flags_remain(released):
    today = surface.commands()
    for name, old in released["commands"].items():
        new = today[name]
        assert len(new["arguments"]) >= len(old["arguments"]), name
        assert new["required"] <= old["required"], name
        assert {flag: new["flags"].get(flag) for flag in old["flags"]} == old["flags"], name


def test_settings_remain(released):
    assert set(released["settings"]) - Settings.model_fields.keys() == set()


def test_warnings_keep_their_severity(released):
    expected = released["severities"] | REGRADED
    assert {code: surface.severity(code) for code in expected} == expected


@pytest.mark.parametrize(
    "source", [*sorted(FOLDER.glob("*-client.zip")), ROOT / "client"], ids=lambda path: path.name
)
def test_a_program_runs_with_a_released_client_and_with_todays(service, source):
    ran = subprocess.run(
        [sys.executable, FOLDER / "client_program.py", service.url],
        env=environment() | {"PYTHONPATH": str(source)},
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout.startswith(str(source))
