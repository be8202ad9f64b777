"""Writing to the server's file systems from a Spark Connect client, which has only Spark's own writers.

Spark cannot name, rename or remove a file. So a small file becomes a folder of that name with one part in it, which
appears in one step, and to remove something is to overwrite it with a folder that holds no rows.
"""

from __future__ import annotations

from wedgespark.engines.spark.connect import ConnectStorage
from wedgespark.engines.spark.failures import first_line
from wedgespark.storage.base import WritableStorage


class ConnectWriter(ConnectStorage, WritableStorage):
    renames = False

    def write_bytes(self, path: str, content: bytes | memoryview) -> None:
        """Only for text, which gains a final line break."""
        self._overwrite(path, [(bytes(content).decode(),)])

    def rename(self, source: str, target: str) -> None:
        raise OSError("Spark Connect cannot rename files")

    def delete(self, path: str) -> None:
        if self.status(path) is not None:
            self._overwrite(path, [])

    def _overwrite(self, path: str, rows: list[tuple[str]]) -> None:
        from pyspark.errors import PySparkException

        try:
            self._spark.createDataFrame(rows, "value string").coalesce(1).write.mode("overwrite").text(path)
        except PySparkException as error:
            raise OSError(first_line(error)) from None
