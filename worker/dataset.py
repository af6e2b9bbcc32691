"""Series that are ready for a model, with an account of how they were read."""

import json
from dataclasses import dataclass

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

    @classmethod
    def from_array(cls, values: Array) -> "Dataset":
        """Wrap a simulated sample, with made-up names."""
        sample = Sample.of_matrices(values) if values.ndim == 3 else Sample.of(values)
        summary = DataSummary(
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
        return Sample(self.values, *names, self.times, summary.frequency, summary.sample_rate)

    def to_bytes(self) -> bytes:
        """A line of JSON, padded to keep the numbers aligned, then little-endian doubles."""
        header = json.dumps(
            {
                "shape": self.values.shape,
                "summary": self.summary.model_dump(mode="json"),
                "times": self.times,
                "future_times": self.future_times,
                "notices": [[notice.code, notice.message] for notice in self.notices],
            }
        ).encode()
        padding = b" " * (-(len(header) + 1) % 8)
        return b"".join([header, padding, b"\n", np.ascontiguousarray(self.values, "<f8").data])

    @classmethod
    def from_bytes(cls, content: bytes | bytearray) -> "Dataset":
        start = content.index(b"\n") + 1
        header = json.loads(content[:start])
        values = np.frombuffer(content, "<f8", offset=start).reshape(header["shape"])
        return cls(
            values,
            DataSummary.model_validate(header["summary"]),
            None if header["times"] is None else tuple(header["times"]),
            tuple(Notice(*notice) for notice in header["notices"]),
            tuple(header.get("future_times") or ()) or None,
        )
