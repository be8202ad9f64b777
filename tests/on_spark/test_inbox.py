"""A task whose output has stalled reads some of its input ahead, since that can be what the output waits for."""

import threading
import time

import numpy as np
import pyarrow as pa
import pytest

from wedgespark.engines.spark import wire
from wedgespark.engines.spark.inbox import Inbox
from wedgespark.support import thresholds


class Socket:
    """Batches of a MiB each, which are numbered. It says when so many have been read."""

    def __init__(self, count, *, unblocks_at, failure=None):
        self.count, self.unblocks_at, self.failure = count, unblocks_at, failure
        self.read, self.has_room = 0, threading.Event()

    def batches(self):
        for number in range(self.count):
            self.read += 1
            if self.read == self.unblocks_at:
                self.has_room.set()
            yield pa.record_batch([np.full(1 << 17, number)], ["number"])
        if self.failure:
            raise self.failure


def numbers(batches):
    return [batch["number"][0].as_py() for batch in batches]


def test_a_write_that_waits_for_a_read_goes_on_and_no_batch_is_lost(lower):
    lower(stalled_seconds=0.01)
    socket = Socket(30, unblocks_at=9)
    output = wire.as_task(lambda batches: batches, socket.batches(), thresholds.current)
    first = next(output)
    assert socket.has_room.wait(60)
    assert numbers([first, *output]) == list(range(30))


def test_a_stall_reads_a_portion_and_then_waits_twice_as_long(lower):
    lower(stalled_seconds=0.02)
    socket, started = Socket(1000, unblocks_at=4 * 8 + 1), time.monotonic()
    with Inbox(socket.batches()) as inbox, inbox.during_a_write():
        assert socket.has_room.wait(60)
    assert socket.read % 8 == 0
    assert time.monotonic() - started >= 0.02 * (1 + 2 + 4 + 8 + 16)


def test_nothing_is_read_ahead_between_writes(lower):
    lower(stalled_seconds=0.001)
    socket = Socket(30, unblocks_at=1)
    with Inbox(socket.batches()):
        assert not socket.has_room.wait(0.1)


@pytest.mark.parametrize("failure", [OSError("the JVM has gone"), None])
def test_what_ends_the_input_comes_after_the_batches_before_it(failure, lower):
    lower(stalled_seconds=0.01)
    socket = Socket(3, unblocks_at=3, failure=failure)
    with Inbox(socket.batches()) as inbox, inbox.during_a_write():
        assert socket.has_room.wait(60)
    assert numbers(next(inbox) for _ in range(3)) == [0, 1, 2]
    with pytest.raises(type(failure) if failure else StopIteration):
        next(inbox)
