"""Ctrl-C and SIGTERM unwind the run like an exception, so that it cleans up."""

from __future__ import annotations

import signal
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SECONDS_BETWEEN_CANCELS = 0.2


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)


@contextmanager
def stopping_on_signals(cancel_jobs: Callable[[], None] | None = None) -> Iterator[None]:
    """A second signal ends the process at once."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    ended = threading.Event()

    def keep_cancelling(cancel: Callable[[], None]) -> None:
        with suppress(Exception):
            while not ended.wait(_SECONDS_BETWEEN_CANCELS):
                cancel()

    def stop(number: int, frame: FrameType | None) -> None:
        received.append(number)
        for signum in _SIGNALS:
            signal.signal(signum, signal.SIG_DFL)
        if cancel_jobs is None or not _is_inside_spark(frame):
            raise Stopped(number)
        # Raising here would wait for the job, or leave the link to the JVM unusable. Make the job fail instead.
        threading.Thread(target=keep_cancelling, args=[cancel_jobs], daemon=True).start()

    before = [signal.signal(number, stop) for number in _SIGNALS]
    try:
        yield
    except Exception:
        if received:
            raise Stopped(received[0]) from None
        raise
    finally:
        ended.set()
        for signum, handler in zip(_SIGNALS, before, strict=True):
            signal.signal(signum, handler)


def _is_inside_spark(frame: FrameType | None) -> bool:
    modules = (str(caller.f_globals.get("__name__")) for caller, _ in traceback.walk_stack(frame))
    return any(module.startswith(("pyspark.", "py4j.")) for module in modules)
