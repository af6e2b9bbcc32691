"""Compressed bodies, and the Accept header."""

import gzip
import json

import httpx
import pytest

from service.api.encoding import preferred
from tests.samples import GROWTH, small_estimate, small_study

GZIP = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
BODY = json.dumps(small_estimate()).encode()


def test_a_gzip_body_is_read_as_the_plain_one(client):
    plain = client.post("/v1/preview", json=small_estimate()).json()
    padded = BODY + b" " * 5 * 2**20
    for packed in (gzip.compress(padded), gzip.compress(BODY[:99]) + gzip.compress(BODY[99:])):
        assert client.post("/v1/preview", content=packed, headers=GZIP).json() == plain

    form = httpx.Request("POST", "/", files={"file": GROWTH.read_bytes()})
    headers = GZIP | {"Content-Type": form.headers["content-type"]}
    read = client.post("/v1/preview", content=gzip.compress(form.read()), headers=headers)
    assert "gdp" in read.json()["data"]["names"]


@pytest.mark.parametrize(
    ("content", "encoding", "code"),
    [
        (BODY, "gzip", "unsupported_media_type"),
        (BODY, "br", "unsupported_media_type"),
        (gzip.compress(BODY)[:-9], "gzip", "incomplete_body"),
    ],
    ids=["not gzip", "another encoding", "cut off"],
)
def test_a_body_that_cannot_be_unpacked_is_named(client, content, encoding, code):
    headers = GZIP | {"Content-Encoding": encoding}
    assert client.post("/v1/preview", content=content, headers=headers).json()["code"] == code


@pytest.mark.parametrize(
    ("accept", "expected"),
    [
        ("", "json"),
        ("*/*", "json"),
        ("text/csv, */*", "csv"),
        ("text/csv, application/json", "json"),
        ("application/json;q=0.5, TEXT/CSV", "csv"),
        ("text/csv;q=0.1, */*", "json"),
        ("text/csv;q=0", "json"),
        ("text/*, application/json; q=0.2", "csv"),
        ("text/html,application/xml;q=0.9,*/*;q=0.8", "json"),
    ],
)
def test_the_best_rated_type_is_chosen(accept, expected):
    assert preferred(accept, ["application/json", "text/csv"]).endswith(expected)


def test_a_result_varies_by_accept(client):
    client.result(job_id := client.study(small_study()))
    for accept, kind in (("*/*", "application/json"), ("*/*;q=0.5,text/csv", "text/csv")):
        headers = client.get(f"/v1/jobs/{job_id}/result", headers={"Accept": accept}).headers
        assert (headers["content-type"].partition(";")[0], headers["vary"]) == (kind, "Accept")
