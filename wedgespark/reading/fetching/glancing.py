"""Finding the layouts of many files. The driver has looked closely at a few, and tasks check that the rest agree.

A task runs the driver's own detection on a file's first lines. If that gives a kind of file whose columns are chosen
already, the file is settled. Any other file, and any error, goes back to the driver for a close look.
"""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import pyarrow as pa

from wedgespark.engines.base import Engine, Message
from wedgespark.errors import WedgesparkError
from wedgespark.kernels.ids.form import IdKind
from wedgespark.reading.descriptions.format import Draft, File
from wedgespark.reading.descriptions.layout import Layout, Layouts
from wedgespark.reading.descriptions.options import Request
from wedgespark.reading.detection import columns, paths
from wedgespark.reading.detection.identifying import open_file, with_known_header
from wedgespark.reading.fetching import through_engine
from wedgespark.reading.fetching.through_engine import Listed
from wedgespark.reading.text.head import GLANCE
from wedgespark.storage.base import Entry, Storage
from wedgespark.storage.memory import MemoryStorage
from wedgespark.support import thresholds

THREADS = 16  # The time goes to waiting on the file system.
_FILES_PER_TASK = 256
_FETCHED_BYTES = 32 << 10
_FETCHED_BLOCK_BYTES = 1 << 20  # These compressions give no text until a whole block has been read.
_BLOCK_COMPRESSIONS = (".bz2", ".snappy", ".lz4", ".zst", ".zstd")


class Known(NamedTuple):
    """What close looks have settled for one kind of file."""

    chosen: columns.Chosen
    id_kind: IdKind


@dataclass(frozen=True)
class Glance:
    options: Request
    known: Mapping[Hashable, Known]
    headers: Collection[tuple[str, ...]]

    def layout_of(self, storage: Storage, entry: Entry) -> Layout | None:
        """Returns None if the file needs a close look."""
        file = File(storage, entry, self.options, paths.partition_of(entry.path), GLANCE)
        try:
            found = open_file(file)
            if len(found) != 1 or found[0].layout.path != entry.path:  # It is an archive, or a document.
                return None
            opened = with_known_header(file, found[0], self.headers)
            if not isinstance(opened, Draft):
                return opened.layout if opened.layout.format == "edgelist" else None  # It has no rows.
            known = self.known.get(columns.kind_of(opened))
            part = known and known.chosen.applied_to(opened)
        except WedgesparkError:
            return None
        # Too few lines were seen to make all of the graph's ids strings on their word.
        return part.layout if part and known and part.table is None and part.layout.id_kind <= known.id_kind else None

    def of_files(self, files: Iterable[tuple[Storage, Entry]]) -> Iterator[Message]:
        layouts = filter(None, (self.layout_of(storage, entry) for storage, entry in files))
        yield Message(0, "layouts", Layouts(layouts))


def settled(engine: Engine, files: Sequence[Listed], glance: Glance) -> dict[str, Layout]:
    """Returns the layouts of those of the files that agree."""
    direct = [(file.storage, file.entry) for file in files if file.storage.direct and file.entry.size]
    direct += [(MemoryStorage(file.entry.path, b""), file.entry) for file in files if not file.entry.size]
    fetched = [file for file in files if not file.storage.direct and file.entry.size]
    small = [file for file in fetched if file.entry.size <= thresholds.current.whole_file_bytes]
    tasks = min(-(-len(direct) // _FILES_PER_TASK), engine.parallelism)
    flows = [engine.run([partial(glance.of_files, direct[at::tasks]) for at in range(tasks)])] if direct else []
    if small:
        has_blocks = any(file.entry.path.endswith(_BLOCK_COMPRESSIONS) for file in small)
        size = _FETCHED_BLOCK_BYTES if has_blocks else _FETCHED_BYTES
        starts, entries = through_engine.contents(engine, small, first_bytes=size)
        flows.append(engine.read_table(starts, partial(_of_fetched, glance, entries)))
    with engine.stage("check the files"):
        layouts = [layout for flow in flows for found in flow.collect() for layout in found.data]
        # The engine would fetch all of a large file to give its start, so the driver glances at those itself.
        large = [file for file in fetched if file.entry.size > thresholds.current.whole_file_bytes]
        with ThreadPoolExecutor(THREADS) as pool:
            layouts += filter(None, pool.map(lambda file: glance.layout_of(file.storage, file.entry), large))
    return {layout.path: layout for layout in layouts}


def _of_fetched(
    glance: Glance, entries: through_engine.Entries, batches: Iterator[pa.RecordBatch]
) -> Iterator[Message]:
    starts = entries.among(batches)
    return glance.of_files((MemoryStorage(entry.path, bytes(start)), entry) for entry, start in starts)
