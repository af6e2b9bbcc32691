"""A study's cells, seen by the parameters that differ between them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from service.answer import Result, show_value, varied_parameters

SAMPLE_SIZE = "n_obs"


@dataclass(frozen=True)
class Grid:
    cells: Sequence[Result]
    varied: Sequence[str]
    methods: Sequence[str]
    measures: Sequence[str]

    @classmethod
    def of(cls, result: Result) -> Self:
        cells = result["cells"]

        def names(field: str) -> list[str]:
            return list(dict.fromkeys(name for cell in cells for name in cell.get(field, ())))

        return cls(cells, varied_parameters(result), names("methods"), names("measures"))

    @property
    def with_figures(self) -> list[Result]:
        return [cell for cell in self.cells if cell["methods"]]

    def values(self, cell: Result) -> list[str]:
        return [show_value(cell["parameters"][name]) for name in self.varied]

    def axis(self) -> str:
        """What to plot against: the sample size if it varies, or else what has the most values."""
        if SAMPLE_SIZE in self.varied:
            return SAMPLE_SIZE
        return max(self.varied, key=lambda name: len(group(self.cells, [name])))

    def facets(self) -> list[tuple[str, list[Result]]]:
        """The cells with figures that differ only along the axis, each set with its title."""
        axis = self.axis()
        others = [name for name in self.varied if name != axis]
        return [(describe(cells[0], others), cells) for cells in group(self.with_figures, others)]


def identity(cell: Result, names: Sequence[str]) -> str:
    return json.dumps([cell["parameters"][name] for name in names])


def group(cells: Iterable[Result], names: Sequence[str]) -> list[list[Result]]:
    """The sets of cells that agree in these parameters, in the grid's order."""
    groups: dict[str, list[Result]] = {}
    for cell in cells:
        groups.setdefault(identity(cell, names), []).append(cell)
    return list(groups.values())


def describe(cell: Result, names: Sequence[str]) -> str:
    return ", ".join(f"{name}\xa0=\xa0{show_value(cell['parameters'][name])}" for name in names)


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
