"""Keeping shards between passes.

They lie in the engine's cache, which survives a task that runs elsewhere than planned. A large graph's are also
copied to files that the workers can map. On one machine those files are all that is needed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

from wedgespark.engines.base import Engine, Flow, Message, WorkerFiles
from wedgespark.graph import pieces
from wedgespark.graph.pieces import CHECKSUM, Checksums
from wedgespark.kernels.shard import Shard

COPIED_FROM_EDGES = 2_000_000  # below it, the jobs that look after the copies cost more than they save


@dataclass(frozen=True)
class Keeper:
    """What the task that makes a shard does with it."""

    piece_bytes: int
    copies: WorkerFiles | None

    @classmethod
    def of(cls, engine: Engine, edges: int) -> Keeper:
        return cls(engine.piece_bytes, engine.worker_files() if edges >= COPIED_FROM_EDGES else None)

    def messages(self, index: int, shard: Shard, checksum: int | None = None) -> Iterator[Message]:
        checksum = shard.checksum() if checksum is None else checksum
        yield Message(index, CHECKSUM, checksum)
        name = copy_name(index, checksum)
        if self.copies is not None and self.copies.put(name, dict(shard.arrays())) and self.copies.are_shared:
            yield Message(index, pieces.FILED, (self.copies, name))
        else:
            yield from pieces.cut(index, shard, self.piece_bytes)


def copy_name(index: int, checksum: int) -> str:
    return f"{index}-{checksum}"


@dataclass(frozen=True)
class KeptShards:
    flow: Flow
    recipe: Flow  # the same messages, computed afresh
    checksums: Checksums  # of the shards that have vertices
    copies: WorkerFiles | None = None
    notes: Flow | None = None  # kept beside each copy, so that a task on them goes to the worker that has it

    def beside_copies(self, cores: int) -> Flow:
        """The checksums, in tasks that run where the copies are."""
        assert self.copies is not None
        assert self.notes is not None
        checksums = self.notes.select({CHECKSUM})
        return checksums.coalesce(cores) if self.copies.are_shared else checksums

    def release(self) -> None:
        if self.copies is not None and self.notes is not None:
            with suppress(Exception):  # what is left goes when its executor ends
                self.beside_copies(1).map(partial(_close, self.copies)).collect()
            self.notes.release()
        self.flow.release()


def _close(copies: WorkerFiles, messages: Iterator[Message]) -> Iterator[Message]:
    if list(messages):
        copies.close()
    return iter(())


def keep(recipe: Flow, keeper: Keeper, names: set[str]) -> tuple[KeptShards, list[Message]]:
    """Compute and keep a flow of shards, and fetch its small messages of these names on the way."""
    recipe = recipe.pinned()
    flow = recipe.keep()
    small = flow.select({*names, CHECKSUM})
    with released_on_error(flow):
        notes = None if keeper.copies is None else small if keeper.copies.are_shared else small.keep()
        with released_on_error(notes):
            found = (notes or small).collect()
    checksums = {note.shard: note.data for note in found if note.name == CHECKSUM and note.data is not None}
    return KeptShards(flow, recipe, checksums, keeper.copies, notes), [note for note in found if note.name in names]


@contextmanager
def released_on_error(kept: Flow | KeptShards | None) -> Iterator[None]:
    try:
        yield
    except BaseException:
        if kept is not None:
            with suppress(Exception):
                kept.release()
        raise
