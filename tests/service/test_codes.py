"""The registry against the source, the OpenAPI document, the manual and the last release."""

import ast
import fnmatch
import re
from functools import cache

from core import codes as registry
from core.diagnostics import residuals
from tests.cluster import ROOT

WARNINGS, ERRORS, COMMAND_ERRORS = map(
    set, (registry.WARNINGS, registry.ERRORS, registry.COMMAND_ERRORS)
)
REGISTERED = WARNINGS | ERRORS | COMMAND_ERRORS
CODE = re.compile(r"[a-z][a-z0-9_]+")
WARNS = {"Notice", "ResultWarning", "suggestion", "warn"}
# Built from the names of checks and of HTTP statuses.
BUILT = {f"residual_{name}" for name in residuals._ADVICE} | {"not_found", "method_not_allowed"}
# Handed to the store as plain text.
ENDINGS = {"cancelled", "time_limit", "worker_lost"}


@cache
def nodes(root=ROOT):
    paths = [path for top in ("core", "worker", "service") for path in (root / top).rglob("*.py")]
    return [node for path in paths for node in ast.walk(ast.parse(path.read_text("utf-8")))]


def texts(node):
    if isinstance(node, ast.IfExp):
        return texts(node.body) | texts(node.orelse)
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return {node.value} if is_text and CODE.fullmatch(node.value) else set()


def raised(root=ROOT):
    """The codes of warnings and of errors: what is given as the `code` of any call."""
    # `cls` is an error's own constructor, in its class methods.
    takers = (
        WARNS
        | {"cls"}
        | {
            node.name
            for node in nodes(root)
            if (isinstance(node, ast.ClassDef) and node.name.endswith("Error"))
            or (isinstance(node, ast.FunctionDef) and "code" in [a.arg for a in node.args.args[:2]])
        }
    )
    warnings, errors = set(), set()
    for call in (node for node in nodes(root) if isinstance(node, ast.Call)):
        name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
        given = [keyword.value for keyword in call.keywords if keyword.arg == "code"]
        for value in given or call.args[: name in takers]:
            (warnings if name in WARNS else errors).update(texts(value))
    return warnings, errors


def tabled():
    """What the first column holds, in each of the manual's tables of codes."""
    pages = "\n".join(path.read_text("utf-8") for path in (ROOT / "docs").glob("*.md"))
    tables = re.findall(r"^\| (?:Code|Warning) \|.*\n((?:\|.*\n)+)", pages, re.M)
    cells = [row.split("|")[1] for table in tables for row in table.splitlines()]
    return {code for cell in cells for code in re.findall(r"`(.+?)`", cell)}


def test_the_registry_holds_the_sources_codes_and_no_others():
    warnings, errors = raised()
    assert warnings - WARNINGS == set()
    assert errors - ERRORS - COMMAND_ERRORS == set()
    assert warnings | errors | BUILT | ENDINGS == REGISTERED
    assert set().union(*map(texts, nodes())) >= ENDINGS


def test_the_manuals_tables_hold_every_code_and_no_others():
    entries = tabled()
    assert {entry for entry in entries if not fnmatch.filter(REGISTERED, entry)} == set()
    explained = {code for entry in entries for code in fnmatch.filter(REGISTERED, entry)}
    assert REGISTERED - explained == set()


def test_each_code_is_declared_once():
    groups = registry.WARNING_GROUPS, registry.ERROR_GROUPS, registry.COMMAND_ERROR_GROUPS
    entries = [entry for table in groups for group in table.values() for entry in group]
    assert sorted(code for entry in entries for code in entry.codes) == sorted(REGISTERED)


def test_released_codes_stay():
    lists = (ROOT / "tests/releases").glob("*-codes.txt")
    released = {code for path in lists for code in path.read_text().split()}
    assert released
    assert released - REGISTERED == set()


def test_the_openapi_document_lists_the_codes_and_leaves_room_for_more(client):
    schemas = client.get("/openapi.json").json()["components"]["schemas"]
    for name, codes in (("ResultWarning", WARNINGS), ("Problem", ERRORS)):
        field = schemas[name]["properties"]["code"]
        assert set(re.findall(r"`(.+?)`", field["description"])) == codes
        assert "enum" not in field


def test_the_routers_own_refusals_are_registered(client):
    replies = client.get("/v1/nothing"), client.put("/v1/jobs")
    assert [reply.json()["code"] for reply in replies] == ["not_found", "method_not_allowed"]
