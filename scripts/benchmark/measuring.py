"""Running one process, and watching the memory of everything that it starts."""

from __future__ import annotations

import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

_SECONDS_BETWEEN_LOOKS = 0.25


@dataclass
class Watched:
    output: str = ""
    seconds: float = 0
    was_stopped: bool = False
    peak_total: int = 0  # resident bytes
    peak_driver: int = 0
    peak_worker: int = 0
    peak_disk: int = 0  # This is the most by which the free room on the disk of Spark's local folder has shrunk.


def watch(command: Sequence[str], time_limit: float | None = None, hidden_package: str | None = None) -> Watched:
    watched, started = Watched(), time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="wedgespark-benchmark-") as scratch:
        environment = {**os.environ, "SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_DIRS": scratch}
        if hidden_package is not None:  # from Spark's workers too, which inherit the path
            Path(scratch, f"{hidden_package}.py").write_text("raise ImportError")
            environment["PYTHONPATH"] = os.pathsep.join(filter(None, [scratch, os.environ.get("PYTHONPATH")]))
        with open(f"{scratch}/out", "w+") as output, open(f"{scratch}/err", "w+") as errors:
            process = psutil.Popen(command, stdout=output, stderr=errors, env=environment)
            family, room = {process}, psutil.disk_usage(scratch).free
            while not _has_ended(process):
                family |= look(process, watched)
                watched.peak_disk = max(watched.peak_disk, room - psutil.disk_usage(scratch).free)
                if time_limit is not None and time.perf_counter() - started > time_limit:
                    watched.was_stopped = True
                    break
            watched.seconds = time.perf_counter() - started
            for member in family:
                with suppress(psutil.Error):
                    member.kill()
            psutil.wait_procs(family, timeout=5)
            output.seek(0)
            errors.seek(0)
            watched.output = output.read()
            if process.returncode and not watched.was_stopped:
                raise RuntimeError(f"{' '.join(command)} failed:\n{errors.read()[-3000:]}")
    return watched


def _has_ended(process: subprocess.Popen[bytes]) -> bool:
    deadline = time.perf_counter() + _SECONDS_BETWEEN_LOOKS
    while process.poll() is None and time.perf_counter() < deadline:
        time.sleep(0.02)
    return process.poll() is not None


def look(driver: psutil.Process, watched: Watched) -> set[psutil.Process]:
    sizes = {}
    with suppress(psutil.Error):
        for process in [driver, *driver.children(recursive=True)]:
            with suppress(psutil.Error):
                sizes[process] = process.memory_info().rss
                if process != driver and process.name().startswith("python"):
                    watched.peak_worker = max(watched.peak_worker, sizes[process])
    watched.peak_driver = max(watched.peak_driver, sizes.get(driver, 0))
    watched.peak_total = max(watched.peak_total, sum(sizes.values()))
    return set(sizes)
