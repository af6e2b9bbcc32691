"""The page at `/`, in real Chromium, under a proxy's prefix and with a key."""

import csv
import json

import pytest

from tests.browser import Tab
from tests.cluster import Client, Cluster, eventually
from tests.samples import autoregression, small_study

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
    assert tab.texts("#preview th")[1:] == tab.texts(".chips span") == HOSTILE
    assert tab.texts("#file-name") == ["<b>.csv"]

    tab.fill(".chips label:nth-child(2) select", "out")
    eventually(lambda: tab.texts("#preview th")[1:] == HOSTILE[::2])
    tab.click("#models [value=hankel]")
    tab.click("#options summary")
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
    tab.fill("[name='prepare.gaps'][aria-invalid]", '"interpolate"')
    assert tab.texts("#preview dd")[0] == "60"


def test_a_preset_is_started_listed_and_cancelled(tab, api):
    tab.click("nav [href='#studies']")
    tab.fill("#presets input", "")
    tab.click("#presets .check")
    assert "of processor time" in tab.texts("#presets [role=status]")[0]
    tab.click("#presets .start")
    job_id = shown_job(tab)
    tab.texts("#job progress[value]")
    tab.click("nav [href='#jobs']")
    tab.click(f"#jobs li:has([href='#job/{job_id}']) .cancel")
    tab.texts("#jobs .cancelled")
    assert api.job(job_id)["status"] == "cancelled"


def timed_file(folder, name, rate):
    rows = [[at / rate, *row] for at, row in enumerate(autoregression(200))]
    return write(folder / name, ["time_s", "u, in V", "y"], rows)


def test_a_typed_rate_is_shown_and_warned_of_and_stays_with_its_file(tab, api, tmp_path):
    tab.drop(timed_file(tmp_path, "first.csv", 50))
    tab.click("#options summary")
    tab.fill("[name='options.sample_rate']", "256")
    eventually(lambda: "256 Hz, as you set it; the file says 50 Hz" in tab.texts("#preview dd"))
    tab.click("#run")
    assert "sample_rates_differ" in [one["code"] for one in api.result(shown_job(tab))["warnings"]]

    tab.drop(timed_file(tmp_path, "second.csv", 10))
    eventually(lambda: "10 Hz" in tab.texts("#preview dd"))
    tab.click("#run")
    assert api.result(shown_job(tab))["options"]["sample_rate"] == pytest.approx(10)


def test_choices_outlast_other_models_and_settings_and_the_first_click_counts(tab, api, tmp_path):
    rows = [[*row, at % 7] for at, row in enumerate(autoregression(200))]
    tab.drop(write(tmp_path / "plant.csv", ["u, in V", "y", "spare"], rows))
    tab.fill("[data-column='u, in V'] select", "driver")
    tab.fill("[data-column=spare] select", "out")
    tab.click("#options summary")
    tab.fill("[name='options.horizon']", "3")
    for model in ("mecm", "banded", "hankel"):
        tab.click(f"#models [value={model}]")
    tab.type("[name='prepare.start']", "11")
    tab.press("#run")
    result = api.result(shown_job(tab))
    assert (result["data"]["names"], result["data"]["n_obs"]) == (["u, in V", "y"], 190)
    assert (result["options"]["inputs"], result["options"]["horizon"]) == (["u, in V"], 3)


def test_a_file_with_a_hole_offers_its_series_and_the_remedy(tab, tmp_path):
    rows = [[*row, "" if at == 20 else at % 7] for at, row in enumerate(autoregression(60))]
    tab.drop(write(tmp_path / "hole.csv", ["a", "b", "c"], rows))
    assert "prepare.missing" in tab.texts("#reading-problem")[0]
    assert tab.texts(".chips span") == ["a", "b", "c"]
    tab.fill("[name='prepare.missing']", '"drop_columns"')
    assert tab.texts(".chips .unread span") == ["c"]


def test_the_preview_comes_back_after_a_network_cut(tab, tmp_path):
    tab.go_offline()
    try:
        tab.drop(timed_file(tmp_path, "a.csv", 50))
        assert "cannot be reached" in tab.texts("#reading-problem")[0]
        assert tab.texts("#run:enabled")
    finally:
        tab.go_offline(False)
    assert tab.texts("#preview dd")[0] == "200"


