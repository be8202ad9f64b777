"""A real HDFS on loopback, which is started for the first case that needs it."""

from __future__ import annotations

import os
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

_BLOCK_BYTES = 128 << 20


class Hdfs(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self._folder: Path | None = None
        self._uri = ""
        self._copied: set[Path] = set()

    def copy_of(self, path: Path) -> str:
        from tests.services import jars, servers

        if self._folder is None:
            self._folder = Path(self.enter_context(tempfile.TemporaryDirectory(dir=path.parent)))
            self._uri, _ = self.enter_context(servers.hadoop(self._folder, block_bytes=_BLOCK_BYTES))
        if path not in self._copied:
            class_path = os.pathsep.join(map(str, [self._folder, *jars.fetched("hadoop")]))
            shell = ["java", "-cp", class_path, "org.apache.hadoop.fs.FsShell"]
            subprocess.run([*shell, "-put", "-d", "-t", "8", str(path), "/"], check=True, capture_output=True)
            self._copied.add(path)
        return f"{self._uri}/{path.name}"
