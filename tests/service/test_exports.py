"""Named tables leave the real service whole, with numbers as numbers and users' text as text."""

import csv
import io
import json
import pickle
import subprocess

import control
import numpy as np
import openpyxl
import pytest
from scipy import signal
from scipy.io import loadmat

from core import johansen
from core.fitting.levels import in_own_units
from core.result import Forecast
from rankspan_client import Client
from service.presenting.exports.latex import to_latex
from service.presenting.naming import JobNames
from service.presenting.tables import Column, ResultTable, from_matrix
from service.reading import Prepare, read_file
from tests.cluster import find_program
from tests.samples import small_study
from worker.dataset import Dataset

NAMES = ["=SUM(A1)", r"\input{x} 5% & $_#^~", "[β|日本] Ą"]
LABEL = 'Geld "1"\r\n<b>ü</b>/..'
LEVELS = johansen.simulate(n_obs=200, n_series=3, rank=1, lags=1, seed=3)


def as_file(columns, names):
    text = io.StringIO()
    rows = ([("" if np.isnan(x) else x) for x in row] for row in np.asarray(columns).tolist())
    csv.writer(text).writerows([names, *rows])
    return text.getvalue().encode()


@pytest.fixture(scope="module")
def job(service):
    form = {"options": json.dumps({"lags": 1, "horizon": 24}), "label": LABEL}
    files = {"file": ("C:/data/money.csv", as_file(LEVELS, NAMES))}
    job_id = service.client.submit("/v1/estimates/johansen", data=form, files=files)
    return f"/v1/jobs/{job_id}", service.client.result(job_id)


def compiled(tables, folder):
    (folder / "tables.tex").write_text(tables, "utf-8")
    paper = r"\documentclass{article}\usepackage{booktabs,longtable}"
    paper += r"\begin{document}\input{tables}\end{document}"
    (folder / "paper.tex").write_text(paper)
    command = [find_program("pdflatex"), "-halt-on-error", "-no-shell-escape", "paper.tex"]
    ran = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert ran.returncode == 0, ran.stdout[-1500:]


def test_the_forecast_is_whole_and_exact_in_json_csv_and_the_workbook(client, job):
    path, result = job
    table = client.get(f"{path}/tables/forecast").json()
    assert table["columns"] == ["time", "series", "mean", "lower", "upper"]
    assert [row[2] for row in table["rows"]] == np.ravel(result["forecast"]["mean"]).tolist()
    assert [row[1] for row in table["rows"]] == NAMES * 24

    _, *rows = csv.reader(io.StringIO(client.get(f"{path}/tables/forecast?format=csv").text))
    assert [float(row[4]) for row in rows] == [row[4] for row in table["rows"]]
    assert rows[0][1] == f"'{NAMES[0]}"

    book = openpyxl.load_workbook(io.BytesIO(client.get(f"{path}/result?format=xlsx").content))
    assert book.sheetnames == [one["name"] for one in client.get(f"{path}/tables").json()["tables"]]
    assert list(map(list, book["forecast"].values)) == [table["columns"], *table["rows"]]
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_every_table_compiles_as_latex(client, job, tmp_path):
    tables = client.get(f"{job[0]}/result?format=latex").text
    assert r"\input" not in tables
    compiled(tables, tmp_path)


def test_any_character_compiles(tmp_path):
    text = "".join(map(chr, [*range(0x500), *range(0x2000, 0x2300), 0x1F600]))
    rows = [[text[at : at + 30]] for at in range(0, len(text), 30)]
    table = ResultTable("signs", "Signs", [Column("text")], rows)
    compiled(to_latex([table], JobNames("one\nline \\stop")), tmp_path)


def test_a_standard_error_stands_beneath_its_estimate():
    table = from_matrix("t", "T", [[1.0], [-0.5]], ["a", "b"], ["c"], errors=[[0.0], [2e-5]])
    lines = to_latex([table], JobNames()).splitlines()
    at = lines.index(r"\midrule")
    assert lines[at + 1 : at + 4] == [
        r"{}a & $1.000$ \\",
        r"{}b & $-0.5000$ \\",
        r"{} & $(2.000\times 10^{-5})$ \\",
    ]


def test_a_users_name_cannot_hide_a_column():
    table = from_matrix("t", "T", [[1, 2]], ["r"], ["series", "series_se"], errors=[[3, 4]])
    assert len(set(table.headers)) == len(table.rows[0]) == 5


def test_the_label_and_the_files_name_go_with_the_job_and_stay_out_of_the_logs(service, job):
    client, path = service.client, job[0]
    listed = next(
        one for one in client.get("/v1/jobs?limit=1000").json()["jobs"] if one["id"] in path
    )
    assert (listed["label"], listed["file_name"]) == (LABEL, "money.csv")
    assert "&lt;b&gt;ü&lt;/b&gt;" in client.get(f"{path}/report").text
    header = client.get(f"{path}/tables/methods?format=csv").headers["content-disposition"]
    assert header.endswith("filename*=UTF-8''Geld-1-b-%C3%BC-b-money-methods.csv")
    assert "Geld" not in service.log("api") + service.log("worker")


