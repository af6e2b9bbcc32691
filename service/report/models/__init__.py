"""Each model's own plots and tables. A model that is not listed gets the generic page."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from service.answer import Result
from service.report.models import banded, hankel, johansen, mecm
from service.report.page import Block
from worker.dataset import Dataset


@dataclass(frozen=True)
class ModelView:
    plots: Callable[[Result, Dataset | None], Iterable[Block]] = lambda result, data: ()
    fit: Callable[[Result], Iterable[Block]] = lambda result: ()


VIEWS = {
    "hankel": ModelView(hankel.plots, hankel.fit_tables),
    "mecm": ModelView(mecm.plots, mecm.fit_tables),
    "johansen": ModelView(johansen.plots, johansen.fit_tables),
    "banded": ModelView(banded.plots, banded.fit_tables),
}
