"""Standard error: log lines always, and a progress bar when there is a terminal."""

from __future__ import annotations

import importlib.util
import logging
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from wedgespark.results.wording import printable
from wedgespark.support import progress
from wedgespark.support.progress import TaskCounter, log
from wedgespark.support.redaction import redact

_PATIENCE_SECONDS = 1.0  # Stages that are quicker than this show nothing.
_HEARTBEAT_SECONDS = 60


class Console(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.secrets: list[str] = []
        self._has_terminal = sys.stderr.isatty()

    def emit(self, record: logging.LogRecord) -> None:
        level = f"{record.levelname.lower()}: " if record.levelno >= logging.WARNING else ""
        # A scheduler's log needs the time; an error reads the same everywhere.
        clock = "" if self._has_terminal or record.levelno >= logging.ERROR else time.strftime("%H:%M:%S ")
        message = "\n".join(map(printable, redact(record.getMessage(), self.secrets).expandtabs().split("\n")))
        print(f"{clock}wedgespark: {level}{message}", file=sys.stderr, flush=True)

    @contextmanager
    def attached(self) -> Iterator[None]:
        before = log.level, log.propagate
        log.addHandler(self)
        log.setLevel(logging.INFO)
        log.propagate = False
        try:
            with progress.displayed_by(_bar if self._has_terminal else _lines):
                yield
        finally:
            log.removeHandler(self)
            log.setLevel(before[0])
            log.propagate = before[1]


@contextmanager
def _every(seconds: float, action: Callable[[], object]) -> Iterator[None]:
    finished = threading.Event()

    def repeat() -> None:
        with suppress(Exception):  # Progress must never be what fails a run.
            while not finished.wait(seconds):
                action()

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join(timeout=1)


@contextmanager
def _lines(stage: str, tasks_done: TaskCounter) -> Iterator[None]:
    started = time.perf_counter()
    with _every(_HEARTBEAT_SECONDS, lambda: log.info("%s: %d of %d tasks done", stage, *tasks_done())):
        yield
    if (seconds := time.perf_counter() - started) >= _PATIENCE_SECONDS:
        log.info("%s: %.1f s", stage, seconds)


@contextmanager
def _bar(stage: str, tasks_done: TaskCounter) -> Iterator[None]:
    if importlib.util.find_spec("tqdm") is None:  # A cluster's Python has only what the job needs.
        with _lines(stage, tasks_done):
            yield
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {n}/{total} tasks, {elapsed}"
    with tqdm(desc=stage, total=1, leave=False, delay=_PATIENCE_SECONDS, bar_format=layout, miniters=0) as bar:

        def refresh() -> None:
            done, total = tasks_done()
            bar.total = total or bar.total
            bar.update(done - bar.n if total else 0)

        with _every(0.3, refresh):
            yield
