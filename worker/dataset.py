"""Series that are ready for a model, with an account of how they were read."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np

from core.sample import Sample
from core.types import Array, Notice
from worker.schema import DataSummary


@dataclass(frozen=True)
class Dataset:
    """`values` is finite and C-ordered: time × series, or time × rows × columns."""

    values: Array
    summary: DataSummary
    # One label for each observation, oldest first, where the input had them.
    times: tuple[str, ...] | None = None
    notices: tuple[Notice, ...] = ()
    # Labels for the steps of a forecast.
    future_times: tuple[str, ...] | None = None
    # Time × the columns in `summary.beside`.
    beside: Array | None = None
    # The values of regressors and inputs after the last observation, by name.
    future: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # The series that were transformed, and the last values of those that were then differenced.
    transforms: Mapping[str, str] = field(default_factory=dict)
    last_levels: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def from_array(cls, values: Array, frequency: str | None = None) -> "Dataset":
        """Wrap a simulated sample, with made-up names."""
        sample = Sample.of_matrices(values) if values.ndim == 3 else Sample.of(values)
        summary = DataSummary(
            frequency=frequency,
            n_obs=len(values),
            n_series=len(sample.names),
            names=list(sample.names),
            row_names=list(sample.row_names) or None,
            column_names=list(sample.column_names) or None,
        )
        return cls(sample.values, summary)

    @property
    def sample(self) -> Sample:
        summary = self.summary
        names = summary.names, summary.row_names or (), summary.column_names or ()
        beside = (
            {} if self.beside is None else dict(zip(summary.beside, self.beside.T, strict=True))
        )
        timing = self.times, summary.frequency, summary.sample_rate
        runs = {run.label: run.n_obs for run in summary.runs}
        return Sample(self.values, *names, *timing, beside, runs=runs, future=self.future)

    def to_bytes(self) -> bytes:
        """A line of JSON, padded to keep the numbers aligned, then little-endian doubles."""
        header = json.dumps(
            {
                "shape": self.values.shape,
                "summary": self.summary.model_dump(mode="json"),
                "times": self.times,
                "future_times": self.future_times,
                "future": self.future,
                "transforms": self.transforms,
                "last_levels": self.last_levels,
                "notices": [[notice.code, notice.message] for notice in self.notices],
            }
        ).encode()
        padding = b" " * (-(len(header) + 1) % 8)
        arrays = (array for array in (self.values, self.beside) if array is not None)
        numbers = (np.ascontiguousarray(array, "<f8").data for array in arrays)
        return b"".join([header, padding, b"\n", *numbers])

    @classmethod
    def from_bytes(cls, content: bytes | bytearray) -> "Dataset":
        start = content.index(b"\n") + 1
        header = json.loads(content[:start])
        shape = header["shape"]
        values, beside = np.split(np.frombuffer(content, "<f8", offset=start), [prod(shape)])
        return cls(
            values.reshape(shape),
            DataSummary.model_validate(header["summary"]),
            None if header["times"] is None else tuple(header["times"]),
            tuple(Notice(*notice) for notice in header["notices"]),
            tuple(header.get("future_times") or ()) or None,
            beside.reshape(shape[0], -1) if beside.size else None,
            future=header.get("future", {}),
            transforms=header.get("transforms", {}),
            last_levels=header.get("last_levels", {}),
        )
