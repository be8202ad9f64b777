"""Triangles as rows of the user's tables."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa

from wedgespark.kernels.arrow_batches import batches
from wedgespark.kernels.directed import TRIANGLE_TYPES
from wedgespark.kernels.ids.form import IdForm
from wedgespark.kernels.ids.names import to_arrow
from wedgespark.kernels.tallies import Triangles


def triangle_schema(form: IdForm, *, directed: bool) -> pa.Schema:
    degrees = dict.fromkeys(("degree_a", "degree_b", "degree_c"), pa.int64())
    return form.schema(["a", "b", "c"], **degrees, **({"type": pa.string()} if directed else {}))


def triangle_batches(found: Triangles, form: IdForm, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    corners = [found.vertices.take(corner) for corner in found.corners]
    columns = [column for corner in corners for column in form.columns(corner.ids)]
    types = [pa.array(list(TRIANGLE_TYPES)).take(to_arrow(found.types))] if "type" in schema.names else []
    return batches([*columns, *(corner.degrees for corner in corners), *types], schema)
