"""A sample as the model sees it: one or more runs, each with the inputs before the outputs."""

from dataclasses import dataclass

import numpy as np

from core.adjustments.seasons import written_periods
from core.checks import quote_names
from core.errors import InputError
from core.hankel.checks import input_columns
from core.hankel.options import Options
from core.sample import Sample
from core.types import Array


@dataclass(frozen=True)
class Record:
    """`values` is time × columns, with the runs end to end. Without `runs` there is one run."""

    values: Array
    names: list[str]
    n_inputs: int
    lengths: list[int]
    labels: list[str]

    @classmethod
    def of(cls, sample: Sample, options: Options) -> "Record":
        """Arrange the sample, or refuse `inputs`, `runs` or `inputs_before` if they do not fit."""
        if options.runs in options.inputs:
            message = f"{options.runs!r} cannot be both an input and the column of runs."
            raise InputError("invalid_field", message, field="runs")
        inputs = input_columns(sample.names, options.inputs)
        if len(inputs) >= len(sample.names):
            message = "inputs must leave a column as output."
            raise InputError("invalid_field", message, field="inputs")
        _check_inputs_before(options)
        _check_runs(sample, options)
        columns = inputs + [column for column in range(len(sample.names)) if column not in inputs]
        runs = sample.runs or {"1": len(sample.values)}
        return cls(
            sample.values[:, columns] if inputs else sample.values,
            [sample.names[column] for column in columns],
            len(inputs),
            list(runs.values()),
            list(runs),
        )

    @property
    def runs(self) -> list[Array]:
        """Each run as time × columns."""
        return np.split(self.values, np.cumsum(self.lengths)[:-1])

    def future_inputs(self, sample: Sample) -> Array:
        """Return the steps after the record at which all inputs are known, as time × inputs."""
        known = [sample.future.get(name, ()) for name in self.names[: self.n_inputs]]
        steps = min(map(len, known), default=0)
        return np.array([values[:steps] for values in known]).reshape(self.n_inputs, steps).T

    def require_run_length(self, needed: int, purpose: str) -> None:
        """Refuse, by its label, the first of several runs that has too few observations."""
        for label, length in zip(self.labels, self.lengths, strict=True):
            if length < needed and len(self.lengths) > 1:
                raise InputError(
                    "too_short",
                    f"Each run needs at least {needed} observations {purpose}; run "
                    f"{label[:60]!r} has {length}. Leave it out, or check the column in runs.",
                    field="runs",
                )


def _check_inputs_before(options: Options) -> None:
    before, inputs = options.inputs_before, options.inputs
    if before is None or len(before) == len(inputs):
        return
    wanted = f"one value for each of {quote_names(inputs)}" if inputs else "the option inputs"
    message = f"inputs_before needs {wanted}; it has {len(before)}."
    raise InputError("invalid_field", message, field="inputs_before")


def _check_runs(sample: Sample, options: Options) -> None:
    if options.runs is None:
        return
    if not sample.runs:
        message = f"runs names {options.runs!r}, but the columns are {quote_names(sample.names)}."
        raise InputError("unknown_column", message, field="runs")
    if options.detrend is True or written_periods(options.seasons):
        name = "detrend" if options.detrend is True else "seasons"
        message = f"{name} cannot be combined with runs, since the runs share no clock."
        raise InputError("invalid_field", message, field=name)