@pytest.mark.parametrize("label", [7, "x" * 201])
def test_a_bad_label_is_refused(client, label):
    reply = client.post("/v1/simulations", json=small_study() | {"label": label})
    assert (reply.status_code, reply.json()["field"]) == (422, "label")


def test_an_unknown_table_or_format_is_refused_by_name(client, job):
    reply = client.get(f"{job[0]}/tables/modes")
    assert (reply.status_code, reply.json()["code"]) == (404, "table_not_found")
    assert "forecast" in reply.json()["detail"]
    assert client.get(f"{job[0]}/result?format=mat").status_code == 406


def test_the_client_gives_data_frames_and_files(service, tmp_path):
    with Client(service.url) as client:
        result = client.estimate("johansen", LEVELS, options={"lags": 1}, label="levels")
        assert "forecast" in result.tables()
        assert (
            result.table("forecast")["mean"].tolist()
            == np.ravel(result["forecast"]["mean"]).tolist()
        )
        result.save(tmp_path / "all.xlsx")
        assert pickle.loads(pickle.dumps(result)) == result
    summary = dict(openpyxl.load_workbook(tmp_path / "all.xlsx")["summary"].values)
    assert summary["label"] == "levels"


def test_a_forecast_of_logarithms_comes_in_the_datas_units_too(client):
    prices = 157 * np.exp(LEVELS / 100)
    body = {
        "series": prices.tolist(),
        "prepare": {"transform": {"y1": "log"}},
        "options": {"lags": 1},
    }
    forecast = client.estimate("johansen", body)["forecast"]
    assert forecast["names"] == ["y1", "y2", "y3"]
    for field, own in (("mean", "median"), ("lower", "lower"), ("upper", "upper")):
        expected = np.array(forecast[field])
        expected[:, 0] = np.exp(expected[:, 0])
        np.testing.assert_allclose(forecast["levels"][own], expected)


def test_a_hankel_model_runs_in_python_control_and_scipy(client):
    rng = np.random.default_rng(0)
    power = 60 + 10 * rng.standard_normal(1500)
    clean = 38 + signal.lfilter([0.1, 0.3], [1, -1.2, 0.5], power - 60)
    series = np.column_stack([clean + 0.05 * rng.standard_normal(1500), power])
    options = {"inputs": ["y2"], "sample_rate": 4}
    job = client.submit("/v1/estimates/hankel", {"series": series.tolist(), "options": options})
    ours = np.ravel(client.result(job)["fit"]["validation"]["simulated"])
    model = loadmat(io.BytesIO(client.get(f"/v1/jobs/{job}/result?format=mat").content))

    matrices, step = [model[name] for name in "ABCD"], model["Ts"].item()
    inputs = power - model["input_mean"].item()
    times, with_scipy, _ = signal.dlsim((*matrices, step), inputs)
    with_control = control.forced_response(control.ss(*matrices, step), inputs=inputs).outputs
    np.testing.assert_allclose(with_control, with_scipy[:, 0], atol=1e-9)
    simulated = with_control[-len(ours) :] + model["output_mean"].item()
    # The outputs vary by 8, and the noise is 0.05.
    np.testing.assert_allclose(simulated, clean[-len(ours) :], atol=0.06)
    np.testing.assert_allclose(simulated, ours, atol=0.06)
    assert times[4] == 1


def test_levels_follow_from_a_forecast_of_growth_rates():
    growth = np.full((3, 1), 0.01)
    forecast = Forecast(growth, growth - 1, growth + 1, sum_errors=np.array([[0.1], [0.2], [0.3]]))
    levels = in_own_units(forecast, ["log_diff"], np.array([157.0]))
    np.testing.assert_allclose(levels.median[:, 0], 157 * np.exp([0.01, 0.02, 0.03]))
    assert levels.upper[2, 0] == pytest.approx(157 * np.exp(0.03 + 1.959964 * 0.3))


def test_last_rows_of_regressors_alone_are_their_future():
    oil = np.exp(np.arange(12.0) ** 0.5)
    table = np.column_stack([np.append(np.arange(10.0) ** 2, [np.nan] * 2), oil])
    prepare = Prepare(transform={"oil": "log_diff"})
    limits = {"matrix": False, "max_values": 100, "max_bytes": 10**6}
    data = read_file(as_file(table, ["pump", "oil"]), prepare, regressors=["oil"], **limits)
    assert (len(data.values), data.notices) == (9, ())
    assert data.future["oil"] == pytest.approx(np.diff(np.log(oil))[-2:])
    assert Dataset.from_bytes(data.to_bytes()).last_levels == {"oil": oil[9]}


def test_the_impulse_response_of_an_exported_decay_is_the_record(client):
    steps = np.arange(120)
    decay = 0.95**steps * np.sin(0.7 * steps)
    job = client.submit("/v1/estimates/hankel", {"series": decay.tolist()})
    (start,) = client.result(job)["fit"]["transient"]["starts"]
    model = loadmat(io.BytesIO(client.get(f"/v1/jobs/{job}/result?format=mat").content))
    (response,) = signal.dimpulse((*(model[name] for name in "ABCD"), 1), n=51)[1]
    np.testing.assert_allclose(response[1:, 0], decay[start - 1 :][:50], atol=1e-6)
