"""Parquet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import BinaryIO

import pyarrow as pa

from wedgespark.reading.descriptions.format import COLUMN_FLAGS, Columnar, File, Format, Sign
from wedgespark.reading.tabular import table_drafts


def _footer(file: BinaryIO) -> tuple[pa.Schema, int, int]:
    import pyarrow.parquet

    reader = pyarrow.parquet.ParquetFile(file)
    return reader.schema_arrow, reader.metadata.num_rows, reader.num_row_groups


def _batches(file: BinaryIO, groups: Sequence[int], columns: list[str] | None) -> Iterator[pa.RecordBatch]:
    import pyarrow.parquet

    reader = pyarrow.parquet.ParquetFile(file)
    for group in groups:
        yield from reader.iter_batches(1 << 18, [group], columns, use_threads=False)


def _recognises(file: File) -> bool:
    return file.start.startswith(b"PAR1\x15") and not file.is_compressed


_open = partial(table_drafts.open_columnar, name="parquet")
FORMAT = Format(
    _open,
    Sign.START,
    _recognises,
    ("parquet",),
    has_columns=True,
    columnar=Columnar(_footer, _batches),
    flags=COLUMN_FLAGS,
)
