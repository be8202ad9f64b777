"""Values from the driver for the tasks. They never ride in a task's own message, whose size Spark limits."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Protocol

from wedgespark.engines.spark import wire
from wedgespark.support import thresholds

Bundle = dict[int, bytes]


class Broadcast(Protocol):
    @property
    def value(self) -> Bundle: ...

    def destroy(self) -> None: ...


@dataclass(frozen=True)
class SharedBundles:
    bundle_of: Mapping[int, int]
    bundles: list[Broadcast]

    @classmethod
    def of(cls, values: Mapping[int, Any], broadcast: Callable[[Bundle], Broadcast]) -> SharedBundles:
        bundle_of, bundles = {}, list[Broadcast]()
        waiting: Bundle = {}
        size = 0
        for number, value in values.items():
            bundle_of[number], waiting[number] = len(bundles), b"".join(wire.encode(value))
            size += len(waiting[number])
            if size >= thresholds.current.bundle_bytes or len(bundle_of) == len(values):
                bundles.append(broadcast(waiting))
                waiting, size = {}, 0
        return cls(bundle_of, bundles)

    def get(self, number: int) -> Any:
        if number not in self.bundle_of:
            return None
        return wire.decode(memoryview(self.bundles[self.bundle_of[number]].value[number]))

    def clear(self) -> None:
        # Connect 3.5 pickles a table's functions again at each action, so what they hold must stay.
        while self.bundles and not isinstance(self.bundles[-1], Inline | Artifact):
            with suppress(Exception):  # A JVM that has died must not hide why.
                self.bundles.pop().destroy()


@dataclass(frozen=True)
class Inline:
    """Part of the function itself, which Spark broadcasts. For Connect, which has no broadcast variables."""

    value: Bundle

    def destroy(self) -> None:
        pass


@dataclass(frozen=True)
class Artifact:
    """A file that a Connect session has uploaded, for what would not fit one request to the server."""

    name: str

    @property
    def value(self) -> Bundle:
        from pyspark import SparkFiles

        with open(SparkFiles.get(os.path.basename(self.name)), "rb") as file:
            bundle: Bundle = wire.decode(memoryview(file.read()))
        return bundle

    def destroy(self) -> None:
        pass  # The server removes it with the session.
