"""Telling the user what is happening. The library is silent until a program adds a handler or a display."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

from wedgespark.support.redaction import redact

TaskCounter = Callable[[], tuple[int, int]]
Display = Callable[[str, TaskCounter], AbstractContextManager[None]]


_is_silenced: ContextVar[bool] = ContextVar("is_silenced", default=False)


def _without_credentials(record: logging.LogRecord) -> bool:
    record.msg, record.args = redact(record.getMessage()), None
    return not _is_silenced.get()


log = logging.getLogger("wedgespark")
log.addFilter(_without_credentials)
log.addHandler(logging.NullHandler())

_display: ContextVar[Display | None] = ContextVar("display", default=None)


def showing(stage: str, tasks_done: TaskCounter) -> AbstractContextManager[None]:
    display = _display.get()
    return nullcontext() if display is None or _is_silenced.get() else display(stage, tasks_done)


@contextmanager
def displayed_by(display: Display) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def silenced() -> Iterator[None]:
    """Hides the progress and the log of work that is one of thousands."""
    token = _is_silenced.set(True)
    try:
        yield
    finally:
        _is_silenced.reset(token)
