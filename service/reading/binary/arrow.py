"""Parquet, and Arrow's files (Feather) and streams."""

from collections.abc import Iterator

import pandas as pd
import pyarrow as pa
import pyarrow.dataset

from service.reading.binary.pandas_frames import frame_fields
from service.reading.binary.variables import Variable, table
from service.reading.context import Reading, shown

# pandas tells Arrow of its periods only when it first converts some.
pa.array(pd.period_range("2000", periods=1))


def variables(content: bytes, reading: Reading) -> Iterator[Variable]:
    if content.startswith(b"\xff"):
        batches = pa.ipc.open_stream(content)
        schema = batches.schema
    else:
        is_parquet = content.startswith(b"PAR1")
        format = pa.dataset.ParquetFileFormat() if is_parquet else pa.dataset.IpcFileFormat()
        fragment = format.make_fragment(pa.py_buffer(content))
        schema = fragment.physical_schema
        _require_room(fragment.count_rows(), schema, reading)
        batches = fragment.to_batches(use_threads=False, batch_readahead=0)
    kept, rows, size = [], 0, 0
    for batch in batches:
        kept.append(batch)
        rows, size = rows + len(batch), size + batch.nbytes
        _require_room(rows, schema, reading)
        reading.require_bytes(size)
    whole = pa.Table.from_batches(kept, schema)
    for field in reversed(schema):
        if pa.types.is_nested(field.type):
            whole = whole.drop_columns(field.name)
            message = f"Column {shown(field.name)} holds lists or records, and was left out."
            reading.drop(f"column {shown(field.name)}", "lists or records")
            reading.warn("text_dropped", message)
    yield table("", frame_fields(whole.to_pandas(use_threads=False, date_as_object=False)))


def _require_room(rows: int, schema: pa.Schema, reading: Reading) -> None:
    reading.require_columns(len(schema))
    numeric = sum(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in schema.types)
    reading.require_table(rows, numeric)
    # Labels are cells too: up to ten for each value of a long table.
    reading.require_values(rows * len(schema) // 10)
