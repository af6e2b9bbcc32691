"""The page at `/`, in real Chromium, under a proxy's prefix and with a key."""

import csv

import pytest

from tests.browser import Tab
from tests.cluster import Client, Cluster, eventually
from tests.samples import autoregression

KEY = "a-test-key"
HOSTILE = [
    '<img src=x onerror="document.title=1">',
    "</td><script>document.title=1</script>",
    "a,b",
]


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("page"), api_keys=KEY, root_path="/tools") as cluster:
        yield cluster.start()


@pytest.fixture(scope="module")
def browser(running, tmp_path_factory):
    tab = Tab(tmp_path_factory.mktemp("profile"))
    try:
        tab.open(f"{running.url}/tools")
        for key, shown in (("wrong", "#key-note.problem"), (KEY, "#key-form[hidden] ~ section")):
            tab.fill("#key", key)
            tab.click("#key-form button")
            tab.texts(shown)
        yield tab
    finally:
        tab.close()


@pytest.fixture
def tab(browser, running):
    browser.open("about:blank")
    browser.open(f"{running.url}/tools/")
    browser.texts("#models label")
    yield browser
    assert not browser.faults
    assert browser.evaluate("document.title") == "rankspan"
    sources = browser.evaluate("performance.getEntriesByType('resource').map(e => e.name)")
    assert all(source.startswith(f"{running.url}/tools/") for source in sources)


@pytest.fixture
def api(running):
    with Client(running.url, KEY) as client:
        yield client


def write(path, names, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([names, *rows])
    return path


def shown_job(tab):
    tab.texts("#job .status")
    return tab.evaluate("location.hash").removeprefix("#job/")


def test_from_a_dropped_file_to_its_report(tab, api, tmp_path):
    rows = [
        [*first, second[1]]
        for first, second in zip(*map(autoregression, (300, 300), (0, 1)), strict=True)
    ]
    tab.drop(write(tmp_path / "<b>.csv", HOSTILE, rows))
    assert tab.texts("#preview th")[1:] == tab.texts(".chips label") == HOSTILE
    assert tab.texts("#file-name") == ["<b>.csv"]

    tab.click(".chips label:nth-child(2)")
    eventually(lambda: tab.texts("#preview th")[1:] == HOSTILE[::2])
    tab.click("#models [value=hankel]")
    tab.click("details:has(#options) summary")
    tab.fill("[name='options.blocks']", "2, 3")
    tab.click("#run:enabled")

    result = api.result(shown_job(tab))
    assert (result["data"]["names"], result["options"]["blocks"]) == (HOSTILE[::2], [2, 3])
    report = "document.querySelector('iframe')?.contentDocument"
    eventually(lambda: HOSTILE[0] in (tab.evaluate(f"{report}?.body?.textContent") or ""))
    assert tab.evaluate(f"{report}.querySelectorAll('script, [onerror]').length") == 0

    tab.resize(360)
    for view in ("estimate", "studies", "jobs"):
        tab.click(f"nav [href='#{view}']")
        tab.texts(f"#{view}-view .card")
        assert tab.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_refusal_marks_the_setting_that_mends_it(tab, tmp_path):
    rows = [[1950 + year, *row] for year, row in enumerate(autoregression(60)) if year != 30]
    tab.drop(write(tmp_path / "gap.csv", ["year", "a", "b"], rows))
    assert "1979" in tab.texts("#reading-problem")[0]
    assert tab.evaluate("document.querySelector('#run').disabled")
    tab.fill("[name='prepare.gaps'][aria-invalid]", '"interpolate"')
    assert tab.texts("#preview dd")[0] == "60"
    assert tab.texts("#run:enabled")


def test_a_preset_is_started_listed_and_cancelled(tab, api):
    tab.click("nav [href='#studies']")
    tab.click("#presets button")
    job_id = shown_job(tab)
    tab.texts("#job progress[value]")
    tab.click("nav [href='#jobs']")
    tab.click(f"#jobs li:has([href='#job/{job_id}']) button")
    tab.texts("#jobs .cancelled")
    assert api.job(job_id)["status"] == "cancelled"
