"""What Spark's types say beyond Arrow's. A DataFrame and a file that Spark wrote must be read alike."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

_PADDED = {b"wedgespark": b"padded"}
_CHAR = re.compile(r"(array<)?char\(")


def as_declared(field: pa.Field, spark_type: Any, metadata: Mapping[str, Any]) -> pa.Field:
    """Gives a stored column the type that Spark declared for it, where the file's own type says less."""
    if _CHAR.match(str(metadata.get("__CHAR_VARCHAR_TYPE_STRING", spark_type))):
        return field.with_metadata(_PADDED)
    if field.type == pa.int64() and spark_type == "timestamp_ntz":
        return field.with_type(pa.timestamp("us"))
    if field.type == pa.int64() and str(spark_type).startswith("interval"):
        return field.with_type(pa.duration("us"))
    return field


def is_padded(field: pa.Field) -> bool:
    """Says whether the column is a CHAR. Spark pads those with spaces, and ignores the spaces when it compares two."""
    return bool(field.metadata == _PADDED)


def retyped(batch: pa.RecordBatch, schema: pa.Schema) -> pa.RecordBatch:
    """Casts each column to its type in the schema, which may also have others."""
    names = batch.schema.names
    fields = list(schema) if names == schema.names else [schema[schema.names.index(name)] for name in names]
    columns = [
        column if column.type == field.type else column.cast(field.type, safe=False)
        for column, field in zip(batch.columns, fields, strict=True)
    ]
    return pa.RecordBatch.from_arrays(columns, schema=pa.schema(fields))