def test_an_example_with_a_break_and_a_restriction_and_its_downloads(tab, api, tmp_path):
    tab.click("#examples button")
    assert tab.texts("#preview th")[1:] == ["pump", "crude", "wages"]
    tab.click("#options summary")
    for editor, value in (("break", "2013-01"), ("relation", "1")):
        add = (
            f"[...document.querySelectorAll('button')].find(b => b.textContent == 'Add a {editor}')"
        )
        tab.evaluate(f"{add}.click()")
        tab.send("Input.insertText", text=value)
    tab.click("#run")
    options = api.result(shown_job(tab))["options"]
    assert options["breaks"] == [{"time": "2013-01", "kind": "level"}]
    assert options["restrictions"]["relations"] == [{"pump": 1}]

    tab.send("Page.setDownloadBehavior", behavior="allow", downloadPath=str(tmp_path))
    tab.fill("#table", "forecast")
    tab.click("#table + button")
    saved = tmp_path / "Fuel-prices-simulated_fuel-forecast.csv"
    eventually(lambda: saved.exists() and saved.read_text().startswith("time,series,mean"))

    tab.click("#sequel summary")
    tab.click("#sequel .check")
    assert "processor time" in tab.texts("#sequel [role=status]")[0]


def test_a_scan(tab, api, tmp_path):
    tab.drop(timed_file(tmp_path, "a.csv", 50))
    tab.click("#over summary")
    tab.fill("[name='over.combinations']", "1")
    assert tab.texts("#run") == ["Scan"]
    tab.click("#run")
    assert len(api.result(shown_job(tab))["rows"]) == 2


# The first answer to a submission is lost on its way back.
LOSE_ONE_ANSWER = """{
  const real = fetch;
  window.fetch = async (path, request) => {
    const reply = await real(path, request);
    if (path !== "v1/simulations") return reply;
    window.fetch = real;
    throw new TypeError("lost");
  };
}"""


def test_a_pasted_study_starts_once_though_an_answer_is_lost_and_is_extended(tab, api):
    tab.click("nav [href='#studies']")
    tab.fill("#study-json", json.dumps(small_study(replications=4) | {"label": "pasted"}))
    tab.click("#pasted-study .check")
    tab.evaluate(LOSE_ONE_ANSWER)
    tab.click("#pasted-study .start")
    tab.texts("#pasted-study .problem")
    tab.click("#pasted-study .start")
    first = shown_job(tab)
    assert [job["label"] for job in api.get("/v1/jobs").json()["jobs"]].count("pasted") == 1

    tab.fill("#sequel input", "6")
    tab.click("#sequel button")
    eventually(lambda: shown_job(tab) != first)
    assert api.result(shown_job(tab))["replications"] == 6


def test_a_study_from_the_form_shows_its_results_so_far(tab, api):
    tab.click("nav [href='#studies']")
    tab.fill("[name='design.n_obs']", "80")
    tab.fill("#own-study [name=replications]", "100000")
    tab.click("#own-study .check")
    tab.click("#own-study .start")
    job_id = shown_job(tab)
    try:
        report = "document.querySelector('iframe')?.contentDocument?.body?.textContent"
        eventually(lambda: "unfinished" in (tab.evaluate(report) or ""))
    finally:
        api.post(f"/v1/jobs/{job_id}/cancel")


def test_the_list_keeps_its_length_and_a_job_that_is_gone_says_so(tab, api, running):
    jobs = [api.study(small_study(replications=1) | {"label": f"run {at}"}) for at in range(27)]
    tab.click("nav [href='#jobs']")
    tab.click("#older")
    tab.click(f"#jobs [href='#job/{jobs[0]}']")
    api.result(shown_job(tab))
    tab.evaluate("history.back()")
    assert "run 0" in tab.texts("#jobs a")

    tab.evaluate("window.confirm = () => true")
    tab.click(f"#jobs li:has([href='#job/{jobs[1]}']) .delete")
    eventually(lambda: api.get(f"/v1/jobs/{jobs[1]}").status_code == 404)
    assert "run 1" not in tab.texts("#jobs a")

    # Redis removes an expired job's record by itself, as here.
    running.redis.pexpire(f"rankspan:job:{jobs[0]}", 1)
    tab.click(f"#jobs [href='#job/{jobs[0]}']")
    assert "only with the key" in tab.texts("#job .gone")[0]
