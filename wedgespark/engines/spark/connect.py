"""The server's files as a Spark Connect client can see them: through Spark's own readers."""

from __future__ import annotations

import io
import os
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import TYPE_CHECKING, BinaryIO

from wedgespark.storage.base import Entry, Storage, is_local, without_globbing
from wedgespark.storage.local import LocalStorage

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_WHOLE_FILE_BYTES = 64 << 20  # The start of a larger file is read as lines.
_HEAD_BYTES = 4 << 20
_PIECE_BYTES = 32 << 20
_STARTS_KEPT = 32
_HEAD_LINES = 20_000


class ConnectStorage(Storage):
    """`open` gives only the start of a file, which is all that the driver needs."""

    seeks = False

    def __init__(self, spark: SparkSession) -> None:
        self._spark = spark
        self._sizes: dict[str, int] = {}
        self._start_of = lru_cache(_STARTS_KEPT)(self._fetch_start)  # The reader opens a file several times.

    def _binary(self, pattern: str) -> DataFrame:
        return self._spark.read.format("binaryFile").option("recursiveFileLookup", "true").load(pattern)

    def resolve(self, path: str) -> str:
        local = LocalStorage()
        if is_local(path) and os.path.exists(os.path.dirname(local.resolve(path))) and not os.path.isabs(path):
            return local.resolve(path)
        return path.rstrip("/")

    def glob(self, pattern: str) -> list[Entry]:
        from pyspark.errors import AnalysisException

        try:
            rows = self._binary(pattern).select("path", "length").collect()
        except AnalysisException as error:
            if "PATH_NOT_FOUND" in str(error):
                return []
            raise OSError(str(error).splitlines()[0]) from None
        self._sizes.update({row.path: row.length for row in rows})
        return [Entry(row.path, row.length) for row in sorted(rows)]

    def status(self, path: str) -> Entry | None:
        files = self.children(path)
        if len(files) == 1 and files[0].path.endswith(path.partition(":")[2].lstrip("/") or path):
            return files[0]
        return Entry(path, 0, is_folder=True) if files else None

    def children(self, folder: str) -> list[Entry]:
        """All files below the folder, at any depth, except those that Spark hides."""
        return self.glob(without_globbing(folder))

    def names_starting(self, folder: str, prefix: str) -> list[str]:
        """Spark lists the files below each, so a name is the last step of a path that starts so."""
        files = [file for file in self.glob(f"{without_globbing(folder)}/{prefix}*") if file.size]
        return sorted({prefix + file.path.rpartition(f"/{prefix}")[2].partition("/")[0] for file in files})

    def decompresses(self, path: str) -> bool:
        return self._sizes.get(path, 0) > _WHOLE_FILE_BYTES and path.endswith(
            (".gz", ".bz2", ".snappy", ".lz4", ".deflate")
        )

    def open(self, path: str) -> BinaryIO:
        return io.BytesIO(self._start_of(path))

    def _fetch_start(self, path: str) -> bytes:
        pattern = without_globbing(path)
        if self._sizes.get(path, 0) <= _WHOLE_FILE_BYTES:
            rows = self._binary(pattern).selectExpr(f"substring(content, 1, {_HEAD_BYTES})").collect()
            return b"".join(row[0] for row in rows)
        lines = self._spark.read.text(pattern, lineSep="\n").selectExpr("cast(value as binary)").take(_HEAD_LINES)
        return b"".join(row[0] + b"\n" for row in lines)

    def read_bytes(self, path: str) -> bytes:
        starts = range(0, self._sizes.get(path, 1), _PIECE_BYTES)
        return b"".join(self.read_at(path, starts, _PIECE_BYTES))

    def read_at(self, path: str, offsets: Sequence[int], size: int) -> list[bytes]:
        """The server reads the whole file for each offset."""
        file = self._binary(without_globbing(path))
        pieces = (file.selectExpr(f"substring(content, {offset + 1}, {size})").collect() for offset in offsets)
        return [b"".join(row[0] for row in rows) for rows in pieces]

    def first_match(self, patterns: Sequence[str]) -> str | None:
        globs = [without_globbing(pattern).replace(r"\*", "*") for pattern in patterns]
        levels = zip(*(pattern.split("/")[:-1] for pattern in globs), strict=False)
        shared = "".join(f"{names[0]}/" for names in takewhile(lambda names: len(set(names)) == 1, levels))
        choices = ",".join(pattern[len(shared) :].replace(",", r"\,") for pattern in globs)
        if len(globs) > 1 and not shared.endswith("//") and not self._exists(f"{shared}{{{choices}}}"):
            return None
        return next((pattern for pattern, glob in zip(patterns, globs, strict=True) if self._exists(glob)), None)

    def hidden_from_listing(self, path: str, depth: int, harmless: Sequence[str]) -> str | None:
        kinds = {
            "a name that starts with _": ",".join(_unlike_all("_", [name[1:] for name in harmless])),
            "an unfinished upload (._COPYING_)": "*._COPYING_",
        }
        for kind, names in kinds.items():
            if any(self._exists(f"{path}/{'*/' * level}{{{names}}}") for level in range(depth)):
                return kind
        return None

    def _exists(self, pattern: str) -> bool:
        """Spark tells a pattern that matches nothing from one whose matches it hides."""
        from pyspark.errors import PySparkException

        try:
            _ = self._spark.read.format("binaryFile").load(pattern).schema
        except PySparkException:
            return False
        return True


def _unlike_all(prefix: str, rests: Sequence[str]) -> list[str]:
    """Patterns for the names that start with the prefix, and do not go on with any of the rests."""
    if "" in rests:
        return []
    letters = sorted({rest[0] for rest in rests})
    further = (_unlike_all(prefix + letter, [rest[1:] for rest in rests if rest[0] == letter]) for letter in letters)
    return [prefix, f"{prefix}[^{''.join(letters)}]*", *(pattern for patterns in further for pattern in patterns)]
