"""Where each row belongs, and which slices share a task.

The windows' starts and ends cut time into cells. A row's place is its key's number and its cell, in one integer, so a
slice is a range of places, and so are the rows of neighbouring slices together: a task gets those once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from wedgespark.errors import InputError
from wedgespark.graph.groups import natural_order
from wedgespark.graph.pieces import source_changed
from wedgespark.kernels.arrays import Array, offsets_of
from wedgespark.kernels.ids.names import to_numpy
from wedgespark.reading.values.carried import KEY, TIME
from wedgespark.reading.values.ids import Pairs
from wedgespark.slices.windows import MAX_SLICES, Moment, Slicing

_OVERHEAD_ROWS = 20_000  # A slice with no rows takes as long as that many do.
_TASKS_PER_CORE = 3


class Extent(NamedTuple):
    """What the driver learns of a batch of rows, to plan the slices."""

    first: int | float
    last: int | float
    keys: list[str]
    rows: int
    sample: Mapping[str, pa.Array]  # This is a sample of the carried columns.


def extent_of(pairs: Pairs, *, share: float) -> Extent | None:
    if not pairs.carried:  # A vertex that the format declares belongs to no slice.
        return None
    times = times_in(pairs.carried[TIME]) if TIME in pairs.carried else np.zeros(1)
    keys = pairs.carried[KEY].unique()[: MAX_SLICES + 1].to_pylist() if KEY in pairs.carried else [""]
    sample = pairs.take(np.random.default_rng(len(pairs)).integers(len(pairs), size=int(share * len(pairs)) + 1))
    return Extent(times.min().item(), times.max().item(), keys, len(pairs), sample.carried)


def times_in(column: pa.Array) -> Array:
    return to_numpy(column, np.int64 if pa.types.is_integer(column.type) else np.float64)


@dataclass(frozen=True)
class Positions:
    keys: pa.Array | None
    cuts: Array | None  # The cuts ascend, and cell i lies before cut i.

    @property
    def cells(self) -> int:
        return 1 if self.cuts is None else len(self.cuts) + 1

    @property
    def count(self) -> int:
        return self.cells * (1 if self.keys is None else len(self.keys))

    def of(self, carried: Mapping[str, pa.Array]) -> Array:
        import pyarrow.compute as pc

        places = np.zeros(len(carried[KEY if self.cuts is None else TIME]), np.int32)
        if self.cuts is not None:
            places += np.searchsorted(self.cuts, times_in(carried[TIME]), "right").astype(np.int32)
        if self.keys is not None:
            if (numbers := pc.index_in(carried[KEY], self.keys)).null_count:
                raise source_changed()
            places += to_numpy(numbers, np.int32) * self.cells
        return places


class Slot(NamedTuple):
    """A slice yet to be analysed."""

    key: str
    window: tuple[Moment, Moment] | None
    places: range
    rows: int  # This is an estimate.


@dataclass(frozen=True)
class SeriesPlan:
    places: Positions
    slots: list[Slot]
    tasks: list[list[int]]  # Each task analyses a list of slots.
    large: list[int]  # These slots are too large for one task.

    def places_of(self, task: Sequence[int]) -> range:
        return range(self.slots[task[0]].places.start, max(self.slots[at].places.stop for at in task))


def plan(extents: Sequence[Extent], slicing: Slicing, cores: int, room: int) -> SeriesPlan:
    """A task has room for that many rows."""
    keys = sorted({key for extent in extents for key in extent.keys}, key=lambda key: (not key, natural_order(key)))
    if not extents:  # An input with no rows has slices only if --start and --end name them.
        if slicing.by is not None or slicing.start is None or slicing.end is None:
            return SeriesPlan(Positions(None, None), [], [], [])
        keys = [""]
    if len(keys) > MAX_SLICES:
        raise InputError(
            f"--by {slicing.by} has more than {MAX_SLICES:,} values, and a series at most that many slices."
        )
    windows: Sequence[tuple[Moment, Moment] | None] = [None]
    cuts, cell_after = None, dict[Moment, int]()
    if slicing.time is not None:
        times = [Fraction(str(time)) for extent in extents for time in (extent.first, extent.last)]
        windows = found = slicing.windows((min(times), max(times)) if times else None, len(keys))
        moments = sorted({moment for window in found for moment in window})
        is_whole = slicing.is_whole
        cell_after = {moment: at + 1 for at, moment in enumerate(moments)}
        cuts = np.array(
            [min(max(int(moment), -(2**63)), 2**63 - 1) if is_whole else float(moment) for moment in moments]
        )
    places = Positions(None if slicing.by is None else pa.array(keys, pa.large_string()), cuts)
    rows = np.zeros(places.count)
    for extent in extents:
        sampled = places.of(extent.sample)
        np.add.at(rows, sampled, extent.rows / len(sampled))
    before = offsets_of(np.ceil(rows).astype(np.int64))
    slots = []
    for number, key in enumerate(keys):
        for window in windows:
            start, stop = (
                number * places.cells + cell
                for cell in ((0, 1) if window is None else map(cell_after.__getitem__, window))
            )
            slots.append(Slot(key, window, range(start, stop), int(before[stop] - before[start])))
    small = [at for at, slot in enumerate(slots) if slot.rows <= room]
    return SeriesPlan(
        places, slots, _tasks(slots, small, before, cores, room), sorted(set(range(len(slots))) - set(small))
    )


def _tasks(slots: list[Slot], small: list[int], before: Array, cores: int, room: int) -> list[list[int]]:
    fair_work = sum(slots[at].rows + _OVERHEAD_ROWS for at in small) / (_TASKS_PER_CORE * cores)
    tasks: list[list[int]] = []
    work = 0
    for at in small:
        if (
            not tasks
            or work >= fair_work
            or before[slots[at].places.stop] - before[slots[tasks[-1][0]].places.start] > room
        ):
            tasks.append([])
            work = 0
        tasks[-1].append(at)
        work += slots[at].rows + _OVERHEAD_ROWS
    return tasks
