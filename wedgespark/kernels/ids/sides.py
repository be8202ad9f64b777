"""The two sides of a two-mode graph. An id carries its side, so that user 7 and film 7 are different vertices.

An integer id n becomes 2n + side, and a name gets the side's digit in front. Stored graphs depend on this.
"""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from wedgespark.kernels.arrays import Array
from wedgespark.kernels.ids.names import Names, to_arrow

LEFT, RIGHT = 0, 1
SIDE_NAMES = ("left", "right")


def has_room(ids: Array) -> bool:
    return len(ids) == 0 or (ids.min() >= -(1 << 62) and ids.max() < 1 << 62)


def marked(ids: Array | Names, sides: Array | int) -> Array | Names:
    if not isinstance(ids, Names):
        return np.asarray(ids << 1 | sides)
    text = np.insert(ids.text, ids.offsets[:-1], np.asarray(sides + ord("0"), np.uint8))
    return Names(ids.offsets + np.arange(len(ids.offsets)), text)


def sides_of(ids: Array | Names) -> Array:
    return np.asarray((ids.text[ids.offsets[:-1]] if isinstance(ids, Names) else ids.astype(np.uint8)) & 1)


def unmarked(ids: Array | Names) -> Array | Names:
    if not isinstance(ids, Names):
        return np.asarray(ids >> 1)
    return Names(ids.offsets - np.arange(len(ids.offsets)), np.delete(ids.text, ids.offsets[:-1]))


def side_column(name: str) -> str:
    return "side" if name == "id" else f"{name}_side"


def side_names(ids: Array | Names) -> pa.Array:
    return pa.array(SIDE_NAMES).take(to_arrow(sides_of(ids)))
