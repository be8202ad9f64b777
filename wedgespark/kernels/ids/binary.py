"""Ids that are bytes, as UUIDs are stored. They are kept as names in hexadecimal, which sort as the bytes do."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from wedgespark.kernels.ids.names import Names


def is_binary(kind: pa.DataType) -> bool:
    kind = getattr(kind, "storage_type", kind)  # Arrow's UUID is an extension of 16 bytes.
    return str(kind) in ("binary", "large_binary", "binary_view") or bool(pa.types.is_fixed_size_binary(kind))


def as_hex(values: pa.Array) -> pa.Array:
    """Spells each value in hexadecimal digits. A null stays null."""
    import pyarrow.compute as pc

    if not len(values):
        return pa.array([], pa.large_string())
    values = getattr(values, "storage", values).cast(pa.large_binary())
    _, offsets_buffer, content = values.buffers()
    offsets = np.frombuffer(offsets_buffer, np.int64, len(values) + 1, 8 * values.offset)
    digits = memoryview(content or b"")[offsets[0] : offsets[-1]].hex().encode()
    spelled = Names(2 * (offsets - offsets[0]), np.frombuffer(digits, np.uint8)).to_arrow()
    return pc.if_else(values.is_valid(), spelled, None) if values.null_count else spelled


def from_hex(names: Names) -> pa.Array:
    buffers = [None, pa.py_buffer(names.offsets // 2), pa.py_buffer(bytes.fromhex(names.text.tobytes().decode()))]
    return pa.Array.from_buffers(pa.large_binary(), len(names.offsets) - 1, buffers)
