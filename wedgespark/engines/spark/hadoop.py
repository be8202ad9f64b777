"""Hadoop's file systems, through the JVM of a classic session. Only small reads and writes pass here."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, BinaryIO

from wedgespark.errors import InputError
from wedgespark.storage.base import Entry, WritableStorage

_LARGE_READ_BYTES = 4 << 20
_PRINTED_STATUS = re.compile(r"\{path=(.*?); isDirectory=(?:true|false; length=(\d+));", re.DOTALL)
_FEW_ENTRIES = 8


@contextmanager
def _as_os_error() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        java_error = getattr(error, "java_exception", None)
        if java_error is None and not type(error).__module__.startswith("pyspark"):
            raise
        raise OSError((str(error) if java_error is None else java_error.toString()).splitlines()[0]) from None


class HadoopStorage(WritableStorage):
    moves_at_once = 16

    def __init__(self, jvm: Any, settings: Any, path: str) -> None:
        self._jvm = jvm
        self._path = jvm.org.apache.hadoop.fs.Path
        try:
            with _as_os_error():
                self._files = self._path(path).getFileSystem(settings)
        except OSError as error:
            raise InputError(f"Spark cannot open {path}: {error}") from None

    def resolve(self, path: str) -> str:
        with _as_os_error():
            return str(self._files.makeQualified(self._path(path)).toString())

    def status(self, path: str) -> Entry | None:
        with _as_os_error():
            if not self._files.exists(self._path(path)):
                return None
            status = self._files.getFileStatus(self._path(path))
            return Entry(path, status.getLen(), status.isDirectory())

    def children(self, folder: str) -> list[Entry]:
        with _as_os_error():
            return self._entries(self._files.listStatus(self._path(folder)))

    def glob(self, pattern: str) -> list[Entry]:
        with _as_os_error():
            return self._entries(self._files.globStatus(self._path(pattern)) or [])

    def open(self, path: str) -> BinaryIO:
        with _as_os_error():
            file = self._path(path)
            stream = _JavaStream(
                self._read_from, self._files.open(file), lambda: self._files.getFileStatus(file).getLen()
            )
            return io.BufferedReader(stream, 1 << 14)

    @cached_property
    def _read_from(self) -> Callable[[Any, int], bytes]:
        """A Java array passed from Python is a copy, so the JVM makes the array. Each dot here is a call to the JVM."""
        streams = self._jvm.org.apache.commons.io
        to_bytes, bounded = streams.IOUtils.toByteArray, streams.input.BoundedInputStream
        return lambda stream, size: to_bytes(bounded(stream, size))

    def _entries(self, statuses: Any) -> list[Entry]:
        """A status takes five calls to the JVM, so many are printed in one call, if that proves to say the same."""
        entries, count = [], len(statuses)
        if count > _FEW_ENTRIES:
            printed = _PRINTED_STATUS.findall(self._jvm.org.apache.commons.lang3.ArrayUtils.toString(statuses))
            entries = [Entry(path, int(size or 0), not size) for path, size in printed]
        if len(entries) != count or any(entries[at] != _entry(statuses[at]) for at in {0, count - 1} if count):
            entries = list(map(_entry, statuses))
        return sorted(entries, key=lambda entry: entry.path)

    def write_bytes(self, path: str, content: bytes | memoryview) -> None:
        with _as_os_error():
            stream = self._files.create(self._path(path), True)
            try:
                stream.write(bytearray(content))
            finally:
                stream.close()

    def rename(self, source: str, target: str) -> None:
        with _as_os_error():
            self._files.mkdirs(self._path(target).getParent())
            # Hadoop would move the source into an existing folder.
            if self._files.exists(self._path(target)) or not self._files.rename(self._path(source), self._path(target)):
                raise OSError(f"cannot rename {source} to {target}")

    def delete(self, path: str) -> None:
        with _as_os_error():
            if self._files.exists(self._path(path)):
                self._files.delete(self._path(path), True)


def _entry(status: Any) -> Entry:
    is_folder = status.isDirectory()
    return Entry(status.getPath().toString(), 0 if is_folder else status.getLen(), is_folder)


class _JavaStream(io.RawIOBase):
    def __init__(self, read_from: Callable[[Any, int], bytes], stream: Any, size: Callable[[], int]) -> None:
        self._read_from = read_from
        self._size = size
        self._stream = stream

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        with _as_os_error():
            if (offset, whence) != (0, io.SEEK_CUR):
                base = (0, self._stream.getPos(), self._size() if whence == io.SEEK_END else 0)[whence]
                self._stream.seek(base + offset)
            return int(self._stream.getPos())

    def readinto(self, buffer: Any) -> int:
        with _as_os_error():
            data = self._read_from(self._stream, len(buffer))
        buffer[: len(data)] = data
        return len(data)

    def readall(self) -> bytes:
        return b"".join(iter(lambda: self.read(_LARGE_READ_BYTES), b""))

    def close(self) -> None:
        if not self.closed:
            self._stream.close()
        super().close()
