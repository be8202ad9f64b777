"""ORC."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import BinaryIO

import pyarrow as pa

from wedgespark.reading.descriptions.format import COLUMN_FLAGS, Columnar, File, Format, Sign
from wedgespark.reading.tabular import table_drafts


def _footer(file: BinaryIO) -> tuple[pa.Schema, int, int]:
    import pyarrow.orc

    reader = pyarrow.orc.ORCFile(file)
    return reader.schema, reader.nrows, reader.nstripes


def _batches(file: BinaryIO, groups: Sequence[int], columns: list[str] | None) -> Iterator[pa.RecordBatch]:
    import pyarrow.orc

    reader = pyarrow.orc.ORCFile(file)
    return (reader.read_stripe(group, columns) for group in groups)


def _recognises(file: File) -> bool:
    return re.match(rb"(?s)ORC.{0,12}[\x00-\x08\x0e-\x1f]", file.start) is not None


_open = partial(table_drafts.open_columnar, name="orc")
FORMAT = Format(
    _open, Sign.START, _recognises, ("orc",), has_columns=True, columnar=Columnar(_footer, _batches), flags=COLUMN_FLAGS
)
