"""Results of the real models, and their reports taken apart."""

import json
from base64 import b64decode
from functools import cache
from unittest.mock import patch
from xml.etree import ElementTree

import numpy as np

from core.simulation.replication import Streams
from service.presenting.answer import typed_result
from service.presenting.report import render_report
from service.presenting.report.canvas import Canvas
from service.presenting.report.page import Panel
from tests.browser import Document
from worker.dataset import Dataset
from worker.estimate import plan_estimate
from worker.models.table import MODELS
from worker.plan import LocalRun
from worker.settings import Limits

DESIGNS = {
    "hankel": {"n_obs": 400, "n_series": 2, "order": 2, "family": "well_separated"},
    "johansen": {"n_obs": 150, "n_series": 3, "rank": 1},
    "mecm": {"n_obs": 150, "shape": [2, 3], "ranks": [1, 2]},
    "banded": {"n_obs": 300, "n_series": 10, "bandwidth": 1},
}
OPTIONS = {
    "hankel": {"methods": ["likelihood", "bartlett", "rule_of_thumb"]},
    "johansen": {"methods": ["corrected_bootstrap", "trace", "hq"], "draws": 99},
    "mecm": {"methods": ["pooled_trace", "bic"], "starts": 1, "max_lags": 1},
    "banded": {"holdout": 3},
}


def sample(model, **design):
    checked = MODELS[model].design_type(**DESIGNS[model] | design)
    return MODELS[model].sample(checked, Streams(1, ()), 0)


def dataset(values, times=None, **summary):
    plain = Dataset.from_array(np.ascontiguousarray(values))
    if times:
        summary |= {"start": times[0], "end": times[-1]}
    return Dataset(plain.values, plain.summary.model_copy(update=summary), times and tuple(times))


def estimate(model, data, **options):
    checked = MODELS[model].options_type.model_validate({"seed": 1, **options})
    plan = plan_estimate(MODELS[model], data, checked, Limits())
    return json.loads(LocalRun(plan, data).finish(lambda _: None))


@cache
def usual(model):
    """Shared between tests: copy its result before changing it."""
    data = dataset(sample(model))
    return Report(estimate(model, data, **OPTIONS[model]), data)


class Report:
    def __init__(self, result, data=None, *, svg=True):
        """Writing the SVG takes most of the time, and the axes can be read without it."""
        self.result, self.data, self._panels = result, data, []
        self.typed = typed_result(result)
        finish = Canvas.panel

        def record(canvas, title, alt):
            self._panels.append((title, canvas.axes))
            return finish(canvas, title, alt) if svg else Panel(title, alt, b"", "half")

        with patch.object(Canvas, "panel", record):
            self.html = render_report(result, data)
        self.page = Document(self.html)
        self.text = self.page.all("body")[0].text

    def axes(self, title):
        """Of the panel with this title, or else of the first whose title starts so."""
        found = [panel for panel in self._panels if panel[0].startswith(title)]
        return min(found, key=lambda panel: panel[0] != title)[1]

    @property
    def panel_titles(self):
        return [title for title, _ in self._panels]

    @property
    def plot_titles(self):
        return [caption.all("h3")[0].text for caption in self.page.all("figcaption")]

    def section(self, name):
        return next(part for part in self.page.all("section") if part.attributes["id"] == name)

    def pictures(self):
        """Parsed, so each is well-formed XML."""
        sources = (image.attributes["src"].split(",")[1] for image in self.page.all("img"))
        return [ElementTree.fromstring(b64decode(source)) for source in sources]


def rows(table, marked=False):
    return [
        [cell.text for cell in row.all("td")]
        for row in table.all("tbody")[0].all("tr")
        if not marked or row.attributes.get("class") == "marked"
    ]


def ticks(axis):
    labels = (label.get_text() for label in axis.get_ticklabels())
    return dict(zip(labels, axis.get_ticklocs(), strict=True))
