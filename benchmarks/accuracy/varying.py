"""Measure something again with one tuned constant changed at a time."""

from collections.abc import Callable, Mapping, Sequence
from importlib import import_module
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy.tables import show


def vary(
    model: str,
    header: Sequence[str],
    measure: Callable[[], Sequence[str]],
    others: Mapping[str, Any],
) -> None:
    """`others` maps "module.CONSTANT", in the model's folder of `core`, to the values to try."""

    def row(constant: str, value: Any) -> list[object]:
        module_name, name = constant.rsplit(".", 1)
        module = import_module(f"core.{model}.{module_name}")
        change = f"{np.round(getattr(module, name), 6).tolist()} → {value}"
        with patch.object(module, name, value):
            return [constant, change, *measure()]

    rows = (row(constant, value) for constant, values in others.items() for value in values)
    show(["constant", "change", *header], [["none", "", *measure()], *rows])
