"""What each release answered, kept by `record.py`, stays true."""

import gzip
import json
from pathlib import Path

import pytest

from service.presenting.report import render_report
from tests.releases.record import first_sample, send

RELEASES = {
    path.name.removesuffix(".json.gz"): json.loads(gzip.decompress(path.read_bytes()))
    for path in sorted(Path(__file__).parent.glob("*.json.gz"))
}
# Wording may change, and so may the advice that is given and how firm an answer is called.
FREE = {
    "version",
    "warnings",
    "notes",
    "support",
    "note",
    "order_note",
    "hypothesis",
    "assumptions",
}
LOWER_BOUNDS = {"minimum", "exclusiveMinimum", "minItems", "minLength"}
UPPER_BOUNDS = {"maximum", "exclusiveMaximum", "maxItems", "maxLength"}


def recorded(part, wanted=lambda item: True):
    """Each id holds the release and the model, so that `-k johansen` selects a model's cases."""
    return [
        pytest.param(item, id=f"{version}-{item.get('result', item)['model']}-{position}")
        for version, release in RELEASES.items()
        for position, item in enumerate(release.get(part, []))
        if wanted(item)
    ]


def is_written(case):
    """Whether the request gives a specification. In 1.0.0's, all with more than a seed do."""
    return case.get("written", len(case["request"]["options"]) > 1)


def assert_kept(old, new, path="result"):
    """All of `old` is in `new`, which may have more fields."""
    if isinstance(old, dict):
        for name in old.keys() - FREE:
            assert_kept(old[name], new[name], f"{path}.{name}")
    elif isinstance(old, list):
        # More settings may be varied.
        assert len(new) == len(old) or (path.endswith("sensitivity") and len(new) > len(old)), path
        for position, pair in enumerate(zip(old, new, strict=False)):
            assert_kept(*pair, f"{path}.{position}")
    elif isinstance(old, float):
        # The iterative fits stop at a tolerance, on a path that differs between processors.
        assert new == pytest.approx(old, rel=1e-4, abs=1e-4), path
    elif old is None and path == "result.forecast.names":
        # Null stood for all the series, which are now named.
        assert all(isinstance(name, str) for name in new), path
    else:
        assert new == old, path


@pytest.mark.parametrize("case", recorded("estimates"))
def test_a_results_options_still_give_its_numbers(client, case):
    old = case["result"]
    new = send(client, old["model"], case["request"] | {"options": old["options"]})
    if old["model"] == "mecm" and "lags" not in case["request"]["options"]:
        # Given lags are not chosen, so no table of the choice is made.
        old = old | {"fit": old["fit"] | {"lag_selection": []}}
    assert_kept(old, new)


@pytest.mark.parametrize("case", recorded("estimates", is_written))
def test_a_written_specification_still_gives_its_numbers(client, case):
    assert_kept(case["result"], send(client, case["result"]["model"], case["request"]))


@pytest.mark.parametrize("old", recorded("studies"))
def test_a_studys_spec_still_gives_its_numbers(client, old):
    assert_kept(old, client.result(client.study(old["spec"])))


@pytest.mark.parametrize("old", recorded("samples"))
def test_a_design_still_draws_the_same_sample(client, old):
    sample = first_sample(client, client.study(old["spec"] | {"replications": 1}))
    assert_kept(old["last_values"], sample[-2:])


@pytest.mark.parametrize("case", recorded("scans"))
def test_a_scan_still_gives_its_numbers(client, case):
    old = case["result"]
    for options in (case["request"]["options"], old["options"]):
        request = case["request"] | {"options": options}
        assert_kept(old, client.result(client.submit(f"/v1/scans/{old['model']}", request)))


@pytest.mark.parametrize("case", recorded("estimates")[2::3])
def test_a_released_result_still_has_a_report(case):
    assert "Residual checks" in render_report(case["result"], None)


def admits(new, old):
    """Whether the schema `new` takes all that `old` does. Named schemas are compared by name."""
    if "anyOf" in old:
        return all(admits(new, branch) for branch in old["anyOf"])
    if "anyOf" in new:
        return any(admits(branch, old) for branch in new["anyOf"])
    fields = new.get("properties", {})
    return (
        all(new.get(key) == old.get(key) for key in ("$ref", "type"))
        and set(old.get("enum", [])) <= set(new.get("enum", old.get("enum", [])))
        and all(new[key] <= old[key] for key in LOWER_BOUNDS & new.keys() & old.keys())
        and all(new[key] >= old[key] for key in UPPER_BOUNDS & new.keys() & old.keys())
        and ("items" not in old or admits(new["items"], old["items"]))
        and all(n in fields and admits(fields[n], s) for n, s in old.get("properties", {}).items())
        # `d` is always sent; service/api/generators.py says why it is not called required.
        and set(new.get("required", [])) ^ set(old.get("required", [])) <= {"d"}
    )


@pytest.mark.parametrize("version", RELEASES)
def test_every_route_and_field_remains(client, version):
    old, new = RELEASES[version]["openapi"], client.get("/openapi.json").json()
    for path, operations in old["paths"].items():
        for verb, was in operations.items():
            now = new["paths"][path][verb]
            assert now["operationId"] == was["operationId"]
            assert now["responses"].keys() >= was["responses"].keys()
            names = [{each["name"] for each in one.get("parameters", [])} for one in (now, was)]
            assert names[0] >= names[1]
    schemas = new["components"]["schemas"]
    changed = [
        name
        for name, schema in old["components"]["schemas"].items()
        if not admits(schemas.get(name, {}), schema)
    ]
    assert changed == []
