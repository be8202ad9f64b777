"""The time zone in which a stripe of an ORC file was written. Arrow uses it, but does not tell it.

The file ends in a postscript, which leads to the footer, which leads to each stripe's own footer. All three are
Protocol Buffers messages, and the numbers here are those of their fields in the ORC specification.
"""

from __future__ import annotations

import io
import zlib
from collections import defaultdict
from typing import Any, BinaryIO

import pyarrow as pa

_NONE, _ZLIB, _SNAPPY, _ZSTD = 0, 1, 2, 5


def writer_zone(file: BinaryIO, stripe: int) -> str | None:
    def read(start: int, length: int) -> bytes:
        file.seek(start)
        return file.read(length)

    size = file.seek(0, io.SEEK_END)
    postscript_length = read(size - 1, 1)[0]
    postscript_start = size - 1 - postscript_length
    postscript = _fields(read(postscript_start, postscript_length))
    footer_length, codec = sum(postscript[1]), sum(postscript[2])
    footer = _fields(_unpacked(read(postscript_start - footer_length, footer_length), codec))
    offset, index_length, data_length, own_length = (sum(_fields(footer[3][stripe])[number]) for number in (1, 2, 3, 4))
    own_footer = _fields(_unpacked(read(offset + index_length + data_length, own_length), codec))
    return next((zone.decode(errors="replace") for zone in own_footer[3]), None)


def _fields(message: bytes) -> dict[int, list[Any]]:
    """Returns the values of each field, by its number. These messages hold only integers and strings of bytes."""
    found: dict[int, list[Any]] = defaultdict(list)
    stream = io.BytesIO(message)
    while stream.tell() < len(message):
        (number, wire_type), value = divmod(_varint(stream), 8), _varint(stream)
        found[number].append(stream.read(value) if wire_type == 2 else value)
    return found


def _varint(stream: BinaryIO) -> int:
    value = shift = 0
    while byte := stream.read(1):
        value, shift = value | (byte[0] & 0x7F) << shift, shift + 7
        if byte[0] < 0x80:
            break
    return value


def _unpacked(stored: bytes, codec: int) -> bytes:
    """Decompresses a run of chunks. Each starts with its length, and a bit that says it was left as it was."""
    if codec == _NONE:
        return stored
    chunks, stream = [], io.BytesIO(stored)
    while header := stream.read(3):
        length, is_plain = divmod(int.from_bytes(header, "little"), 2)
        chunk = stream.read(length)
        if is_plain or codec == _ZLIB:
            chunks.append(chunk if is_plain else zlib.decompress(chunk, -zlib.MAX_WBITS))
        elif codec == _SNAPPY:
            chunks.append(pa.decompress(chunk, _varint(io.BytesIO(chunk)), "snappy", asbytes=True))
        elif codec == _ZSTD:
            chunks.append(pa.CompressedInputStream(pa.BufferReader(chunk), "zstd").read())
        else:
            raise OSError("only Spark can read the ORC timestamps of a file with this compression")
    return b"".join(chunks)
