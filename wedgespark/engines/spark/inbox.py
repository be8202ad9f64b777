"""A task's input, of which a little is read ahead whenever the task's output has stalled.

A worker reads and writes on one TCP connection, and reads nothing while it writes. If its input overflows the kernel's
buffer then, Linux can drop every packet from the JVM, also those that would let the worker write on. Both would wait
for ever. Taking some megabytes out of that buffer ends the deadlock.
"""

from __future__ import annotations

import math
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa

from wedgespark.support import thresholds

_BYTES_PER_STALL = 8 << 20  # Linux reopens a full buffer, which has up to 32 MiB, only once a good part of it is free.


class Inbox(Iterator[pa.RecordBatch]):
    """Inside a `with` block, a thread watches the task's writes."""

    def __init__(self, batches: Iterator[pa.RecordBatch]) -> None:
        self._batches = batches
        self._early: deque[pa.RecordBatch] = deque()
        self._early_bytes = 0
        self._failure: Exception | None = None
        self._due = math.inf  # If the present write lasts until then, it has stalled.
        self._reading_ahead, self._ended = threading.Lock(), threading.Event()

    def __enter__(self) -> Inbox:
        threading.Thread(target=self._watch, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._ended.set()

    def __next__(self) -> pa.RecordBatch:
        if self._early:
            self._early_bytes -= self._early[0].nbytes
            return self._early.popleft()
        if self._failure is not None:
            raise self._failure
        return next(self._batches)

    @contextmanager
    def during_a_write(self) -> Iterator[None]:
        """Lets the watching thread read ahead if the block takes long. The block itself must not read."""
        self._due = self._next_due()
        try:
            yield
        finally:
            with self._reading_ahead:
                self._due = math.inf

    def _next_due(self) -> float:
        """Whatever takes the output may just be slow. So the wait doubles with each portion that is still held."""
        portions = self._early_bytes // _BYTES_PER_STALL
        return time.monotonic() + thresholds.current.stalled_seconds * 2.0**portions

    def _watch(self) -> None:
        while not self._ended.wait(thresholds.current.stalled_seconds / 2):
            with self._reading_ahead:
                if time.monotonic() >= self._due:
                    self._read_ahead()
                    self._due = self._next_due()

    def _read_ahead(self) -> None:
        enough = self._early_bytes + _BYTES_PER_STALL
        try:
            while self._failure is None and self._early_bytes < enough:
                self._early.append(next(self._batches))
                self._early_bytes += self._early[-1].nbytes
        except Exception as error:  # The task meets it in its turn. That holds for the end of the input too.
            self._failure = error
