"""A study's cells, seen by the parameters that differ between them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from service.presenting.answer import show_value
from service.presenting.study_answer import varied_parameters
from worker.study.result import CellResult, StudyResult

SAMPLE_SIZE = "n_obs"


@dataclass(frozen=True)
class Grid:
    cells: Sequence[CellResult]
    varied: Sequence[str]
    methods: Sequence[str]
    measures: Sequence[str]

    @classmethod
    def of(cls, result: StudyResult) -> Self:
        methods = dict.fromkeys(name for cell in result.cells for name in cell.methods)
        measures = dict.fromkeys(name for cell in result.cells for name in cell.measures)
        return cls(result.cells, varied_parameters(result), list(methods), list(measures))

    @property
    def with_figures(self) -> list[CellResult]:
        return [cell for cell in self.cells if cell.methods]

    def values(self, cell: CellResult) -> list[str]:
        return [show_value(cell.parameters[name]) for name in self.varied]

    def axis(self) -> str:
        """What to plot against: the sample size if it varies, or else what has the most values."""
        if SAMPLE_SIZE in self.varied:
            return SAMPLE_SIZE
        return max(self.varied, key=lambda name: len(group(self.cells, [name])))

    def facets(self) -> list[tuple[str, list[CellResult]]]:
        """The cells with figures that differ only along the axis, each set with its title."""
        axis = self.axis()
        others = [name for name in self.varied if name != axis]
        return [(describe(cells[0], others), cells) for cells in group(self.with_figures, others)]


def identity(cell: CellResult, names: Sequence[str]) -> str:
    return json.dumps([cell.parameters[name] for name in names])


def group(cells: Iterable[CellResult], names: Sequence[str]) -> list[list[CellResult]]:
    """The sets of cells that agree in these parameters, in the grid's order."""
    groups: dict[str, list[CellResult]] = {}
    for cell in cells:
        groups.setdefault(identity(cell, names), []).append(cell)
    return list(groups.values())


def describe(cell: CellResult, names: Sequence[str]) -> str:
    return ", ".join(f"{name}\xa0=\xa0{show_value(cell.parameters[name])}" for name in names)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
