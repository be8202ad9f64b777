"""Every 4-clique once, at its lowest corner u: it is a triangle among u's upward neighbours.

The links among those neighbours are the triangles at u, which the exchange finds in many tasks. They are gathered by
the chunk of lists that u belongs to, and named by their addresses there. So each triangle travels once, however many
tasks there are. A list's addresses are consecutive, so the links from one neighbour fit a short row of bits.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wedgespark.kernels.arrays import Array, offsets_of, ranges, slices_by_weight
from wedgespark.support import thresholds

_BITS_IN_16 = (
    np.unpackbits(np.arange(1 << 16, dtype=np.uint16).view(np.uint8)).reshape(-1, 16).sum(axis=1, dtype=np.uint8)
)


class Closures(NamedTuple):
    """Triangles u, v, w from one chunk: the address of each edge u-v, and the steps from there to its edges u-w."""

    shard: int
    chunk: int
    addresses: Array
    sizes: Array
    steps: Array


class BitRows(NamedTuple):
    """A chunk's closures, and the layout of a row of 64-bit words for each address. Bit w of row v says v-w."""

    addresses: Array
    offsets: Array
    steps: Array
    first_words: Array  # A row has only the words from this one up to its end word.
    end_words: Array
    origins: Array  # Word i of a row is word `origin + i` of all the rows together.
    words: int


def bit_rows(parts: Sequence[Closures]) -> BitRows:
    addresses = np.concatenate([part.addresses for part in parts]).astype(np.int64)
    offsets = offsets_of(np.concatenate([part.sizes for part in parts]))
    steps = np.concatenate([part.steps for part in parts], dtype=np.int32)
    lowest, highest = addresses + steps[offsets[:-1]], addresses + steps[offsets[1:] - 1]
    base = min(addresses.min(), lowest.min())
    addresses, lowest, highest = addresses - base, lowest - base, highest - base
    size = int(max(addresses.max(), highest.max())) + 1
    first_words, end_words = np.full(size, size), np.zeros(size, np.int64)
    np.minimum.at(first_words, addresses, lowest >> 6)
    np.maximum.at(end_words, addresses, (highest >> 6) + 1)
    starts = offsets_of(np.maximum(end_words - first_words, 0))
    return BitRows(addresses, offsets, steps, first_words, end_words, starts[:-1] - first_words, int(starts[-1]))


def count_cliques(rows: BitRows) -> int:
    """Each bit that the rows of v and w share is a fourth corner. `compiled.py` does the same in plain loops."""
    v = np.repeat(rows.addresses.astype(np.int32), np.diff(rows.offsets))
    w = v + rows.steps
    is_linked = np.zeros(64 * rows.words, bool)
    is_linked[64 * rows.origins[v] + w] = True
    words = np.packbits(is_linked, bitorder="little").view(np.uint64)
    first = np.maximum(rows.first_words[v], rows.first_words[w])
    shared = np.maximum(np.minimum(rows.end_words[v], rows.end_words[w]) - first, 0)
    cliques = 0
    for piece in slices_by_weight(shared, thresholds.current.cache_items):
        of_v, of_w = (words.take(ranges(rows.origins[end[piece]] + first[piece], shared[piece])) for end in (v, w))
        cliques += int(_BITS_IN_16.take((of_v & of_w).view(np.uint16)).sum())
    return cliques
