"""The report and the API's documentation in headless Chromium, through the real service."""

import html
import json

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from service.presenting import answer, models
from service.presenting.report.canvas import GREY
from service.presenting.study_answer import study_headline
from tests.browser import screenshot, visit
from tests.samples import small_estimate, small_study
from tests.service.report.pages import usual
from worker.models.table import MODELS


def test_an_estimate_shows_its_answer_and_its_plots_under_the_security_policy(service, tmp_path):
    names = ["<script>document.title = 'run'</script>", "<img src=x> $a_$ 国"]
    job = service.client.submit("/v1/estimates/hankel", small_estimate() | {"names": names})
    result = service.client.result(job)
    url = f"{service.url}/v1/jobs/{job}/report"
    page, console = visit(url)
    assert console == []
    assert page.all("h1")[0].text == models.headline(answer.typed_result(result))
    assert [title.text for title in page.all("h4")[:2]] == names

    pixels = imread(screenshot(url, tmp_path / "report.png"))[..., :3]
    # Only the bars of the singular values and correlations fill so much with this grey.
    assert (np.abs(pixels - to_rgb(GREY)).max(axis=-1) < 0.01).sum() > 3_000


def test_a_study_shows_its_hit_rates(service):
    job = service.client.study(small_study(grid={"modulus": [0.4, 0.8]}))
    result = service.client.result(job)
    page, console = visit(f"{service.url}/v1/jobs/{job}/report")
    assert console == []
    assert page.all("h1")[0].text == study_headline(answer.typed_result(result))
    assert "hit rate against modulus" in page.all("img")[0].attributes["alt"]


def test_the_documentation_lists_every_route_with_no_internet(service):
    page, console = visit(f"{service.url}/docs")
    listed = {e.attributes["data-path"] for e in page.all("span") if "data-path" in e.attributes}
    assert listed == set(service.client.get("/openapi.json").json()["paths"])
    assert console == []
    addresses = [e.attributes.get("src") or e.attributes.get("href") for e in page.all("script")]
    addresses += [link.attributes["href"] for link in page.all("link")]
    assert not [address for address in addresses if address and "//" in address]


_MEASURE = """<body onload="document.title = JSON.stringify(Array.from(window, frame => ({
    width: frame.document.documentElement.scrollWidth,
    pictures: Array.from(frame.document.images, image => image.width / image.naturalWidth),
})))">"""


def test_on_a_phone_nothing_overflows_and_plots_keep_their_size(tmp_path):
    frames = (f'<iframe width=360 srcdoc="{html.escape(usual(m).html)}"></iframe>' for m in MODELS)
    path = tmp_path / "phone.html"
    path.write_text(f"<meta charset=utf-8>{_MEASURE}{''.join(frames)}", encoding="utf-8")
    measured = json.loads(visit(path.as_uri())[0].all("title")[0].text)
    assert [frame["width"] for frame in measured] == [360] * len(MODELS)
    for frame in measured:
        assert frame["pictures"] == pytest.approx([0.9] * len(frame["pictures"]), abs=0.25)
