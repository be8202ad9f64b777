"""Under a local master, a folder of values that the driver makes and removes, and that every task can reach.

A Python worker maps such a file in a millisecond. The same bytes from Spark's cache would be read by the JVM, copied
into Arrow and sent through a socket, in every pass. A cluster does without: no driver can reach its executors' disks
to clean up, and a task that runs elsewhere than planned would not find its file.
"""

from __future__ import annotations

import mmap
import os
import shutil
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from wedgespark.engines.spark import wire

_SPARE_BYTES = 4 << 30  # Spark's own files come first.
_READ_AT_ONCE = {"flags": mmap.MAP_SHARED | mmap.MAP_POPULATE} if hasattr(mmap, "MAP_POPULATE") else {}


@dataclass(frozen=True)
class LocalFiles:
    folder: str

    def put(self, name: str, value: Any) -> bool:
        """A task never makes the folder, so one that is still running after `close` leaves nothing."""
        path = os.path.join(self.folder, name)
        partial = f"{path}.{os.getpid()}"
        try:
            if shutil.disk_usage(self.folder).free > _SPARE_BYTES:
                with open(partial, "wb") as file:
                    file.writelines(wire.encode(value))
                os.replace(partial, path)
                return True
        except OSError:  # The value then goes to Spark's cache, or is made again.
            with suppress(OSError):
                os.remove(partial)
        return False

    def get(self, name: str) -> Any:
        try:
            with open(os.path.join(self.folder, name), "rb") as file:
                access = {"prot": mmap.PROT_READ, **_READ_AT_ONCE} if _READ_AT_ONCE else {"access": mmap.ACCESS_READ}
                return wire.decode(memoryview(mmap.mmap(file.fileno(), 0, **access)))
        except OSError:
            return None

    def close(self) -> None:
        with suppress(OSError):
            os.rename(self.folder, closed := f"{self.folder}-closed")  # No task can add a file while they are removed.
            shutil.rmtree(closed, ignore_errors=True)
